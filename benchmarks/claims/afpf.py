"""Varcheie and Bilodeau: the fuzzy filter against three others at low frame rates."""

from collections.abc import Iterator

from benchmarks.claims.finding import Finding, Options, contest
from edgetrack.core.frame import Frame
from edgetrack.core.target import State
from edgetrack.evaluation.baselines.particle_filter import ParticleFilter
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.kernels.cloud import W, X, Y, to_box
from edgetrack.tracking.kernels.rng import below

MOVING_CAMERA = (
    *("Basketball", "BlurBody", "BoBoT-person", "Bolt", "David", "DragonBaby"),
    *("Jogging1", "Skiing", "Soccer", "Surfer", "UAV-person12_1"),
)


class Everywhere(ParticleFilter):
    """The plain filter as the paper ran it: samples all over the picture, and the best one."""

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        cloud = self._cloud
        cloud.model[0, W] = 0.05 * cloud.mean[0, W]
        cloud.advance(self._samples, 0)
        for index in range(cloud.count):
            # Denser towards the middle, as the mean of two even draws is.
            for axis, side in ((X, frame.width), (Y, frame.height)):
                cloud.states[index, axis] = 128 * (below(cloud.rng, side) + below(cloud.rng, side))
        self._meter.measure(frame.image, cloud.states, cloud.count, cloud.costs_q15)
        cloud.gather(cloud.states[cloud.costs_q15.argmin()])
        return Estimate(to_box(cloud.mean[0]), 1.0, State.TRACKING)


def findings(options: Options) -> Iterator[Finding]:
    trackers = {name: tracker_factory(name) for name in ("afpf", "particle-filter")}
    trackers["the paper's plain filter"] = Everywhere
    trackers |= {name: tracker_factory(name) for name in ("camshift", "klt")}
    for every in (3, 5):
        claim = f"it beats a plain filter, CamShift and KLT at {30 // every} fps, camera moving"
        yield contest(claim, trackers, MOVING_CAMERA, options, every=every)
