"""Joins a driver to a simulated VISCA or Pelco-D camera."""

from typing import Any

from edgetrack.drivers.ptz.driver import Driver
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.registry import driver_on
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.ptz_protocols import protocol_named
from edgetrack.sim.cameras.line.servers import ServedLine, Socket, Terminal
from edgetrack.sim.cameras.line.wire import SimWire
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.spec import Quirks


class SimLink:
    shared = False
    handicap = None

    def __init__(self, wire: SimWire) -> None:
        self.wire = wire
        self.plugged = True

    def _check(self) -> None:
        if not self.plugged:
            raise LinkError("the simulated line is unplugged")
        if self.wire.hung_up:
            self.wire.hung_up = False
            raise LinkError("the simulated camera has hung up")

    def open(self, now_s: float) -> bool:
        self._check()
        self.wire.quirks.dead_connection = False
        self.wire.read(now_s)
        return True

    def read(self, now_s: float) -> list[bytes]:
        self._check()
        return self.wire.read(now_s)

    def write(self, data: bytes, now_s: float) -> None:
        self._check()
        self.wire.write(data, now_s)

    def close(self) -> None:
        pass


def connect(settings: PtzSettings, ptz: SimPtz, quirks: Quirks, *, seed: int, soap: bool) -> Driver:
    return driver_on(SimLink(SimWire(settings, ptz, quirks, seed)), settings)


def serve(ptz: SimPtz, quirks: Quirks, settings: dict[str, Any], over: str | None) -> Served:
    over = over or protocol_named(settings["protocol"]).schemes[0]
    if over == "serial":
        return ServedLine(Terminal(settings.get("baud", PtzSettings().baud)), ptz, quirks, settings)
    return ServedLine(Socket(quirks, udp=over == "udp"), ptz, quirks, settings)
