"""A Panasonic or Canon camera in real time, on loopback."""

import base64
import time
from typing import Any

from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.http.firmware import HttpFirmware, HttpReply
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.web import CHALLENGE, PASSWORD, USERNAME, Handler, WebServer

_BASIC = "Basic " + base64.b64encode(f"{USERNAME}:{PASSWORD}".encode()).decode()


class _Handler(Handler):
    server: "_Server"

    def do_GET(self) -> None:
        if (reply := None if self.server.dropping else self._reply()) is None:
            self.hang()
            return
        self.send_response(reply.status)
        for header in reply.headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(self.server.garbled(reply.body.encode()))

    def _reply(self) -> HttpReply | None:
        firmware = self.server.firmware
        login = firmware.quirks.http_login
        if login == "digest" and not self.digest_is_right():
            return HttpReply(401, headers=(("WWW-Authenticate", CHALLENGE),))
        if login == "basic" and self.headers.get("Authorization") != _BASIC:
            return HttpReply(401, headers=(("WWW-Authenticate", 'Basic realm="camera"'),))
        with firmware.ptz.lock:
            self.server.service_actions()
            return firmware.handle(self.server.garbled(self.path.encode()).decode("latin-1"))


class _Server(WebServer):
    def __init__(self, firmware: HttpFirmware, port: int = 0) -> None:
        super().__init__(_Handler, port)
        self.firmware = firmware
        self.start()

    def service_actions(self) -> None:
        self.firmware.ptz.advance(time.monotonic())


class ServedHttp(Served):
    def __init__(self, firmware: HttpFirmware, settings: dict[str, Any]) -> None:
        self.firmware, self.ptz, self.quirks = firmware, firmware.ptz, firmware.quirks
        self._server, self._plugged = _Server(firmware), True
        login = {"username": USERNAME, "password": PASSWORD}
        given = {} if self.quirks.http_login == "none" else login
        self.settings = PtzSettings.model_validate({"port": self._server.url, **given, **settings})

    def drop(self, dropping: bool = True) -> None:
        self._server.dropping = dropping

    def garble(self, rate: float = 0.2) -> None:
        self._server.garble_rate = rate

    def unplug(self) -> None:
        if self._plugged:
            self._server.close()
        self._plugged = False

    def replug(self) -> None:
        if not self._plugged:
            self._server = _Server(self.firmware, self._server.server_port)
        self._plugged = True

    def close(self) -> None:
        self.unplug()
