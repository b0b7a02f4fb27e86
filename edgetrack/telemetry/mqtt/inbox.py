"""Holds what paho's thread has read until the event loop has time for it.

A stop can only be seen once all before it has been read. So reading is never held up: a flood
waits here and not at the broker, and the stop passes it.
"""

import asyncio
import contextlib
import logging
import threading
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

log = logging.getLogger(__name__)

MAX_WAITING_BYTES = 4 << 20
"""Beyond this, all but a stop is dropped. More answers a longer flood, and ever later."""
_BOOKKEEPING_BYTES = 400
_MAX_RUNNING = 256
_FLOOD = 100
_READING_S = 0.002
"""While a flood is still coming in, the reader is left alone for this long after each message.
Otherwise it would get Python's lock no more often than messages are answered."""


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    stored: bool
    """The broker had it from before."""

    @property
    def size_bytes(self) -> int:
        return len(self.topic) + len(self.payload) + _BOOKKEEPING_BYTES


class Inbox:
    """Made on the event loop. `handle` is also told whether a stop has passed the message."""

    def __init__(self, handle: Callable[[Incoming, bool], Coroutine[Any, Any, None]]) -> None:
        self._handle = handle
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._stops: deque[Incoming] = deque()
        self._waiting: deque[tuple[int, Incoming]] = deque()
        self._read = self._last_stop = self._bytes = self._dropped = 0
        self._news = asyncio.Event()
        self._running: set[asyncio.Task[None]] = set()

    def put(self, message: Incoming, *, is_stop: bool) -> None:
        """From any thread."""
        with self._lock:
            self._read += 1
            first = not (self._stops if is_stop else self._waiting)
            if is_stop:
                self._last_stop = self._read
            if self._bytes > MAX_WAITING_BYTES and not (is_stop and first):
                self._dropped += 1
                return
            self._bytes += message.size_bytes
            self._stops.append(message) if is_stop else self._waiting.append((self._read, message))
        if first:
            with contextlib.suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(self._news.set)

    async def run(self) -> None:
        read = 0
        while True:
            self._news.clear()
            if (taken := self._take()) is None:
                await self._news.wait()
                continue
            task = self._loop.create_task(self._handle(*taken))
            self._running.add(task)
            task.add_done_callback(self._finish)
            flooding, read = len(self._waiting) > _FLOOD and self._read != read, self._read
            await asyncio.sleep(_READING_S if flooding else 0)

    def _take(self) -> tuple[Incoming, bool] | None:
        with self._lock:
            if self._stops:
                message, overtaken = self._stops.popleft(), False
            elif self._waiting and len(self._running) < _MAX_RUNNING:
                number, message = self._waiting.popleft()
                overtaken = number < self._last_stop
            else:
                return None
            self._bytes -= message.size_bytes
            dropped, self._dropped = self._dropped, 0
        if dropped:
            log.warning("a flood of MQTT messages: %d were dropped with no reply", dropped)
        return message, overtaken

    def _finish(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        self._news.set()
