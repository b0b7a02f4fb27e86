"""The filter as published: one round of samples, of which the best is the target."""

import math
from dataclasses import replace

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.tracking.afpf.flow import Flow
from edgetrack.tracking.afpf.tracker import ETA, WIDE_NOISE, FuzzyTracker, centre_prior
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.kernels.cloud import ASPECT, W, to_box
from edgetrack.tracking.particles import match_of

STOP_PX = 0.3
SIZE_NOISE = 0.02
"""As a share a step: about the 5 % a frame that the paper gives for its plain filter."""
_NO_PRIOR = (0, 0, 1, 0)


class PublishedFuzzy(FuzzyTracker):
    def _learn(self, frame: Frame, box: Box) -> None:
        super()._learn(frame, box)
        self._flow = Flow(frame.image, STOP_PX)
        self._first_score: float | None = None

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        scale = math.sqrt(self._advance(frame, hints))
        cloud, last = self.cloud, to_box(self.cloud.mean[0])
        motion = self._flow.measure(frame.image, last)
        moving = hints.following and math.hypot(*(motion.shift or hints.camera_shift or (0, 0))) > 1
        place = (frame.width / 2, frame.height / 2) if moving else last.centre
        self._seed_at([place, place, *motion.regions])
        cloud.model[0, W] = SIZE_NOISE * scale * last.w * 256
        cloud.model[0, ASPECT] = SIZE_NOISE * scale * self._aspect * 4096
        noise_px = WIDE_NOISE * scale * math.sqrt(last.area)
        best = self._sample(frame, self._samples, noise_px, (centre_prior(frame, hints), _NO_PRIOR))
        score = max(match_of(cloud.costs_q15[best]), 1e-6)
        cloud.gather(cloud.states[best])
        self._first_score = self._first_score or score
        share, box = score / self._first_score, to_box(cloud.mean[0])
        estimate = self._presence.report(frame.time_s, box, share, share >= ETA, hints)
        return replace(estimate, scene_shift=None if hints.jumped else motion.shift)
