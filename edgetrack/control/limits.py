"""Keeps the camera within its travel limits."""

import math

from edgetrack.control.curves import sign
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.framing.servo import nearest_step
from edgetrack.settings.framing import FramingSettings

APPROACH_S = 0.5
"""Speed towards a limit is held to what would reach it in this time. Shorter may overshoot."""
STOP_S, START_S = 0.15, 0.4
"""The room, as time at the slowest step, that a moving and a resting camera need. The gap between
them keeps noise in the position from making it creep."""


def room_deg(ptz: PtzState, framing: FramingSettings, axis: int, direction: int) -> float:
    limits = (framing.pan_limits_deg, framing.tilt_limits_deg)[axis]
    if not limits:
        return math.inf
    return max(0.0, direction * (limits[direction > 0] - ptz.position(axis)))


def limited(ptz: PtzState, framing: FramingSettings, axis: int, step: int, moving: bool) -> int:
    room = room_deg(ptz, framing, axis, sign(step)) if step else math.inf
    if room == math.inf:
        return step
    speeds = ptz.response.speeds.picture_dps[axis]
    room /= ptz.position_per_picture_deg(axis)
    if room < speeds[0] * (STOP_S if moving else START_S):
        return 0
    return sign(step) * min(abs(step), nearest_step(room / APPROACH_S, speeds))
