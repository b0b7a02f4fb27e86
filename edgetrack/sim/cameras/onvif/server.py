"""The simulated ONVIF camera's HTTP server, on loopback."""

import ssl
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.onvif import soap
from edgetrack.sim.cameras.onvif.firmware import SLOW_QUERIES, OnvifFirmware, SoapFaultError
from edgetrack.sim.cameras.served import LOOPBACK, Served
from edgetrack.sim.cameras.spec import Quirks
from edgetrack.sim.cameras.web import CHALLENGE, PASSWORD, USERNAME, Handler, WebServer

__all__ = ["PASSWORD", "USERNAME", "OnvifServer", "ServedOnvif"]
_OTHER_DEVICE_PATH = "/camera/device"


@cache
def _self_signed() -> ssl.SSLContext:
    from edgetrack.web.tls import own_certificate

    with tempfile.TemporaryDirectory() as folder:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(own_certificate(Path(folder)))
        return context


class _Handler(Handler):
    protocol_version = "HTTP/1.1"
    server: "OnvifServer"

    def do_POST(self) -> None:
        data = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server = self.server
        if server.dropping:
            return
        if any(f":{name} ".encode() in data for name in server.quirks.onvif_stalls_on):
            self.hang()
            return
        status, body = 401, b""
        if not server.quirks.onvif_http_digest or self.digest_is_right(data):
            status, body = server.answer(self.path, server.garbled(data))
        self.send_response(status)
        if status == 401 and server.quirks.onvif_http_digest:
            self.send_header("WWW-Authenticate", CHALLENGE)
        self.send_header("Content-Type", "application/soap+xml; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(server.garbled(body))


class OnvifServer(WebServer):
    """Serves from a thread as soon as it is made; `operate` carries out the PTZ calls."""

    def __init__(
        self,
        operate: Callable[[str, dict[str, Any]], Any],
        quirks: Quirks,
        port: int = 0,
        *,
        second: bool = False,
    ) -> None:
        super().__init__(_Handler, port)
        self.quirks, self._operate = quirks, operate
        self.invalid: deque[str] = deque(maxlen=100)
        """Why each request that broke the schema was refused."""
        self._checking = threading.Lock()
        for service in soap.PATHS:
            soap.schema(service)
        if quirks.onvif_https:
            self.socket = _self_signed().wrap_socket(
                self.socket, server_side=True, do_handshake_on_connect=False
            )
            self.url = self.url.replace("http", "https")
        self._paths = dict(soap.PATHS)
        if quirks.onvif_media2_only:
            self._paths[soap.MEDIA2] = self._paths.pop(soap.MEDIA)
        self._second = None
        if quirks.onvif_other_port and not second:
            self._second = OnvifServer(operate, quirks, second=True)
            self._paths = {soap.DEVICE: _OTHER_DEVICE_PATH}
        self.start()

    def answer(self, path: str, data: bytes) -> tuple[int, bytes]:
        try:
            with self._checking:
                request = soap.SoapRequest(data)
            if path != self._paths.get(request.service):
                return 404, b""
            asks_time = request.operation == "GetSystemDateAndTime"
            if asks_time and self.quirks.onvif_clock_login and b"UsernameToken" not in data:
                return 401, b""
            content = self._content(request)
            if request.operation in SLOW_QUERIES:
                time.sleep(self.quirks.onvif_slow_queries_s)
            return 200, soap.response(request, content)
        except SoapFaultError as error:
            if error.args[0] == "WellFormed":
                self.invalid.append(error.args[-1])
            return 400, soap.fault(error)

    def _addresses(self) -> dict[str, str]:
        url = self.url.replace(LOOPBACK, "127.0.0.2") if self.quirks.onvif_wrong_host else self.url
        others = self._second._addresses() if self._second else {}
        return others | {name: url + path for name, path in self._paths.items()}

    def _content(self, request: soap.SoapRequest) -> str:
        quirks = self.quirks
        now = datetime.now(UTC) + timedelta(seconds=quirks.onvif_clock_skew_s)
        if request.operation == "GetSystemDateAndTime":
            return soap.clock(now, utc=not quirks.onvif_no_clock, year_zero=quirks.onvif_year_zero)
        if not (quirks.onvif_http_digest or request.logs_in(USERNAME, PASSWORD, now)):
            raise SoapFaultError("NotAuthorized")
        if request.operation == "GetServices":
            return soap.services(self._addresses())
        if request.operation == "GetProfiles":
            return soap.profiles(media2=request.service == soap.MEDIA2)
        tokens = (request.fields.get("ProfileToken"), request.fields.get("ConfigurationToken"))
        if tokens not in ((soap.PROFILE, None), (None, soap.CONFIGURATION)):
            raise SoapFaultError("NoProfile")
        return soap.ptz_result(request.operation, self._operate(request.operation, request.fields))

    def settings(self, **settings: Any) -> PtzSettings:
        login = {"username": USERNAME, "password": PASSWORD}
        port = self.url + (_OTHER_DEVICE_PATH if self._second else "")
        return PtzSettings.model_validate({"protocol": "onvif", "port": port, **login, **settings})

    def close(self) -> None:
        if self._second is not None:
            self._second.close()
        super().close()


class ServedOnvif(Served):
    def __init__(self, ptz: SimPtz, quirks: Quirks, settings: dict[str, Any]) -> None:
        self.ptz, self.quirks = ptz, quirks
        self._firmware = OnvifFirmware(ptz, quirks)
        self.server = OnvifServer(self._operate, quirks)
        self.server.service_actions = self._tick  # type: ignore[method-assign]
        self.settings = self.server.settings(**settings)
        self._plugged = True

    def _tick(self) -> None:
        self.ptz.advance(time.monotonic())

    def _operate(self, operation: str, fields: dict[str, Any]) -> Any:
        with self.ptz.lock:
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
