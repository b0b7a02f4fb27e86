"""The filter as published: a fixed model, its own kernel, and the appearance rule alone."""

import math

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.color.tracker import BORDERS, FOUND_SHARE, SIGMA, ColorTracker, count_below
from edgetrack.tracking.kernels.cloud import ASPECT, X, Y, to_box, to_state
from edgetrack.tracking.kernels.rng import below
from edgetrack.tracking.kernels.tables import ONE_Q15
from edgetrack.tracking.particles import SCOUTS, STEP_S, match_of, scatter, whole

MISSING_S = 2.5 * STEP_S
"""The paper's "couple of frames" without the target, after which it is watched for again."""
ASPECT_RANGE = 4
"""The half axes change freely; this only keeps an ellipse from becoming a line."""


class PublishedColor(ColorTracker):
    start_match = 0.0

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        steps = self._advance(frame, hints)
        cloud, count = self.cloud, self._settings.particles
        self._set_noise(math.sqrt(steps))
        cloud.advance(count, steps)
        if self._presence.state is not State.TRACKING:
            self._spread(frame, count // 2, count)
        self.scorer.use_round_kernel(max(int(cloud.mean[0, ASPECT]), 1) / 4096)
        self._measure(frame, cloud.states, count, cloud.costs_q15)
        cloud.settle(SIGMA)
        visible = count_below(cloud.costs_q15, count, int(self._limit_q15)) > FOUND_SHARE * count
        box, tracking = to_box(cloud.mean[0]), self._presence.state is State.TRACKING
        if visible:
            self._seen_s = frame.time_s
        visible = visible or (tracking and frame.time_s - self._seen_s < MISSING_S)
        match = match_of(self._cost_q15(frame, cloud.mean[0]))
        return self._presence.report(frame.time_s, box, match, visible, hints)

    def _begin(self, frame: Frame, box: Box) -> None:
        super()._begin(frame, box)
        self.scorer.use_round_kernel(self._aspect)
        low, high = self._aspect / ASPECT_RANGE, self._aspect * ASPECT_RANGE
        self.cloud.model[1:3, ASPECT] = low * 4096, high * 4096
        self._seen_s = frame.time_s

    def _spread(self, frame: Frame, start: int, stop: int) -> None:
        """Put these samples where the target may appear; the rest go on from their parents."""
        zones = self._zones or (BORDERS if self._watching else [Box(0, 0, 1, 1)])
        zone = frame.to_pixels(zones[below(self.cloud.rng, len(zones))])
        self.cloud.states[start] = to_state(self._presence.box)
        scatter(self.cloud.rng, self.cloud.states, start, stop, _fixed(zone))

    def _survey(self, frame: Frame, rate: float) -> None:
        """The appearance rule's limit, from the whole picture but for a selected target."""
        box = self._presence.box
        self._scouts[0] = to_state(box)
        scatter(self.cloud.rng, self._scouts, 0, SCOUTS, _fixed(whole(frame)))
        self._measure(frame, self._scouts, SCOUTS, self._costs_q15)
        gaps = abs(self._scouts[:, [X, Y]] / 256 - np.array(box.centre))
        costs_q15 = self._costs_q15[(gaps > (box.w / 2, box.h / 2)).any(axis=1)]
        self._limit_q15 = float(
            costs_q15.mean() - 2 * costs_q15.std() if len(costs_q15) else ONE_Q15
        )
        self._surveyed_s = frame.time_s


def _fixed(area: Box) -> tuple[int, int, int, int]:
    return int(area.x * 256), int(area.y * 256), int(area.w * 256), int(area.h * 256)
