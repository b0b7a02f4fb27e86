"""Settings and true figures for a camera that runs in simulated time."""

from typing import Any

from edgetrack.core.ptz import PtzModel
from edgetrack.drivers.ptz.profiles import built_in
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.ptz_protocols import protocol_named
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.spec import PtzSpec, Table


def simulated_settings(protocol: str, **settings: Any) -> PtzSettings:
    scheme = protocol_named(protocol).schemes[0]
    port = f"{scheme}://simulated" if scheme in ("udp", "http") else "/dev/simulated"
    return PtzSettings.model_validate({"protocol": protocol, "port": port, **settings})


def _true_speeds(protocol: str, spec: PtzSpec) -> tuple[Table, ...]:
    """At each of the driver's steps, where those are not simply the camera's own."""
    pan, tilt, zoom = spec.speeds(protocol)
    model = built_in(protocol)["generic"].model
    steps = (model.pan_speeds_dps, model.tilt_speeds_dps, model.zoom_speeds_per_s)
    shared = [
        tuple(top[-1] * step / table[-1] for step in table)
        for top, table in zip((pan, tilt, zoom), steps, strict=True)
    ]
    if protocol == "onvif":
        return tuple(shared)
    if protocol == "canon":
        turning = (tuple(round(v, 2) for v in each) for each in shared[:2])
        return *turning, tuple(zoom[round(step * 15 / 7)] for step in range(8))
    if protocol == "panasonic":
        return pan, tilt, zoom[6::7]
    if protocol == "uvc" and spec.uvc == "speeds":
        unit = spec.speed_scale / 2
        return *(tuple(max(round(v / unit), 1) * unit for v in each) for each in shared[:2]), steps[
            2
        ]
    return steps if protocol == "uvc" else (pan, tilt, zoom)


def true_model(protocol: str, ptz: SimPtz) -> PtzModel:
    """What a perfect calibration would find. For judging; never for steering."""
    spec = ptz.spec
    pan, tilt, zoom = _true_speeds(protocol, spec)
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
