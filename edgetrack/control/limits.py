"""Keeps the camera within its travel limits."""

import math
from dataclasses import replace

from edgetrack.control.curves import AXES, clamp, sign
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.framing.servo import nearest_step
from edgetrack.core.ptz import Action, Home, MoveBy, MoveTo, RecallPreset
from edgetrack.settings.framing import FramingSettings

APPROACH_S = 0.5
"""Speed towards a limit is held to what would reach it in this time. Shorter may overshoot."""
STOP_S, START_S = 0.15, 0.4
"""The room, as time at the slowest step, that a moving and a resting camera need. The gap between
them keeps noise in the position from making it creep."""
BEYOND_DEG = 1.0
"""A preset further outside than this is reported. Less blames one that was saved at the limit."""
_KEYS = ("pan_limits_deg", "tilt_limits_deg")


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


class Trips:
    """Limits moves to a position. Where a preset or home lies is known only once it is reached."""

    def __init__(self, ptz: PtzState) -> None:
        self._ptz = ptz
        self._goal: list[float] | None = None
        self._stored: str | None = None

    def forget(self) -> None:
        self._goal = self._stored = None

    def limited(self, place: Action, framing: FramingSettings, now_s: float) -> Action:
        ptz, before = self._ptz, self._goal
        if isinstance(place, Home | RecallPreset):
            self._goal = None
            self._stored = "home" if isinstance(place, Home) else f"preset {place.number}"
        if not isinstance(place, MoveTo | MoveBy):
            return place
        asked, self._goal, self._stored = [place.pan_deg, place.tilt_deg], [], None
        for axis in AXES:
            low, high = getattr(framing, _KEYS[axis]) or (-math.inf, math.inf)
            scale, start = ptz.per_reported[axis], 0.0
            if isinstance(place, MoveBy):
                start = here = ptz.position(axis)
                # A camera adds it either to where it is or to where it is still going.
                if before and (ptz.response.disturbed(now_s) or not ptz.reports(axis)):
                    start = before[axis]
                low, high = min(low - min(start, here), 0), max(high - max(start, here), 0)
            deg = asked[axis] * scale
            if not low <= deg <= high:
                deg = clamp(deg, low, high)
                asked[axis] = deg / scale
            self._goal.append(start + deg)
        return replace(place, pan_deg=asked[0], tilt_deg=asked[1])

    def problem(self, framing: FramingSettings, now_s: float) -> str | None:
        if self._stored is None or self._ptz.response.disturbed(now_s):
            return None
        for axis in AXES:
            limits, at = getattr(framing, _KEYS[axis]), self._ptz.position(axis)
            if limits and self._ptz.reports(axis) and abs(clamp(at, *limits) - at) > BEYOND_DEG:
                return (
                    f"{self._stored} lies beyond framing.{_KEYS[axis]}; save it again inside the "
                    "limits, or widen them"
                )
        self._stored = None
        return None
