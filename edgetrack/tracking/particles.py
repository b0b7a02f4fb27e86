"""What the colour particle filters share: limits, the background's match and the search."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import ASPECT, COLUMNS, Cloud, W, X, Y, to_box, to_state
from edgetrack.tracking.kernels.rng import Rng, below, new_rng
from edgetrack.tracking.kernels.tables import ONE_Q15
from edgetrack.tracking.presence import Presence, ignored, sure

Ints = NDArray[np.int32]

STEP_S = 1 / 25
"""Rates and noise are given for a step of this length."""
MAX_STEPS = 6.0
"""A longer gap is predicted no further: the old velocity says little by then."""
SCOUTS = 200
SEARCH_SIDE = 10.0
"""The side of the window searched in one frame, in target sizes. Wider is sampled more thinly."""
SURVEY_S = 0.5
BACKGROUND_SHARE = 0.1
"""The background's match is the one that this share of it beats. Less declares a loss sooner."""
RIVAL_FADE = 0.1
"""How much of the best match elsewhere a survey forgets. Less takes fewer look-alikes."""
HOP_GAIN = 0.2
"""The confidence that another place must gain to draw the cloud. Less hops between decoys."""
PROBE, GROWTH = 1.2, 1.01
SLACK = 0.03
"""The confidence that a box PROBE times as large may cost. More lets it swell over the scene."""
SAME_PLACE = 0.2
"""An occluded target that shows again with this overlap need not beat its rivals."""
ASPECT_RANGE = 1.2


@kernel
def scatter(
    rng: Rng, states: Ints, start: int, stop: int, area_q8: tuple[int, int, int, int]
) -> None:
    """Copy the row `start` up to `stop`, with centres spread evenly over an area (x, y, w, h)."""
    for index in range(start, stop):
        for column in range(COLUMNS):
            states[index, column] = states[start, column]
        states[index, X] = area_q8[0] + below(rng, area_q8[2] + 1)
        states[index, Y] = area_q8[1] + below(rng, area_q8[3] + 1)


def match_of(cost_q15: int) -> float:
    """One minus the distance."""
    return 1 - math.sqrt(cost_q15 / ONE_Q15)


def whole(frame: Frame) -> Box:
    return Box(0, 0, frame.width, frame.height)


