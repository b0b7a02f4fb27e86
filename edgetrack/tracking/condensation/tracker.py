"""One frame of the filter: predict, measure, a second pass when unsure, adapt."""

import math
from dataclasses import replace

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.settings.tracker import CondensationSettings
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.camera_motion import CameraMotion
from edgetrack.tracking.condensation.diffusion import follow_camera
from edgetrack.tracking.condensation.measure import ARC, ProfileScorer
from edgetrack.tracking.kernels.cloud import ASPECT, W, to_state
from edgetrack.tracking.particles import SCOUTS, STEP_S, Ints, ParticleTracker, match_of
from edgetrack.tracking.presence import sure

PAPER_DIAGONAL_PX = math.hypot(352, 288)
SIGMA = 0.13
PEAK = 1 / (math.sqrt(2 * math.pi) * SIGMA)
SECOND_PASS_BELOW, RAISE_BELOW, ADAPT_FROM = 0.4, 0.2, 0.25
"""Thresholds on the weight of the estimate, which peaks at PEAK."""
SECOND_PASS_SHARE, RAISED_SHARE = 1.15, 1.6
START_SPREAD = 5.0
NOISE_PX = (3.0, 2.0, 2.0, 1.0)
"""Of position and velocity in one step, in a 352×288 frame."""
WIDTH_NOISE, ASPECT_NOISE = 0.01, 0.01
"""As shares. Colour says little about size, so more lets the box swell or shrink at random."""
ARC_NOISE, MAX_ARC = math.radians(9), math.radians(20)
HEAD_ASPECTS = (1.2, 1.8)
ADAPT_S = 0.5
"""How slowly a view follows the target's appearance. Shorter also learns the background."""
LEAST_PAN_PX = 6.0
"""In a step and a 352×288 frame. A slower pan that only the picture shows is left to the particles'
velocity: throwing them at every tremor of a camera costs more than it saves."""
CELLS = 18
"""Grid cells along the side of a square target. More is steadier and slower."""


def _looks_like_a_head(box: Box, frame: Frame) -> bool:
    chest_in_view = box.centre[1] + 1.7 * box.w < frame.height
    return chest_in_view and 1.1 <= box.h / box.w <= 1.9


def weight_of(match: float) -> float:
    return PEAK * math.exp(-((1 - match) ** 2) / (2 * SIGMA**2))


class CondensationTracker(ParticleTracker):
    second_pass_share = SECOND_PASS_SHARE
    least_pan_px = LEAST_PAN_PX
    second_pass_moves = False
    """Whether the second pass moves the particles on at their velocities once more."""

    def __init__(self, settings: CondensationSettings, seed: int) -> None:
        capacity = max(int(settings.particles * RAISED_SHARE), SCOUTS)
        super().__init__(capacity, seed)
        self.scorer = ProfileScorer(capacity, settings.faithful)
        self._settings = settings

    def add_view(self, frame: Frame, box: Box) -> None:
        self._cost_q15(frame, to_state(box))
        self.scorer.views.add(self.scorer.counts)

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        """A pan that the picture shows counts before the one in the hints."""
        shift = None
        if self._camera:
            motion = self._camera.measure(frame.image, self._presence.box, hints.camera_zoom)
            if motion and not hints.jumped:
                shift = motion[:2]
                steps = (frame.time_s - self._time_s) / STEP_S
                if math.hypot(*shift) >= self.least_pan_px * self._unit_px * steps:
                    hints = replace(hints, camera_shift=shift)
        return replace(self._update(frame, hints), scene_shift=shift)

    def _update(self, frame: Frame, hints: Hints) -> Estimate:
        return super().update(frame, hints)

    def _learn(self, frame: Frame, box: Box) -> None:
        profile, model = self._settings.profile, self.cloud.model
        head = profile == "head" or (profile == "auto" and _looks_like_a_head(box, frame))
        self.scorer.regions = 2 if head else 1
        self.scorer.counts[:] = 0
        self.scorer.views.clear()
        self.add_view(frame, box)
        self._camera = CameraMotion(frame.image) if self._settings.adaptive_diffusion else None
        self._unit_px = math.hypot(frame.width, frame.height) / PAPER_DIAGONAL_PX
        self._count, self._spread = self._settings.particles, START_SPREAD
        if head:
            model[1, ASPECT] = min(HEAD_ASPECTS[0], self._aspect) * 4096
            model[2, ASPECT] = max(HEAD_ASPECTS[1], self._aspect) * 4096
            model[1, ARC], model[2, ARC] = -MAX_ARC * 4096, MAX_ARC * 4096

    def _measure(self, frame: Frame, states: Ints, count: int, costs_q15: Ints) -> int:
        width, aspect = int(states[0, W]) / 256, self._aspect
        cell = width * min(math.sqrt(aspect) / CELLS, 1 / 4, aspect / 4)
        if states is self._scouts and count == SCOUTS:
            cell *= 2  # they are spread thinly over a wide window
        return self.scorer.measure(frame.image, states, count, max(1, round(cell)), costs_q15)

    def _filter(self, frame: Frame, hints: Hints, steps: float) -> Estimate:
        match, view = self._passes(frame, hints, steps)
        estimate = self._judge(frame, hints, match)
        if sure(estimate) and weight_of(match) >= ADAPT_FROM:
            self.scorer.views.adapt(
                view, self.scorer.counts, -math.expm1(-steps * STEP_S / ADAPT_S)
            )
        return estimate

    def _passes(self, frame: Frame, hints: Hints, steps: float) -> tuple[float, int]:
        usual = self._settings.particles
        self._set_noise(math.sqrt(steps))
        match, view = self._pass(frame, hints, self._count, steps, steps)
        if self._settings.second_pass and weight_of(match) < SECOND_PASS_BELOW:
            count = max(self._count, int(usual * self.second_pass_share))
            match, view = self._pass(frame, hints, count, steps, steps * self.second_pass_moves)
            if weight_of(match) < RAISE_BELOW:
                self._count = int(usual * RAISED_SHARE)
        if weight_of(match) > SECOND_PASS_BELOW:
            self._count = usual
        return match, view

    def _set_noise(self, scale: float) -> None:
        noise = self.cloud.model[0]
        for column, sigma_px in enumerate(NOISE_PX):
            noise[column] = sigma_px * self._unit_px * scale * self._spread * 256
        noise[W] = WIDTH_NOISE * self._presence.box.w * scale * 256
        noise[ASPECT] = ASPECT_NOISE * self._aspect * scale * 4096
        noise[ARC] = ARC_NOISE * scale * 4096
        self._spread = 1.0

    def _pass(
        self, frame: Frame, hints: Hints, count: int, steps: float, ahead: float
    ) -> tuple[float, int]:
        """Resample, predict and weigh; gives the match of the mean and the view nearest to it."""
        cloud = self.cloud
        cloud.advance(count, ahead)
        if self._settings.adaptive_diffusion:
            follow_camera(cloud, hints, self._unit_px, steps, ahead)
        self._measure(frame, cloud.states, count, cloud.costs_q15)
        cloud.settle(SIGMA)
        view = self._measure(frame, cloud.mean, 1, self._costs_q15)
        return match_of(self._costs_q15[0]), view
