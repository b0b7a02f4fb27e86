"""The simulated camera of each protocol, in simulated time and in real time."""

from importlib import import_module
from typing import Any, Literal, Protocol, cast

from edgetrack.core.errors import InputError
from edgetrack.core.model import suggestion
from edgetrack.drivers.ptz.driver import Driver
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.lockstep import simulated_settings
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.spec import Quirks

_MODULES = {
    "visca": "line.connect",
    "pelco-d": "line.connect",
    "visca-ip": "line.connect",
    "onvif": "onvif.connect",
    "panasonic": "http.connect",
    "canon": "http.connect",
    "uvc": "uvc.connect",
}
PROTOCOLS = tuple(_MODULES)


class _Simulation(Protocol):
    def connect(
        self, settings: PtzSettings, ptz: SimPtz, quirks: Quirks, *, seed: int, soap: bool
    ) -> Driver: ...

    def serve(
        self, ptz: SimPtz, quirks: Quirks, settings: dict[str, Any], over: str | None
    ) -> Served: ...


def _simulation(protocol: str) -> _Simulation:
    if protocol not in _MODULES:
        raise InputError(f"no simulated {protocol[:60]!r} camera; {suggestion(protocol, _MODULES)}")
    return cast(_Simulation, import_module(f"edgetrack.sim.cameras.{_MODULES[protocol]}"))


def connect(
    protocol: str,
    ptz: SimPtz,
    quirks: Quirks | None = None,
    *,
    seed: int = 0,
    soap: bool = True,
    **settings: Any,
) -> Driver:
    """A driver whose polls advance `ptz`. Other keywords are [ptz] settings.

    ONVIF goes through the real client and a loopback server unless `soap` is false.
    """
    driver = _simulation(protocol).connect(
        simulated_settings(protocol, **settings), ptz, quirks or Quirks(), seed=seed, soap=soap
    )
    driver.sleep = lambda duration_s: None
    return driver


def serve(
    protocol: str,
    ptz: SimPtz,
    quirks: Quirks | None = None,
    *,
    over: Literal["serial", "tcp", "udp"] | None = None,
    **settings: Any,
) -> Served:
    """Start a camera; `.settings` reaches it. Other keywords are [ptz] settings."""
    table = {"protocol": protocol, **settings}
    return _simulation(protocol).serve(ptz, quirks or Quirks(), table, over)
