"""Joins a driver to a simulated USB camera."""

from functools import partial
from typing import Any

from edgetrack.drivers.ptz.driver import Driver, PendingRequest
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.uvc.carrier import UvcResult, Work, attempt
from edgetrack.drivers.ptz.uvc.codec import Ioctl
from edgetrack.drivers.ptz.uvc.device import UvcDevice
from edgetrack.drivers.ptz.uvc.driver import UvcDriver
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.spec import Quirks
from edgetrack.sim.cameras.uvc.firmware import UvcFirmware
from edgetrack.sim.cameras.uvc.server import ServedUvc


class LockstepUvcCarrier:
    """It is the device's node too."""

    _device: UvcDevice

    def __init__(self, firmware: UvcFirmware) -> None:
        self._firmware, self._ptz = firmware, firmware.ptz
        self._done: list[tuple[PendingRequest, UvcResult]] = []
        self._lost: LinkError | None = None

    def ioctl(self, call: Ioctl) -> bytes:
        return self._firmware.ioctl(call.number, call.argument + call.behind)

    def usb_descriptors(self) -> bytes:
        return self._firmware.descriptors()

    def open(self, now_s: float) -> UvcDevice:
        try:
            self._device = UvcDevice(self)
        except OSError as error:
            raise LinkError(f"cannot open the simulated camera: {error.strerror}") from None
        return self._device

    def start(self, call: Work, ticket: PendingRequest, now_s: float) -> None:
        self._ptz.at(now_s + 0.002 + self._ptz.spec.latency_s, partial(self._make, call, ticket))

    def _make(self, work: Work, ticket: PendingRequest) -> None:
        try:
            self._done.append((ticket, attempt(work, self._device, "the simulated camera")))
        except LinkError as error:
            self._lost = error

    def finished(self, now_s: float) -> list[tuple[PendingRequest, UvcResult]]:
        self._ptz.advance(now_s)
        lost, self._lost = self._lost, None
        if lost is not None:
            raise lost
        done, self._done = self._done, []
        return done

    def close(self) -> None:
        pass


def connect(settings: PtzSettings, ptz: SimPtz, quirks: Quirks, *, seed: int, soap: bool) -> Driver:
    return UvcDriver(settings, LockstepUvcCarrier(UvcFirmware(ptz, quirks)))


def serve(ptz: SimPtz, quirks: Quirks, settings: dict[str, Any], over: str | None) -> Served:
    return ServedUvc(UvcFirmware(ptz, quirks), settings)
