"""Runs the ONVIF client in a thread of its own, so that no call waits for the camera."""

import socket
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from edgetrack.drivers.ptz.driver import PendingRequest
from edgetrack.drivers.ptz.links import claim
from edgetrack.drivers.ptz.links.loop_thread import LoopThread, Pending
from edgetrack.drivers.ptz.onvif.calls import Call, PtzConfiguration
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.secret import read_secret

if TYPE_CHECKING:
    from edgetrack.drivers.ptz.onvif.client import OnvifClient


class ClientThread:
    """One connection's life."""

    def __init__(self, settings: PtzSettings, password: str) -> None:
        self._thread = LoopThread("onvif")
        self._client: OnvifClient | None = None
        self.connected = self._thread.submit(self._connect(settings, password))

    async def _connect(self, settings: PtzSettings, password: str) -> PtzConfiguration:
        from edgetrack.drivers.ptz.http.client import checked_context
        from edgetrack.drivers.ptz.onvif.client import OnvifClient  # takes most of a second

        self._client = OnvifClient(settings, password, await checked_context(settings))
        return await self._client.connect()

    def call(self, calls: list[Call]) -> Future[list[Any]]:
        assert self._client is not None
        return self._thread.submit(self._client.call(calls))

    async def _tidy(self) -> None:
        if self._client is not None:
            await self._client.close()

    def close(self) -> Future[None]:
        return self._thread.close(self._tidy)


class ThreadedSession:
    def __init__(self, settings: PtzSettings, *, lock: bool = True) -> None:
        self._settings, self._lock = settings, lock
        self._password = read_secret(settings.password, settings.password_file) or ""
        self._claim: socket.socket | None = None
        self._thread: ClientThread | None = None
        self._pending: Pending[PendingRequest, list[Any]] = Pending()

    def open(self, now_s: float) -> PtzConfiguration | None:
        if self._thread is None:
            self._claim = claim(self._settings) if self._lock else None
            self._thread = ClientThread(self._settings, self._password)
        return self._thread.connected.result() if self._thread.connected.done() else None

    def start(self, call: list[Call], ticket: PendingRequest, now_s: float) -> None:
        assert self._thread is not None
        self._pending.futures.append((ticket, self._thread.call(call)))

    def finished(self, now_s: float) -> list[tuple[PendingRequest, list[Any]]]:
        return self._pending.take_done()

    def close(self) -> None:
        for part in (self._thread, self._claim):
            if part is not None:
                part.close()
        self._thread = self._claim = None
        self._pending.futures = []
