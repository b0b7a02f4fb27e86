"""Joins a driver to a simulated Panasonic or Canon camera."""

from functools import partial
from typing import Any

from edgetrack.drivers.ptz.canon.driver import CanonDriver
from edgetrack.drivers.ptz.driver import Driver, PendingRequest
from edgetrack.drivers.ptz.http.response import TIMEOUT_S, HttpResponse
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.panasonic.driver import PanasonicDriver
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.firmware import HangUpError
from edgetrack.sim.cameras.http.canon import CanonFirmware
from edgetrack.sim.cameras.http.firmware import HttpFirmware
from edgetrack.sim.cameras.http.panasonic import PanasonicFirmware
from edgetrack.sim.cameras.http.server import ServedHttp
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.spec import Quirks

_ONE_WAY_S = 0.004
"""The network and the camera's web server, on top of the camera's own latency."""


class LockstepHttpCarrier:
    def __init__(self, firmware: HttpFirmware) -> None:
        self.firmware, self._ptz = firmware, firmware.ptz
        self.plugged = True
        self.delay_s = 0.0
        """Holds up the next request on its way."""
        self._done: list[tuple[PendingRequest, HttpResponse]] = []

    def start(self, call: str, ticket: PendingRequest, now_s: float) -> None:
        if not self.plugged:
            raise LinkError("the simulated line is unplugged")
        acts_s = now_s + _ONE_WAY_S + self._ptz.spec.latency_s + self.delay_s
        self.delay_s = 0.0
        self._ptz.at(acts_s, partial(self._make, call, ticket, self._done))

    def _make(
        self, path: str, ticket: PendingRequest, done: list[tuple[PendingRequest, HttpResponse]]
    ) -> None:
        back_s, response = ticket.sent_s + TIMEOUT_S, HttpResponse(0, "it does not answer")
        try:
            reply = self.firmware.handle(path)
        except HangUpError:
            reply, back_s, response = None, self._ptz.time_s, HttpResponse(0, "it has hung up")
        if reply:
            back_s = self._ptz.time_s + _ONE_WAY_S
            response = HttpResponse(reply.status, reply.body.strip(), dict(reply.headers))
        self._ptz.at(back_s, partial(done.append, (ticket, response)))

    def finished(self, now_s: float) -> list[tuple[PendingRequest, HttpResponse]]:
        self._ptz.advance(now_s)
        done = self._done.copy()
        self._done.clear()
        return done

    def close(self) -> None:
        self._done = []


def _firmware(protocol: str, ptz: SimPtz, quirks: Quirks) -> HttpFirmware:
    return CanonFirmware(ptz, quirks) if protocol == "canon" else PanasonicFirmware(ptz, quirks)


def connect(settings: PtzSettings, ptz: SimPtz, quirks: Quirks, *, seed: int, soap: bool) -> Driver:
    carrier = LockstepHttpCarrier(_firmware(settings.protocol, ptz, quirks))
    return (CanonDriver if settings.protocol == "canon" else PanasonicDriver)(settings, carrier)


def serve(ptz: SimPtz, quirks: Quirks, settings: dict[str, Any], over: str | None) -> Served:
    return ServedHttp(_firmware(settings["protocol"], ptz, quirks), settings)
