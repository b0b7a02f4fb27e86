"""The textbook trackers that the papers measure themselves against. For `eval` only."""

from collections.abc import Callable

from edgetrack.tracking.base import Tracker


# Imported on demand, so that listing the names loads no kernels.
def _mean_shift(seed: int) -> Tracker:
    from edgetrack.evaluation.baselines.mean_shift import MeanShift

    return MeanShift()


def _particle_filter(seed: int) -> Tracker:
    from edgetrack.evaluation.baselines.particle_filter import ParticleFilter

    return ParticleFilter(seed)


def _camshift(seed: int) -> Tracker:
    from edgetrack.evaluation.baselines.camshift import CamShift

    return CamShift()


def _klt(seed: int) -> Tracker:
    from edgetrack.evaluation.baselines.klt import Klt

    return Klt()


BASELINES: dict[str, Callable[[int], Tracker]] = {
    "meanshift": _mean_shift,
    "particle-filter": _particle_filter,
    "camshift": _camshift,
    "klt": _klt,
}