class ParticleTracker(ABC):
    """A method supplies its appearance model and one step of its filter."""

    first_match = 0.85
    """What the target is expected to match until that has been measured."""

    def __init__(self, capacity: int, seed: int) -> None:
        self.cloud = Cloud(new_rng(seed), capacity)
        self._seed = seed
        self._scouts = np.zeros((SCOUTS, COLUMNS), np.int32)
        self._costs_q15 = np.zeros(SCOUTS, np.int32)

    @abstractmethod
    def _learn(self, frame: Frame, box: Box) -> None:
        """Replace the appearance model. The cloud's limits are set, and may be changed."""

    @abstractmethod
    def _measure(self, frame: Frame, states: Ints, count: int, costs_q15: Ints) -> int:
        """Fill in squared distances; gives the view nearest to the last state."""

    @abstractmethod
    def _filter(self, frame: Frame, hints: Hints, steps: float) -> Estimate:
        """Move the cloud on to this frame and end with `_judge`."""

    def select(self, frame: Frame, box: Box) -> None:
        self._begin(frame, box)
        self._learn(frame, box)
        self._survey(frame, rate=1.0)

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        steps = self._advance(frame, hints)
        self.cloud.grow(hints.camera_zoom)
        if self._presence.state is not State.TRACKING:
            self._search(frame, hints)
        elif abs(frame.time_s - self._surveyed_s) > SURVEY_S:
            self._survey(frame, rate=0.5)
        estimate = self._filter(frame, hints, steps)
        if sure(estimate):
            self._probe_size(frame, steps)
        return estimate

    def _advance(self, frame: Frame, hints: Hints) -> float:
        """Take on a new frame; gives the steps since the last."""
        steps = min(max((frame.time_s - self._time_s) / STEP_S, 0.1), MAX_STEPS)
        self._time_s: float = frame.time_s
        self._presence.advance(frame, hints)
        return steps

    def _probe_size(self, frame: Frame, steps: float) -> None:
        """Grow while a larger box matches as well: a part of a target matches like the whole."""
        self._scouts[:2] = self.cloud.mean
        self._scouts[1, W] *= PROBE
        self._measure(frame, self._scouts, 2, self._costs_q15)
        loss = match_of(self._costs_q15[0]) - match_of(self._costs_q15[1])
        if loss < SLACK * (self._presence.usual - self._background):
            self.cloud.grow(GROWTH**steps)

    def _begin(self, frame: Frame, box: Box) -> None:
        cloud, aspect = self.cloud, box.h / box.w
        cloud.rng[0] = self._seed
        cloud.gather(to_state(box))
        self._presence = Presence(box, frame.time_s, self.first_match)
        self._time_s, self._aspect, self._background = frame.time_s, aspect, 0.0
        self._rival = 0.0
        speed_q8 = frame.width * 256 // 8
        cloud.model[:] = 0
        low, high, drift = cloud.model[1:]
        low[:4] = (0, 0, -speed_q8, -speed_q8)
        high[:4] = (frame.width * 256, frame.height * 256, speed_q8, speed_q8)
        low[W], high[W] = (
            4 * 256 * max(1, 1 / aspect),
            256 * min(frame.width, frame.height / aspect),
        )
        low[ASPECT], high[ASPECT] = aspect / ASPECT_RANGE * 4096, aspect * ASPECT_RANGE * 4096
        drift[X] = drift[Y] = 256

    def _judge(self, frame: Frame, hints: Hints, match: float, plausible: bool = True) -> Estimate:
        """`match` is that of the cloud's mean; a method's own test of presence is `plausible`."""
        box, presence = to_box(self.cloud.mean[0]), self._presence
        # To be picked up elsewhere it must stand out from its best rival, not only from the many.
        held = presence.state is not State.LOST and (
            presence.state is State.TRACKING or box.overlap(presence.box) > SAME_PLACE
        )
        confidence = presence.rate(match, self._background if held else self._rival)
        presence.judge(frame.time_s, box, match, confidence, hints, plausible)
        return Estimate(box, presence.confidence, presence.state)

    def _cost_q15(self, frame: Frame, state: list[int] | Ints) -> int:
        self._scouts[0] = state
        self._measure(frame, self._scouts, 1, self._costs_q15)
        return int(self._costs_q15[0])

    def _observer(self, frame: Frame, area: Box, scale: float = 1.0) -> None:
        """Measure boxes of the target's size, times `scale`, over a random window of the area."""
        rng, box = self.cloud.rng, self._presence.box
        side = SEARCH_SIDE * math.sqrt(box.area) * scale
        width, height = min(area.w, side), min(area.h, side)
        x = area.x + min(max(below(rng, int(area.w) + 1) - width / 2, 0), area.w - width)
        y = area.y + min(max(below(rng, int(area.h) + 1) - height / 2, 0), area.h - height)
        self._scouts[0] = to_state(box.scaled(scale, scale))
        window_q8 = (int(x * 256), int(y * 256), int(width * 256), int(height * 256))
        scatter(rng, self._scouts, 0, SCOUTS, window_q8)
        self._measure(frame, self._scouts, SCOUTS, self._costs_q15)

    def _survey_area(self, frame: Frame) -> Box:
        box = self._presence.box
        side = 0.8 * SEARCH_SIDE * math.sqrt(box.area)
        return Box.around(*box.centre, side, side).intersection(whole(frame))

    def _survey(self, frame: Frame, rate: float) -> None:
        """Learn how well the background around the target matches it."""
        box = self._presence.box
        self._observer(frame, self._survey_area(frame))
        # Scouts on the target itself are not background; a target that fills the frame has none.
        x, y = self._scouts[:, X] / 256 - box.centre[0], self._scouts[:, Y] / 256 - box.centre[1]
        costs_q15 = np.sort(self._costs_q15[(abs(x) > box.w / 2) | (abs(y) > box.h / 2)])
        self._learn_background(costs_q15, rate)
        self._surveyed_s = frame.time_s

    def _learn_background(self, sorted_costs_q15: Ints, rate: float) -> None:
        if len(sorted_costs_q15):
            found = match_of(sorted_costs_q15[int(len(sorted_costs_q15) * BACKGROUND_SHARE)])
            best = match_of(sorted_costs_q15[0])
            self._rival += (best - self._rival) * (1 if best > self._rival else RIVAL_FADE)
            self._background += (found - self._background) * rate

    def _search_area(self, frame: Frame) -> Box:
        return self._presence.search_area(frame)

    def _search(self, frame: Frame, hints: Hints) -> None:
        """Move the cloud to a scout, or to one of the people, that matches better than it does."""
        cloud, lost = self.cloud, self._presence.state is State.LOST
        area = self._search_area(frame)
        # Once lost, the target may come back nearer or farther away.
        self._observer(frame, area, 2 ** (below(cloud.rng, 101) / 100 - 0.5) if lost else 1.0)
        candidates = [self._scouts[self._costs_q15.argmin()].tolist()]
        for person in hints.people:
            for part in (person.head, person.body):
                box = Box(part.x, part.y, part.w, part.w * self._aspect)
                if min(box.w, box.h) >= 4 and area.contains(*box.centre):
                    candidates.append(to_state(box))
        to_beat = self._background
        if not ignored(to_box(cloud.mean[0]), hints):
            gain = HOP_GAIN * max(self._presence.usual - self._background, 0) * (not lost)
            to_beat = match_of(self._cost_q15(frame, cloud.mean[0])) + gain
        for state in candidates:
            match = match_of(self._cost_q15(frame, state))
            if match > to_beat and not ignored(to_box(self._scouts[0]), hints):
                to_beat = match
                cloud.gather(state)
