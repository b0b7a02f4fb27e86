"""Settings and true figures for a camera that runs in simulated time."""

from typing import Any

from edgetrack.core.ptz import PtzModel
from edgetrack.drivers.ptz.profiles import built_in
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.ptz_protocols import protocol_named
from edgetrack.sim.cameras.motors import SimPtz


def simulated_settings(protocol: str, **settings: Any) -> PtzSettings:
    scheme = protocol_named(protocol).schemes[0]
    port = f"{scheme}://simulated" if scheme in ("udp", "http") else "/dev/simulated"
    return PtzSettings.model_validate({"protocol": protocol, "port": port, **settings})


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
