"""Joins a driver to a simulated ONVIF camera."""

from typing import Any

from edgetrack.drivers.ptz.driver import Driver
from edgetrack.drivers.ptz.onvif.driver import OnvifDriver
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.onvif.lockstep import LockstepSession
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.spec import Quirks


def connect(settings: PtzSettings, ptz: SimPtz, quirks: Quirks, *, seed: int, soap: bool) -> Driver:
    return OnvifDriver(settings, LockstepSession(ptz, quirks, soap=soap))


def serve(ptz: SimPtz, quirks: Quirks, settings: dict[str, Any], over: str | None) -> Served:
    from edgetrack.sim.cameras.onvif.server import ServedOnvif  # loads the WSDL schemas

    return ServedOnvif(ptz, quirks, settings)
