"""The real drivers joined to a simulated head in simulated time."""

from typing import Any

from edgetrack.core.ptz import PtzModel
from edgetrack.drivers.ptz.driver import Driver
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.profiles import built_in
from edgetrack.drivers.ptz.registry import driver_on
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.spec import Quirks
from edgetrack.sim.cameras.wire import Wire

_PORTS = {"visca-ip": "udp://simulated", "onvif": "http://simulated"}


class SimLink:
    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.plugged = True

    def _check(self) -> None:
        if not self.plugged:
            raise LinkError("the simulated line is unplugged")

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


def simulated_settings(protocol: str, **settings: Any) -> PtzSettings:
    port = _PORTS.get(protocol, "/dev/simulated")
    return PtzSettings.model_validate({"protocol": protocol, "port": port, **settings})


def connect(
    protocol: str,
    head: SimPtz,
    quirks: Quirks | None = None,
    *,
    seed: int = 0,
    soap: bool = True,
    **settings: Any,
) -> Driver:
    """A driver whose polls advance `head`. Other keywords are [ptz] settings.

    ONVIF goes through the real client and a loopback server unless `soap` is false.
    """
    quirks = quirks or Quirks()
    ptz = simulated_settings(protocol, **settings)
    driver: Driver
    if protocol == "onvif":
        from edgetrack.drivers.ptz.onvif.driver import OnvifDriver
        from edgetrack.sim.cameras.onvif.lockstep import LockstepSession

        driver = OnvifDriver(ptz, LockstepSession(head, quirks, soap=soap))
    else:
        driver = driver_on(SimLink(Wire(ptz, head, quirks, seed)), ptz)
    driver.sleep = lambda duration_s: None
    return driver


def true_model(protocol: str, head: SimPtz) -> PtzModel:
    """What a perfect calibration would find. For judging; never for steering."""
    spec = head.spec
    pan, tilt, zoom = spec.speeds(protocol)
    if protocol == "onvif":  # its steps are the driver's own shares of the top speed
        model = built_in("onvif")["generic"].model
        steps = (model.pan_speeds_dps, model.tilt_speeds_dps, model.zoom_speeds_per_s)
        pan, tilt, zoom = (
            tuple(top[0] * step / table[-1] for step in table)
            for top, table in zip((pan, tilt, zoom), steps, strict=True)
        )
    pan_range, tilt_range = (
        (-high, -low) if spec.ceiling else (low, high)
        for low, high in (spec.pan_range_deg, spec.tilt_range_deg)
    )
    return PtzModel(
        pan_speeds_dps=pan,
        tilt_speeds_dps=tilt,
        zoom_speeds_per_s=zoom,
        hfov_by_zoom=tuple((step / 20, spec.hfov_deg(step / 20)) for step in range(21)),
        pan_range_deg=pan_range,
        tilt_range_deg=tilt_range,
        command_gap_s=built_in(protocol)["generic"].model.command_gap_s,
        calibrated=True,
    )
