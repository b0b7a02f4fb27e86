"""A worker's side of its tie to the supervisor."""

import logging
import math
import select
import time
from collections.abc import Callable
from typing import Any

from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.ipc.channel import Channel, Wire
from edgetrack.pipeline.ipc.messages import Answer, Beat, Log, Request

BEAT_S = 0.1
SLOW_BEAT_S = 0.4
"""For workers that may be silent for over a second. Each beat wakes two processes."""


class SupervisorLink:
    def __init__(self, channel: Channel) -> None:
        self.send = channel.send
        self._channel = channel
        self._beaten_s = -math.inf
        self._announced_s = 0.0
        self._unread: list[Any] = []

    def beat(self, next_within_s: float = 0.0) -> None:
        now_s = time.monotonic()
        if next_within_s != self._announced_s or now_s - self._beaten_s >= BEAT_S:
            self.send(Beat(next_within_s), routine=True)
            self._beaten_s, self._announced_s = now_s, next_within_s

    def first(self) -> Any:
        while not (messages := self.wait(BEAT_S)):
            pass
        first, *self._unread = messages
        return first

    def wait(self, timeout_s: float, *others: int | Wire) -> list[Any]:
        """The supervisor's messages, once there are any, or `others` are readable, or time is up.

        Raises EOFError when the supervisor is gone.
        """
        if self._unread:
            messages, self._unread = self._unread, []
            return messages
        self._channel.flush()
        readable, _, _ = select.select([self._channel, *others], [], [], max(0.0, timeout_s))
        return self._channel.receive() if self._channel in readable else []

    def answer(self, request: Request, handle: Callable[[Any], object]) -> None:
        try:
            self.send(Answer(request.ticket, handle(request.body)))
        except EdgetrackError as error:
            self.send(Answer(request.ticket, error=error))


class ForwardLogs(logging.Handler):
    """The supervisor writes all logs, so that a stuck journal cannot hold up a worker."""

    def __init__(self, link: SupervisorLink) -> None:
        super().__init__()
        self._link = link

    def emit(self, record: logging.LogRecord) -> None:
        self._link.send(Log(record.levelno, self.format(record)), routine=True)
