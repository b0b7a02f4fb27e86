"""Tells when the target has stood on one spot before a still camera for a while."""

import math

from edgetrack.core.target import Observation

STANDING_S = 2.0
"""Shorter saves more between a speaker's steps, and changes the frame rate more often."""
SWAY = 0.25
"""How far the box may stray, in its own heights. More takes the first step at the lower rate."""
TURN = 0.01
"""How far the picture may shift or zoom, as a share of it."""


class Standing:
    def __init__(self) -> None:
        self._first: Observation | None = None
        self._latest_s = 0.0

    def watch(self, observation: Observation) -> None:
        self._latest_s = observation.time_s
        if not observation.is_sure:
            self._first = None
        elif self._first is None or _has_moved(self._first, observation):
            self._first = observation

    def __bool__(self) -> bool:
        return self._first is not None and self._latest_s - self._first.time_s > STANDING_S


def _has_moved(first: Observation, observation: Observation) -> bool:
    if not (first.box and observation.box) or first.target_id != observation.target_id:
        return True
    shift = observation.scene.since(first.scene)
    (x0, y0), (x, y) = first.box.centre, observation.box.centre
    strayed = math.hypot((x - x0) * observation.aspect, y - y0) > SWAY * min(first.box.h, 1)
    return strayed or max(abs(shift.x), abs(shift.y), abs(shift.zoom - 1)) > TURN
