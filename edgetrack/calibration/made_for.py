"""Whether a stored calibration still holds for the picture and the settings."""

from operator import attrgetter

from edgetrack.control.calibration import Calibration, MadeFor
from edgetrack.settings.root import Settings

_GOES_BY = (
    *("camera.rotate", "ptz.protocol", "ptz.model", "ptz.recognise", "ptz.mount"),
    *("ptz.invert_pan", "ptz.invert_tilt", "ptz.pan_counts_per_deg", "ptz.tilt_counts_per_deg"),
    "ptz.zoom_counts",
)
"""The settings that change a direction or a scale."""
_SAME_SHAPE = 0.02
"""Aspect ratios this close are one picture, as 1920×1080 and 1920×1088 are."""
UNKNOWN_PICTURE = (
    "the calibration is from an earlier release and does not say which picture it was made for; if "
    "the picture's shape has changed since, as it did for USB cameras and for pixels that are not "
    "square after version 1.0, run `edgetrack calibrate`"
)


def stamped(calibration: Calibration, settings: Settings, size: tuple[int, int]) -> Calibration:
    """As it is stored. `size` is the picture's."""
    values = {key: attrgetter(key)(settings) for key in _GOES_BY}
    made_for = MadeFor(width=size[0], height=size[1], settings=values)
    return calibration.model_copy(update={"made_for": made_for})


def fitted(
    calibration: Calibration | None, settings: Settings, size: tuple[int, int] | None
) -> tuple[Calibration | None, str | None]:
    """As much of it as still holds, and why that is not all."""
    if calibration is None or (made := calibration.made_for) is None or not settings.ptz.has_port:
        return calibration, None
    cure = "run `edgetrack calibrate`"
    for key in _GOES_BY:
        if made.settings.get(key) != attrgetter(key)(settings):
            return None, f"{key} has changed since the calibration, which is not used; {cure}"
    width, height = size or (made.width, made.height)
    if abs(width * made.height / (height * made.width) - 1) <= _SAME_SHAPE:
        return calibration, None
    # The motors are the same, and so are the degrees in which zones are kept.
    return calibration.model_copy(update={"hfov_by_zoom": ()}), (
        f"the calibration was made for a picture of {made.width}×{made.height}, and this one is "
        f"{width}×{height}, so its field of view is not used; {cure}"
    )
