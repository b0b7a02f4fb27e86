"""Makes the requests in a thread, so that no call of the driver waits for the camera."""

import socket
from typing import TYPE_CHECKING

from edgetrack.drivers.ptz.driver import PendingRequest
from edgetrack.drivers.ptz.http.response import HttpResponse
from edgetrack.drivers.ptz.links import claim
from edgetrack.drivers.ptz.links.loop_thread import LoopThread, Pending
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.secret import read_secret

if TYPE_CHECKING:
    from edgetrack.drivers.ptz.http.client import HttpClient


class _Connection:
    def __init__(self, settings: PtzSettings, password: str) -> None:
        self.thread = LoopThread("camera http")
        self._settings, self._password = settings, password
        self._client: HttpClient | None = None

    async def get(self, path: str) -> HttpResponse:
        if self._client is None:
            from edgetrack.drivers.ptz.http.client import HttpClient, checked_context  # slow

            context = await checked_context(self._settings)
            self._client = HttpClient(self._settings, self._password, context)
        return await self._client.get(path)

    async def tidy(self) -> None:
        if self._client is not None:
            await self._client.close()


class HttpCarrier:
    def __init__(self, settings: PtzSettings, *, lock: bool) -> None:
        self._settings, self._lock = settings, lock
        self._password = read_secret(settings.password, settings.password_file) or ""
        self._claim: socket.socket | None = None
        self._connection: _Connection | None = None
        self._pending: Pending[PendingRequest, HttpResponse] = Pending()

    def start(self, call: str, ticket: PendingRequest, now_s: float) -> None:
        if self._connection is None:
            self._claim = claim(self._settings) if self._lock else None
            self._connection = _Connection(self._settings, self._password)
        connection = self._connection
        self._pending.futures.append((ticket, connection.thread.submit(connection.get(call))))

    def finished(self, now_s: float) -> list[tuple[PendingRequest, HttpResponse]]:
        return self._pending.take_done()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.thread.close(self._connection.tidy)
        if self._claim is not None:
            self._claim.close()
        self._connection = self._claim = None
        self._pending.futures = []
