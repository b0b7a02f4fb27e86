"""Keeps one process alive: starts it, listens for its heartbeat, and replaces it."""

import asyncio
import contextlib
import itertools
import logging
import select
import socket
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import psutil

from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.ipc.channel import Channel
from edgetrack.pipeline.ipc.messages import Answer, Beat, Failed, Log, Ready, Request, Start
from edgetrack.pipeline.supervisor.launch import Process, launch

log = logging.getLogger(__name__)
_BACK_OFF_S = (0.0, 0.0, 0.25, 0.5, 1.0, 2.0, 5.0)
_SETTLED_S = 1.0
"""A worker that had worked for this long is replaced at once."""


@dataclass(frozen=True, slots=True)
class Replaced:
    """Given to the listener when the process has gone."""

    cause: str
    was_ready: bool


@dataclass(frozen=True, slots=True)
class Timeouts:
    start_s: float
    silence_s: float
    """Shorter replaces a hung worker sooner, but also one that a busy machine has starved."""
    starved_s: float = 0.0
    """Further patience for a worker that is runnable, which one in an endless loop is too."""


class Worker:
    def __init__(
        self,
        name: str,
        timeouts: Timeouts,
        make_start: Callable[[], Start],
        listener: Callable[[Any], None],
    ) -> None:
        self.name = name
        self.timeouts = timeouts
        self.ready = False
        self.has_worked = False
        self._make_start = make_start
        self._listener = listener
        self._process: Process | None = None
        self._dying: list[Process] = []
        self._channel: Channel | None = None
        self._deadline_s = 0.0
        self._ready_s = 0.0
        self._start_at_s: float | None = None
        self._failures = 0
        self._renewed = self._backed_up = False
        self._tickets = itertools.count()
        self._waiting: dict[int, asyncio.Future[Any]] = {}

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def employed(self) -> bool:
        """It runs, or is about to be replaced."""
        return self._process is not None or self._start_at_s is not None

    @property
    def failing(self) -> bool:
        """Replacing it has not helped, many times over."""
        return not self.ready and self._failures >= len(_BACK_OFF_S)

    def start(self) -> None:
        self._start_at_s = None
        start = self._make_start()
        try:
            self._process, stream = launch(self.name)
            socket.send_fds(stream, [b"\0"], list(start.descriptors.values()))
        except OSError as error:
            self._replace(f"could not be started ({error.strerror})")
            return
        self._channel = Channel(stream)
        self._deadline_s = time.monotonic() + self.timeouts.start_s
        asyncio.get_running_loop().add_reader(self._channel, self._read)
        self.send(start)

    def send(self, message: object, *, routine: bool = False) -> None:
        """Dropped while there is no process; its replacement gets the present state."""
        if self._channel is not None:
            self._channel.send(message, routine=routine)
            self._flush()

    def need(self) -> None:
        """Raises unless the process is at work."""
        if not self.ready:
            raise self._not_running()

    async def ask(self, body: object, timeout_s: float = 3.0) -> Any:
        if self._channel is None:
            raise self._not_running()
        ticket = next(self._tickets)
        self._waiting[ticket] = answer = asyncio.get_running_loop().create_future()
        self.send(Request(ticket, body))
        try:
            return await asyncio.wait_for(answer, timeout_s)
        except TimeoutError:
            raise EdgetrackError(f"the {self.name} process did not answer in time") from None
        finally:
            del self._waiting[ticket]

    def supervise(self, now_s: float, excused_s: float) -> None:
        """`excused_s` is time in which the supervisor itself did not run."""
        self._dying = [process for process in self._dying if process.poll() is None]
        self._deadline_s += excused_s
        if self._channel is not None and now_s > self._deadline_s and not self._starved(now_s):
            self._replace("hung" if self.ready else "did not start in time")
        if self._start_at_s is not None and now_s >= self._start_at_s:
            self.start()

    def dismiss(self) -> None:
        """End the process at once, until the next `start`."""
        self._start_at_s, self._failures = None, 0
        self._disconnect()
        self._kill()

    async def stop(self, grace_s: float = 0.0) -> bool:
        """End the process for good; True if it left by itself within `grace_s`."""
        process = self._process
        self._start_at_s, self._failures = None, 0
        self._disconnect()
        end_s = time.monotonic() + grace_s
        while process and process.poll() is None and time.monotonic() < end_s:
            await asyncio.sleep(0.01)
        clean = process is not None and process.poll() == 0
        self._kill()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(1):
                while any(each.poll() is None for each in self._dying):
                    await asyncio.sleep(0.01)
        return clean

    def _starved(self, now_s: float) -> bool:
        """It wants to run but gets no core; a replacement would fare no better."""
        if self._process is None or now_s > self._deadline_s + self.timeouts.starved_s:
            return False
        try:
            status = psutil.Process(self._process.pid).status()
        except psutil.Error:
            return False
        if status in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP):
            return True
        # It may have had its turn just now.
        return self._channel is not None and bool(select.select([self._channel], [], [], 0)[0])

    def _flush(self) -> None:
        if self._channel is not None and self._channel.flush() == self._backed_up:
            loop, self._backed_up = asyncio.get_running_loop(), not self._backed_up
            if self._backed_up:
                loop.add_writer(self._channel, self._flush)
            else:
                loop.remove_writer(self._channel)

    def _read(self) -> None:
        assert self._channel is not None
        try:
            messages = self._channel.receive()
        except EOFError:
            self._replace(self._how_it_ended())
            return
        for message in messages:
            self._handle(message)

    def _handle(self, message: object) -> None:
        now_s = time.monotonic()
        match message:
            case Beat(next_within_s):
                if self.ready:
                    self._deadline_s = now_s + max(next_within_s, self.timeouts.silence_s)
            case Log(level, text):
                log.log(level, "%s", text, extra={"EDGETRACK_PART": self.name})
            case Answer(ticket, value, error):
                if (answer := self._waiting.get(ticket)) and not answer.done():
                    answer.set_exception(error) if error else answer.set_result(value)
            case Ready(compiled=True) if not self._renewed:
                self._renewed, self._start_at_s = True, now_s
                self._disconnect()
                self._kill()
            case Ready():
                self._renewed = False
                self.ready = self.has_worked = True
                self._ready_s, self._deadline_s = now_s, now_s + self.timeouts.silence_s
                self._listener(message)
            case Failed(error):
                self._listener(message)
                self._replace(f"failed: {error}")
            case _:
                self._listener(message)

    def _how_it_ended(self) -> str:
        assert self._process is not None
        with contextlib.suppress(subprocess.TimeoutExpired):
            status = self._process.wait(0.02)
            return f"ended by signal {-status}" if status < 0 else "ended"
        return "ended"

    def _replace(self, cause: str) -> None:
        now_s = time.monotonic()
        if self.ready and now_s - self._ready_s > _SETTLED_S:
            self._failures = 0
        self._start_at_s = now_s + _BACK_OFF_S[min(self._failures, len(_BACK_OFF_S) - 1)]
        self._failures += 1
        news = Replaced(cause, self.ready)
        self._disconnect()
        self._kill()
        self._listener(news)

    def _disconnect(self) -> None:
        self.ready = self._backed_up = False
        if self._channel is not None:
            loop = asyncio.get_running_loop()
            loop.remove_reader(self._channel)
            loop.remove_writer(self._channel)
            self._channel.close()
            self._channel = None
        for answer in self._waiting.values():
            if not answer.done():
                answer.set_exception(self._not_running())

    def _kill(self) -> None:
        # Not waited for: a process stuck in a USB driver may take long to go.
        if self._process is not None:
            self._process.kill()
            self._dying.append(self._process)
            self._process = None

    def _not_running(self) -> EdgetrackError:
        return EdgetrackError(f"the {self.name} process is starting; try again")
