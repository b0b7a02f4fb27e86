"""The filter, its appearance rule, and starting without a selection."""

import math

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.settings.tracker import ColorSettings
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.color.known import Known
from edgetrack.tracking.color.measure import BINS, HistogramScorer
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import ASPECT, VASPECT, VW, VX, VY, W, X, Y
from edgetrack.tracking.kernels.rng import below
from edgetrack.tracking.kernels.tables import ONE_Q15
from edgetrack.tracking.particles import STEP_S, Ints, ParticleTracker, match_of, whole
from edgetrack.tracking.presence import ignored, sure

SIGMA = 0.1
"""Smaller follows the best few particles: quicker, and more easily distracted."""
POSITION_NOISE, VELOCITY_NOISE = 0.15, 0.04
"""In target sizes a step. More keeps up with sudden moves and jitters more."""
SIZE_NOISE, GROWTH_NOISE, MAX_GROWTH = 0.007, 0.0005, 0.002
"""As shares a step. Colour says little about size, so more lets the ellipse shrink at random."""
FOUND_SHARE = 0.1
"""The share of the particles that must stand out from the background."""
FLOOR = 2
"""A sample stands out at least up to this multiple of the target's usual 1 - rho. Less loses a
target on a background of its own colours."""
START_MATCH = 0.72
"""What a known target must match (a coefficient of 0.92). Lower also starts on look-alikes."""
RESURVEY_S = 2.0
"""How often the background is measured again while a known target is watched for."""
BORDER = 0.15
"""How far in from the frame's edges a known target is watched for."""
BORDERS = (
    Box(0, 0, BORDER, 1),
    Box(1 - BORDER, 0, BORDER, 1),
    Box(0, 0, 1, BORDER),
    Box(0, 1 - BORDER, 1, BORDER),
)


@kernel
def count_below(costs_q15: Ints, count: int, limit_q15: int) -> int:
    found = 0
    for index in range(count):
        found += costs_q15[index] < limit_q15
    return found


