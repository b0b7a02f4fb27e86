"""Learns the time from a command to the frame that shows it.

Each candidate delay has its own one-number filter for the camera's gain, so a wrong idea of the
speeds cannot lock in a wrong delay. The candidate that predicts the picture best wins.
"""

import math
from collections.abc import Sequence

from edgetrack.control.curves import ramp
from edgetrack.core.ptz import PtzModel

DELAYS_S = tuple(0.03 * n for n in range(1, 31))
CALIBRATED_SPREAD_S, GUESS_LATER_S, GUESS_SPREAD_S = 0.04, 0.08, 0.16
"""The doubt of a measured delay; and how much later, and with what doubt, a profile's is taken.
Less doubt is steadier at first, and slower to find the truth."""
GAIN_DRIFT, STEP_DRIFT, MOST_STEP_CHANGE, LEAST_GAIN = 0.0005, 0.1, 0.7, 0.15
"""Variance that a gain gets in each window, and for a change of step. More lets a wrong delay hide
behind a changing gain."""
FORGETTING, TELLING, WORST_FIT, SHARPNESS = 0.02, 3, -4, 0.8
"""The share of the scores lost in a window that tells the candidates apart by this many nats, the
most that one window costs, and how far the scores are believed. More forgetting follows a delay
that changes, and jitters."""
_FIRST_VARIANCE = 1.5**2


class DelayBank:
    def __init__(self, model: PtzModel) -> None:
        centre, width = model.video_delay_s, CALIBRATED_SPREAD_S
        if not model.calibrated:
            centre, width = centre + GUESS_LATER_S, GUESS_SPREAD_S
        self._prior = [-0.5 * min(((d - centre) / width) ** 2, 16) for d in DELAYS_S]
        self.restart()

    def restart(self) -> None:
        self._scores = [0.0] * len(DELAYS_S)
        self._gains = [[(1.0, _FIRST_VARIANCE, 0.0) for _ in DELAYS_S] for _ in range(2)]
        self._weigh()

    def update(
        self, axis: int, commanded: Sequence[float], observed: float, noise: float, weight: float
    ) -> None:
        """`commanded` is the profile's travel for each candidate; `noise` a variance."""
        fits, gains = [], self._gains[axis]
        for index, travel in enumerate(commanded):
            gain, variance, before = gains[index]
            if travel:
                # The profile's error differs from step to step.
                change = (
                    min(abs(math.log(abs(travel) / before)), MOST_STEP_CHANGE) if before else 0.0
                )
                variance += gain**2 * (GAIN_DRIFT + STEP_DRIFT * change**2)
            surprise, total = observed - gain * travel, noise + variance * travel**2
            # Heavy tails, so that one bad reading cannot rule a delay out.
            fits.append(-0.5 * math.log(total) - 2 * math.log1p(surprise**2 / total / 3))
            if travel:
                pull = variance * travel / max(total, surprise**2 / 9)
                gain = max(gain + pull * surprise, LEAST_GAIN)
                gains[index] = (gain, variance * (1 - pull * travel), abs(travel))
        best = max(fits)
        keep = 1 - FORGETTING * weight * ramp(best - min(fits), 0, TELLING)
        self._scores = [
            keep * score + weight * max(fit - best, WORST_FIT)
            for score, fit in zip(self._scores, fits, strict=True)
        ]
        self._weigh()

    def blur(self, commanded: Sequence[float]) -> float:
        """The variance of these travels that comes of not knowing the delay."""
        return sum(
            w * (each - commanded[self.best]) ** 2
            for w, each in zip(self._weights, commanded, strict=True)
        )

    def _weigh(self) -> None:
        totals = [a + b for a, b in zip(self._scores, self._prior, strict=True)]
        top = max(totals)
        weights = [math.exp(SHARPNESS * (total - top)) for total in totals]
        whole = sum(weights)
        self._weights = [weight / whole for weight in weights]
        self.delay_s = sum(w * d for w, d in zip(self._weights, DELAYS_S, strict=True))
        self.best = min(range(len(DELAYS_S)), key=lambda n: abs(DELAYS_S[n] - self.delay_s))
