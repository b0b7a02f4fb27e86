"""What is wrong with the steering, in words for an installer."""

from edgetrack.control.curves import AXIS_NAMES
from edgetrack.control.estimation.response import Response

DEAD_AFTER_S = 1.5
"""Motion that the picture has not shown for this long is reported. Shorter takes a bare wall for
a fault."""
MOST_REVERSALS = 2
"""An axis that seems to turn round more often is not being steered by us."""

MISFIT = "the calibration is for another kind of camera and is not used; run `edgetrack calibrate`"
_DEAD = (
    "the camera is told to {axis} and the picture does not move. Check ptz.address, ptz.baud, "
    "ptz.protocol and the cable; that the camera is on and its menu closed; that it is not at its "
    "end stop; and that camera.source is this camera"
)
_REVERSED = (
    "the {axis} axis runs backwards, as on a camera hung from the ceiling; it is reversed until "
    "the next restart. Run `edgetrack calibrate` to keep that"
)
_ERRATIC = (
    "the picture keeps moving against the {axis} commands, so following has stopped. Check that "
    "camera.source is this camera and that nothing else steers it, then resume"
)


def is_dead(response: Response, axis: int, runaway: str | None) -> bool:
    # A halt cuts the evidence short, and a dead axis is the more useful thing to be told.
    return response.unseen_s(axis) > DEAD_AFTER_S / (5 if runaway else 1)


def steering_problem(response: Response, reversals: list[int], runaway: str | None) -> str | None:
    for axis, name in enumerate(AXIS_NAMES):
        if reversals[axis] > MOST_REVERSALS:
            return _ERRATIC.format(axis=name)
        if is_dead(response, axis, runaway):
            return _DEAD.format(axis=name)
    backwards = [name for name, n in zip(AXIS_NAMES, reversals, strict=True) if n % 2]
    return runaway or (_REVERSED.format(axis=" and the ".join(backwards)) if backwards else None)
