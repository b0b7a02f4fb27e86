"""Runs one job in a process of its own: a camera can hang it, and it takes its memory along."""

import asyncio
import contextlib
import os
import subprocess
import sys
import time
from multiprocessing.connection import Pipe
from typing import Any, Literal

from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.setup.jobs.link import PATIENCE_S, Doubted, JobResult, Progress

HALT_S = 1.0
"""What a job gets to stop the camera by itself before it is killed."""
_POLL_S = 0.02


class Abandoned(EdgetrackError):
    """The job ended without a word, so a camera that it drove may still be turning."""


class Child:
    """One for each step, so that an order given before its job starts is not lost."""

    def __init__(self) -> None:
        self.progress = Progress("starting")
        self.order: Literal["cancel", "halt"] | None = None
        self.doubted: Doubted | None = None

    async def run(self, name: str, *arguments: object, descriptors: tuple[int, ...] = ()) -> Any:
        if self.order:
            raise EdgetrackError("cancelled")
        ours, theirs = Pipe()
        with ours:
            try:
                with theirs:
                    module = "edgetrack.pipeline.setup.jobs"
                    process = subprocess.Popen(
                        [sys.executable, "-P", "-m", module, str(theirs.fileno())],
                        stdin=subprocess.DEVNULL,
                        pass_fds=[theirs.fileno(), *descriptors],
                        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                        process_group=0,
                    )
            except OSError as error:
                raise EdgetrackError(f"cannot start a process: {error.strerror}") from None
            try:
                ours.send((name, arguments))
                outcome = await self._follow(ours)
            except (EOFError, OSError):
                cause = "cancelled" if self.order else "this step's process ended unexpectedly"
                raise Abandoned(cause) from None
            finally:
                process.kill()
                await _gone(process)
        if outcome.error is not None:
            self.doubted = outcome.doubted
            raise EdgetrackError(outcome.error)
        return outcome.value

    async def _follow(self, connection: Any) -> JobResult:
        deadline_s, sent = time.monotonic() + PATIENCE_S, None
        while True:
            if self.order != sent:
                connection.send(sent := self.order)
                if sent == "halt":
                    deadline_s = time.monotonic() + HALT_S
            while connection.poll():
                message = connection.recv()
                if isinstance(message, JobResult):
                    return message
                self.progress = message
                if sent != "halt":
                    deadline_s = time.monotonic() + message.next_within_s
            if time.monotonic() > deadline_s:
                hung = f"this step hung while it was at: {self.progress.doing}"
                raise Abandoned("stopped" if sent == "halt" else hung)
            await asyncio.sleep(_POLL_S)


async def _gone(process: subprocess.Popen[bytes]) -> None:
    """Until it has let go of the port; one that is stuck in a USB driver is not waited for."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(1):
            while process.poll() is None:
                await asyncio.sleep(0.005)
