"""When the detector runs and how often it sweeps the room, for each state of the lock."""

import itertools
import math
from typing import NamedTuple

from edgetrack.core.geometry import Box
from edgetrack.core.target import Lock, Observation
from edgetrack.people.detection import windows

INTERVAL_S = 0.155
"""Between passes at the full rate, which is that of the frames that the daemon offers."""
SMALLEST = 0.15
"""The height, as a share of the frame's, of the smallest people who are looked for unasked."""


class Effort(NamedTuple):
    interval_s: float
    """Between passes. Longer saves the processor, and notices later that the patch has slipped."""
    sweep_s: float
    """Between looks at the rest of the room. Longer lists newcomers later."""
    described: int
    """The most people who are described in a pass."""
    routine: bool = False
    """It may wait while the budget is short."""


WATCHING = Effort(2 * INTERVAL_S, 0.0, 2, routine=True)
"""Nobody is selected."""
CALM = Effort(2 * INTERVAL_S, 0.9, 2, routine=True)
"""The target is locked, and nobody is near."""
THING = Effort(6 * INTERVAL_S, 0.0, 1, routine=True)
"""The selection has long been on nobody."""
CLOSE = Effort(INTERVAL_S, 1.0, 3)
NEARBY = Effort(INTERVAL_S, 0.4, 4)
SEARCH = Effort(INTERVAL_S, 0.0, 4)
BY_LOCK = {
    Lock.PIXELS: CLOSE,
    Lock.LOCKED: CLOSE,
    Lock.CHECKING: CLOSE,
    Lock.DOUBTED: CLOSE,
    Lock.OCCLUDED: NEARBY,
    Lock.LOST: SEARCH,
}


class Schedule:
    def __init__(self) -> None:
        self.enough: Effort | None = None
        """What the last pass found to be enough, for as long as the tracker stays sure."""
        self._passed_s = self._swept_s = -math.inf
        self._target_id: int | None = None
        self._turns = itertools.count()

    def effort(self, observation: Observation) -> Effort:
        if observation.target_id is None:
            return self.enough if self.enough is SEARCH else WATCHING
        is_same = observation.target_id == self._target_id
        holds = is_same and (observation.is_sure or self.enough is not CALM)
        return self.enough if self.enough and holds else BY_LOCK[observation.lock]

    def is_due(self, observation: Observation, early_s: float) -> bool:
        is_new = observation.target_id not in (None, self._target_id)
        waited_s = observation.time_s - self._passed_s + early_s
        return is_new or not 0 <= waited_s < self.effort(observation).interval_s

    def begin(self, observation: Observation, bounds: Box, stature: float | None) -> list[Box]:
        """Notes a pass, and gives the window of the room that it takes in, if one is due."""
        sweep_s = self.effort(observation).sweep_s
        self._passed_s, self._target_id = observation.time_s, observation.target_id
        if 0 <= observation.time_s - self._swept_s < sweep_s:
            return []
        self._swept_s = observation.time_s
        sweep = windows.sweep(bounds, stature or SMALLEST * bounds.h)
        return [sweep[next(self._turns) % len(sweep)]]
