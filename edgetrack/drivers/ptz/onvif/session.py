"""Runs the ONVIF client in a thread of its own, so that no call waits for the camera."""

import asyncio
import contextlib
import socket
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, TypeVar

from edgetrack.drivers.ptz.driver import Request
from edgetrack.drivers.ptz.links import claim
from edgetrack.drivers.ptz.onvif.calls import Call, Camera
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.secret import read_secret

if TYPE_CHECKING:
    from edgetrack.drivers.ptz.onvif.client import Client

_Result = TypeVar("_Result")


class ClientThread:
    """One connection's life."""

    def __init__(self, settings: PtzSettings, password: str) -> None:
        self._loop = asyncio.new_event_loop()
        self._client: Client | None = None
        threading.Thread(target=self._run, name="onvif", daemon=True).start()
        self.connected = self._submit(self._connect(settings, password))

    def _submit(self, work: Coroutine[Any, Any, _Result]) -> Future[_Result]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    async def _connect(self, settings: PtzSettings, password: str) -> Camera:
        from edgetrack.drivers.ptz.onvif.client import Client  # takes most of a second

        self._client = Client(settings, password)
        return await self._client.connect()

    def call(self, calls: list[Call]) -> Future[list[Any]]:
        assert self._client is not None
        return self._submit(self._client.call(calls))

    def _run(self) -> None:
        with contextlib.closing(self._loop):
            self._loop.run_forever()

    async def _finish(self) -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        if self._client is not None:
            await self._client.close()

    def close(self) -> Future[None]:
        finished = self._submit(self._finish())
        finished.add_done_callback(lambda _: self._loop.call_soon_threadsafe(self._loop.stop))
        return finished


class ThreadedSession:
    def __init__(self, settings: PtzSettings, *, lock: bool = True) -> None:
        self._settings, self._lock = settings, lock
        self._password = read_secret(settings.password, settings.password_file) or ""
        self._claim: socket.socket | None = None
        self._thread: ClientThread | None = None
        self._running: list[tuple[Request, Future[list[Any]]]] = []

    def open(self, now_s: float) -> Camera | None:
        if self._thread is None:
            self._claim = claim(self._settings) if self._lock else None
            self._thread = ClientThread(self._settings, self._password)
        return self._thread.connected.result() if self._thread.connected.done() else None

    def start(self, calls: list[Call], ticket: Request, now_s: float) -> None:
        assert self._thread is not None
        self._running.append((ticket, self._thread.call(calls)))

    def finished(self, now_s: float) -> list[tuple[Request, list[Any]]]:
        done = [each for each in self._running if each[1].done()]
        self._running = [each for each in self._running if all(each is not d for d in done)]
        return [(ticket, future.result()) for ticket, future in done]

    def close(self) -> None:
        for part in (self._thread, self._claim):
            if part is not None:
                part.close()
        self._thread = self._claim = None
        self._running = []
