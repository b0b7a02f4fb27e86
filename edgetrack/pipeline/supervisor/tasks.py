"""The supervisor's background tasks, and the end that a vital one's failure brings."""

import asyncio
import logging
from collections.abc import Coroutine
from typing import Any

from edgetrack.core.errors import EdgetrackError

log = logging.getLogger(__name__)


class Tasks:
    def __init__(self) -> None:
        self.ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._running: set[asyncio.Task[Any]] = set()

    def spawn(self, work: Coroutine[Any, Any, Any], *, vital: bool = False) -> None:
        def finish(task: asyncio.Task[Any]) -> None:
            self._running.discard(task)
            if task.cancelled() or (error := task.exception()) is None:
                return
            if vital:
                self.end(error)
            elif isinstance(error, EdgetrackError):
                log.warning("%s", error)
            else:
                log.error("unexpected failure", exc_info=error)

        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(finish)

    def end(self, error: BaseException | None = None) -> None:
        if not self.ended.done():
            self.ended.set_exception(error) if error else self.ended.set_result(None)

    def cancel(self) -> None:
        for task in self._running:
            task.cancel()
