"""A plain bootstrap filter with the `afpf` method's model and number of samples.

It has a random walk and nothing else, so the comparison shows what afpf's sampling adds.
"""

import math

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.settings.tracker import AfpfSettings
from edgetrack.tracking.afpf import tracker as afpf
from edgetrack.tracking.afpf.measure import SampleScorer
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.kernels.cloud import Cloud, W, X, Y, to_box, to_state
from edgetrack.tracking.kernels.rng import new_rng
from edgetrack.tracking.particles import MAX_STEPS, STEP_S, match_of


class ParticleFilter:
    def __init__(self, seed: int) -> None:
        self._samples = AfpfSettings().samples
        self._cloud, self._meter = Cloud(new_rng(seed), self._samples), SampleScorer()
        # Compiled here, so that no timed frame pays for it.
        blank = Frame(np.zeros((8, 8, 3), np.uint8), 0.0)
        self.select(blank, Box(0, 0, 4, 4))
        self.update(blank)

    def select(self, frame: Frame, box: Box) -> None:
        cloud = self._cloud
        cloud.gather(to_state(box))
        cloud.model[1] = cloud.model[2] = cloud.mean[0]
        cloud.model[1, [X, Y, W]] = 0, 0, 4 * 256
        cloud.model[2, [X, Y, W]] = frame.width * 256, frame.height * 256, frame.width * 256
        self._meter.added, self._time_s = 0, frame.time_s
        self.add_view(frame, box)

    def add_view(self, frame: Frame, box: Box) -> None:
        self._meter.add(frame.image, box)

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        cloud, last = self._cloud, to_box(self._cloud.mean[0])
        scale = math.sqrt(min(max((frame.time_s - self._time_s) / STEP_S, 0.1), MAX_STEPS))
        self._time_s = frame.time_s
        cloud.model[0, [X, Y]] = afpf.WIDE_NOISE * scale * math.sqrt(last.area) * 256
        cloud.model[0, W] = afpf.SIZE_NOISE * scale * last.w * 256
        cloud.advance(self._samples, 0)
        self._meter.measure(frame.image, cloud.states, cloud.count, cloud.costs_q15)
        best = cloud.settle(afpf.SIGMA)
        return Estimate(to_box(cloud.mean[0]), match_of(cloud.costs_q15[best]), State.TRACKING)