class ColorTracker(ParticleTracker):
    first_match = 0.75
    start_match = START_MATCH

    def __init__(self, settings: ColorSettings, seed: int, known: Known | None = None) -> None:
        super().__init__(settings.particles, seed)
        self.scorer = HistogramScorer(settings.space)
        self._settings, self._known = settings, known
        self._zones = [Box(zone.x, zone.y, zone.w, zone.h) for zone in settings.entry_zones]
        self._watching: tuple[int, int] | None = None
        """The frame size, while the known target is watched for."""
        self._offered: tuple[float, Box] | None = None
        self._limit_q15 = float(ONE_Q15)

    def find_target(self, frame: Frame, hints: Hints = NO_HINTS) -> Box | None:
        """While nobody is selected: a box to select on this frame, once a target has appeared."""
        if self._settings.start == "face":
            faces = (each for each in hints.people if self._may_start(frame, each.head, hints))
            person = max(faces, key=lambda each: each.confidence, default=None)
            return person.head.intersection(whole(frame)) if person else None
        if self._known is None:
            return None
        if self._watching != (frame.width, frame.height):
            self._watch(frame, self._known)
        elif frame.time_s - self._surveyed_s > RESURVEY_S:
            self._survey(frame, rate=0.5)
        estimate = self.update(frame, hints)
        if estimate.state is not State.TRACKING:
            return None
        good = match_of(self._cost_q15(frame, self.cloud.mean[0])) >= self.start_match
        self._watching = None
        if not (good and self._may_start(frame, estimate.box, hints)):
            return None
        self._offered = (frame.time_s, estimate.box.intersection(whole(frame)))
        return self._offered[1]

    def select(self, frame: Frame, box: Box) -> None:
        offered, self._offered, self._watching = self._offered, None, None
        # What `find_target` found is already followed, by a better histogram than this box's.
        if not (offered and offered[0] == frame.time_s and offered[1].overlap(box) > 0.99):
            super().select(frame, box)

    def add_view(self, frame: Frame, box: Box) -> None:
        self.scorer.views.add(self.scorer.histogram(frame.image, box))

    def _may_start(self, frame: Frame, box: Box, hints: Hints) -> bool:
        inside = box.intersection(whole(frame))
        entered = not self._zones or any(
            frame.to_pixels(zone).contains(*box.centre) for zone in self._zones
        )
        return entered and min(inside.w, inside.h) > 4 and not ignored(box, hints)

    def _watch(self, frame: Frame, known: Known) -> None:
        height = max(known.height * frame.height, 4)
        width = max(height / known.aspect, 4)
        self._begin(frame, Box.around(0, 0, width, height))
        counts = np.zeros((1, BINS), np.int32)
        counts[0, list(known.bins)] = list(known.bins.values())
        self.scorer.views.clear()
        self.scorer.views.add(counts)
        self._allow_growth()
        self._presence.lose()
        self._watching = (frame.width, frame.height)
        self._survey(frame, rate=1.0)

    def _learn(self, frame: Frame, box: Box) -> None:
        self.scorer.views.clear()
        self.add_view(frame, box)
        self._allow_growth()

    def _allow_growth(self) -> None:
        self.cloud.model[3, W] = self.cloud.model[3, ASPECT] = 256

    def _measure(self, frame: Frame, states: Ints, count: int, costs_q15: Ints) -> int:
        return self.scorer.measure(frame.image, states, count, costs_q15)

    def _survey_area(self, frame: Frame) -> Box:
        return whole(frame) if self._watching else super()._survey_area(frame)

    def _learn_background(self, sorted_costs_q15: Ints, rate: float) -> None:
        super()._learn_background(sorted_costs_q15, rate)
        # The appearance rule, rho > mean + 2 deviations, as a limit on 1 - rho. A background much
        # like the target would put it out of reach, so it never asks for more than the usual match.
        limit_q15 = float(ONE_Q15)
        if len(sorted_costs_q15):
            limit_q15 = float(sorted_costs_q15.mean() - 2 * sorted_costs_q15.std())
        limit_q15 = max(limit_q15, FLOOR * (1 - self._presence.usual) ** 2 * ONE_Q15)
        self._limit_q15 += (limit_q15 - self._limit_q15) * rate

    def _search_area(self, frame: Frame) -> Box:
        rng, lost = self.cloud.rng, self._presence.state is State.LOST
        if self._watching or (lost and self._zones and below(rng, 2)):
            zones = self._zones or BORDERS
            return frame.to_pixels(zones[below(rng, len(zones))])
        return super()._search_area(frame)

    def _filter(self, frame: Frame, hints: Hints, steps: float) -> Estimate:
        cloud, count = self.cloud, self._settings.particles
        self._set_noise(math.sqrt(steps))
        cloud.advance(count, steps)
        self._measure(frame, cloud.states, count, cloud.costs_q15)
        cloud.settle(SIGMA)
        standing_out = count_below(cloud.costs_q15, count, int(self._limit_q15))
        view = self._measure(frame, cloud.mean, 1, self._costs_q15)
        match = match_of(self._costs_q15[0])
        estimate = self._judge(frame, hints, match, standing_out > FOUND_SHARE * count)
        if sure(estimate) and self._settings.adapt_s:
            rate = -math.expm1(-steps * STEP_S / self._settings.adapt_s)
            self.scorer.views.adapt(view, self.scorer.histogram(frame.image, estimate.box), rate)
        return estimate

    def _set_noise(self, scale: float) -> None:
        box, (noise, low, high, _) = self._presence.box, self.cloud.model
        size_q8 = math.sqrt(box.area) * 256
        noise[X] = noise[Y] = POSITION_NOISE * size_q8 * scale
        noise[VX] = noise[VY] = VELOCITY_NOISE * size_q8 * scale
        for size, rate, unit in ((W, VW, box.w * 256), (ASPECT, VASPECT, self._aspect * 4096)):
            noise[size], noise[rate] = SIZE_NOISE * unit * scale, GROWTH_NOISE * unit * scale
            low[rate], high[rate] = -MAX_GROWTH * unit, MAX_GROWTH * unit
