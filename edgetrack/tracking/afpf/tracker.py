"""Samples wherever the target may have gone, and keeps the best one."""

import math
from dataclasses import replace

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.settings.tracker import AfpfSettings
from edgetrack.tracking.afpf.flow import GROUPS, STOP_PX, Flow, FlowResult
from edgetrack.tracking.afpf.measure import MEASURES, SampleScorer
from edgetrack.tracking.base import Estimate, Hints
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import ASPECT, W, X, Y, to_box
from edgetrack.tracking.kernels.tables import ONE_Q15, exp_neg_q15, sqrt_q15
from edgetrack.tracking.particles import STEP_S, Ints, ParticleTracker, match_of

WIDE_NOISE, FINE_NOISE = 0.2, 0.06
"""Of the first samples (a step) and of the second, in target sizes."""
SIZE_NOISE = 0.005
"""As a share a step. Colour says little about size, so more lets the ellipse shrink at random."""
NEAR_SHARE = 0.5
"""The share of the first samples that stays around the last position."""
ETA = 0.85
"""The share of the usual score below which the target counts as unseen, so the camera stays."""
JUMP_COST = 0.08
"""What a distant sample must gain in score. More ignores look-alikes, and real jumps."""
REACH = 0.3
"""From how many target sizes a step a sample counts as distant."""
VELOCITY_S = 0.3
"""How long the target's own velocity is averaged. Shorter follows turns, and jitter."""
SIGMA = 0.03

Prior = tuple[int, int, int, int]
"""A Gaussian membership: x, y and twice the variance in pixels, then its weight in Q15."""


@kernel
def add_priors(states: Ints, count: int, costs_q15: Ints, priors: tuple[Prior, Prior]) -> None:
    for index in range(count):
        lack_q15 = sqrt_q15(costs_q15[index])
        for x, y, spread, weight_q15 in priors:
            dx, dy = (states[index, X] >> 8) - x, (states[index, Y] >> 8) - y
            near_q15 = exp_neg_q15(((dx * dx + dy * dy) << 8) // spread)
            lack_q15 += ((ONE_Q15 - near_q15) * weight_q15) >> 15
        costs_q15[index] = (lack_q15 * lack_q15) >> 15


def centre_prior(frame: Frame, hints: Hints) -> Prior:
    """Nearness to the centre is one more membership, but only while the camera follows."""
    weight_q15 = ONE_Q15 // MEASURES if hints.following else 0
    return frame.width // 2, frame.height // 2, frame.width * frame.height // 2, weight_q15


class FuzzyTracker(ParticleTracker):
    first_match = 0.9

    def __init__(self, settings: AfpfSettings, seed: int) -> None:
        super().__init__(max(settings.samples, GROUPS + 4), seed)
        self.scorer = SampleScorer(settings.faithful)
        self._samples = settings.samples

    def add_view(self, frame: Frame, box: Box) -> None:
        self.scorer.add(frame.image, box)

    def _learn(self, frame: Frame, box: Box) -> None:
        self.scorer.added = 0
        self.add_view(frame, box)
        self._flow = Flow(frame.image, STOP_PX)
        self._velocity = (0.0, 0.0)

    def _measure(self, frame: Frame, states: Ints, count: int, costs_q15: Ints) -> int:
        self.scorer.measure(frame.image, states, count, costs_q15)
        return 0

    def _filter(self, frame: Frame, hints: Hints, steps: float) -> Estimate:
        cloud, last = self.cloud, to_box(self.cloud.mean[0])
        motion = self._flow.measure(frame.image, last)
        if hints.jumped:
            motion = FlowResult(None, [])
        was_tracking = self._presence.state is State.TRACKING
        (x, y), (dx, dy) = last.centre, motion.shift or hints.camera_shift or (0.0, 0.0)
        ahead = (
            min(max(x + dx + self._velocity[0] * steps, 0), frame.width),
            min(max(y + dy + self._velocity[1] * steps, 0), frame.height),
        )
        places = [ahead, (x, y), *motion.regions]
        if hints.following and math.hypot(dx, dy) > 1:
            places.append((frame.width / 2, frame.height / 2))
        self._seed_at(places)

        size_px, scale = math.sqrt(self._presence.box.area), math.sqrt(steps)
        centre = centre_prior(frame, hints)
        reach_px = REACH * size_px * scale + math.dist(ahead, (x, y)) / 2
        near = (int(ahead[0]), int(ahead[1]), int(2 * reach_px**2) + 1, int(JUMP_COST * ONE_Q15))
        cloud.model[0, W] = SIZE_NOISE * scale * last.w * 256
        cloud.model[0, ASPECT] = SIZE_NOISE * scale * self._aspect * 4096
        wide = self._samples * 2 // 3
        best = self._sample(frame, wide, WIDE_NOISE * scale * size_px, (centre, near))
        cloud.gather(cloud.states[best])
        # The best sample alone would jitter, so the result is the mean of a second round about it.
        self._sample(frame, self._samples - wide, FINE_NOISE * size_px, (centre, near))

        match = match_of(self._cost_q15(frame, cloud.mean[0]))
        estimate = self._judge(frame, hints, match, match >= ETA * self._presence.usual)
        if was_tracking and estimate.state is State.TRACKING:
            (vx, vy), (new_x, new_y) = self._velocity, estimate.box.centre
            gain = -math.expm1(-steps * STEP_S / VELOCITY_S) / steps
            self._velocity = (vx + (new_x - ahead[0]) * gain, vy + (new_y - ahead[1]) * gain)
        else:
            self._velocity = (0.0, 0.0)
        return replace(estimate, scene_shift=motion.shift)

    def _sample(
        self, frame: Frame, count: int, noise_px: float, priors: tuple[Prior, Prior]
    ) -> int:
        cloud = self.cloud
        cloud.model[0, X] = cloud.model[0, Y] = noise_px * 256
        cloud.advance(count, 0)
        self._measure(frame, cloud.states, count, cloud.costs_q15)
        add_priors(cloud.states, count, cloud.costs_q15, priors)
        return cloud.settle(SIGMA)

    def _seed_at(self, places: list[tuple[float, float]]) -> None:
        """Make the places the parents of the next samples; the first two get NEAR_SHARE."""
        cloud = self.cloud
        cloud.count = len(places)
        for index, (x, y) in enumerate(places):
            cloud.states[index] = cloud.mean[0]
            cloud.states[index, X], cloud.states[index, Y] = x * 256, y * 256
            share = NEAR_SHARE / 2 if index < 2 else (1 - NEAR_SHARE) / max(len(places) - 2, 3)
            cloud.weights_q15[index] = share * ONE_Q15
