"""The simulated ONVIF camera's HTTP server, on loopback."""

import contextlib
import hashlib
import random
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.request import parse_http_list, parse_keqv_list

from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.onvif import soap
from edgetrack.sim.cameras.onvif.firmware import OnvifFirmware, RefusedError
from edgetrack.sim.cameras.served import LOOPBACK, Served
from edgetrack.sim.cameras.spec import Quirks

USERNAME, PASSWORD = "operator", "simulated"
_CHALLENGE = 'Digest realm="camera", qop="auth", nonce="5eed", algorithm=MD5'


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode(), usedforsecurity=False).hexdigest()


def _digest_is_right(header: str) -> bool:
    given = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
    proof = [given.get(name, "") for name in ("nonce", "nc", "cnonce", "qop")]
    expected = _md5(_md5(USERNAME, "camera", PASSWORD), *proof, _md5("POST", given.get("uri", "")))
    return given.get("response") == expected


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "OnvifServer"

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        with contextlib.suppress(OSError):
            super().handle()
        self.server.connections.discard(self.connection)

    def do_POST(self) -> None:
        data = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server = self.server
        if server.dropping:
            return
        status, body = 401, b""
        if not server.quirks.onvif_http_digest or _digest_is_right(
            self.headers.get("Authorization", "")
        ):
            status, body = server.answer(self.path, server.garbled(data))
        self.send_response(status)
        if status == 401:
            self.send_header("WWW-Authenticate", _CHALLENGE)
        self.send_header("Content-Type", "application/soap+xml; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(server.garbled(body))

    def log_message(self, format: str, *args: Any) -> None:
        pass


class OnvifServer(ThreadingHTTPServer):
    """Serves from a thread as soon as it is made; `operate` carries out the PTZ calls."""

    def __init__(
        self, operate: Callable[[str, dict[str, Any]], Any], quirks: Quirks, port: int = 0
    ) -> None:
        super().__init__((LOOPBACK, port), _Handler)
        self.quirks, self._operate = quirks, operate
        self.dropping = False
        self.garble_rate = 0.0
        self.connections: set[socket.socket] = set()
        self.invalid: deque[str] = deque(maxlen=100)
        """Why each request that broke the schema was refused."""
        self.url = f"http://{LOOPBACK}:{self.server_port}"
        self._random = random.Random(0)
        self._checking = threading.Lock()
        for service in soap.PATHS:
            soap.schema(service)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def garbled(self, data: bytes) -> bytes:
        chance, rate = self._random, self.garble_rate
        return (
            bytes(chance.randrange(256) if chance.random() < rate else b for b in data)
            if rate
            else data
        )

    def answer(self, path: str, data: bytes) -> tuple[int, bytes]:
        try:
            with self._checking:
                request = soap.SoapRequest(data)
            return 200, soap.response(request, self._content(path, request))
        except RefusedError as error:
            if error.args[0] == "WellFormed":
                self.invalid.append(error.args[-1])
            return 400, soap.fault(error)

    def _content(self, path: str, request: soap.SoapRequest) -> str:
        now = datetime.now(UTC) + timedelta(seconds=self.quirks.onvif_clock_skew_s)
        if path != soap.PATHS[request.service]:
            raise RefusedError("ActionNotSupported")
        if request.operation == "GetSystemDateAndTime":
            return soap.clock(now, utc=not self.quirks.onvif_no_clock)
        if not (self.quirks.onvif_http_digest or request.logs_in(USERNAME, PASSWORD, now)):
            raise RefusedError("NotAuthorized")
        if request.operation == "GetServices":
            wrong = self.url.replace(LOOPBACK, "127.0.0.2")
            return soap.services(wrong if self.quirks.onvif_wrong_host else self.url)
        if request.operation == "GetProfiles":
            return soap.profiles()
        if request.fields.get("ProfileToken") != soap.PROFILE:
            raise RefusedError("NoProfile")
        return soap.ptz_result(request.operation, self._operate(request.operation, request.fields))

    def settings(self, **settings: Any) -> PtzSettings:
        login = {"username": USERNAME, "password": PASSWORD}
        return PtzSettings.model_validate(
            {"protocol": "onvif", "port": self.url, **login, **settings}
        )

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        for connection in list(self.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


class ServedOnvif(Served):
    def __init__(self, head: SimPtz, quirks: Quirks, settings: dict[str, Any]) -> None:
        self.head, self.quirks = head, quirks
        self._firmware = OnvifFirmware(head, quirks)
        self.server = OnvifServer(self._operate, quirks)
        self.server.service_actions = self._tick  # type: ignore[method-assign]
        self.settings = self.server.settings(**settings)
        self._plugged = True

    def _tick(self) -> None:
        self.head.advance(time.monotonic())

    def _operate(self, operation: str, fields: dict[str, Any]) -> Any:
        with self.head.lock:
            self._tick()
            return self._firmware.handle(operation, fields)

    def drop(self, dropping: bool = True) -> None:
        self.server.dropping = dropping

    def garble(self, rate: float = 0.2) -> None:
        self.server.garble_rate = rate

    def unplug(self) -> None:
        if self._plugged:
            self.server.close()
        self._plugged = False

    def replug(self) -> None:
        if not self._plugged:
            self.server = OnvifServer(self._operate, self.quirks, self.server.server_port)
            self.server.service_actions = self._tick  # type: ignore[method-assign]
        self._plugged = True

    def close(self) -> None:
        self.unplug()
