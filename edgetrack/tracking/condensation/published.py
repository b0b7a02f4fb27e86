"""The filter with the paper's own constants, and no search beyond the particles' diffusion."""

from edgetrack.core.frame import Frame
from edgetrack.tracking.base import Estimate, Hints
from edgetrack.tracking.condensation.measure import ARC
from edgetrack.tracking.condensation.tracker import (
    ADAPT_FROM,
    HEAD_ASPECTS,
    RAISE_BELOW,
    CondensationTracker,
    weight_of,
)
from edgetrack.tracking.kernels.cloud import ASPECT, W, to_box

WIDTH_NOISE_PX = 1.5
"""In one step, in a 352×288 frame."""
ASPECT_NOISE = 0.2
"""Of a head in one step; any other box gets as large a share of its own aspect."""
KAPPA, LAMBDA = 0.15, 0.15
"""The shares of the first profile, and of the last one in the rest, in each new profile."""


class PublishedCondensation(CondensationTracker):
    least_pan_px = 0.0
    second_pass_moves = True

    def _update(self, frame: Frame, hints: Hints) -> Estimate:
        match, view = self._passes(frame, hints, self._advance(frame, hints))
        weight = weight_of(match)
        if weight >= ADAPT_FROM:
            rate = 1 - (1 - KAPPA) * LAMBDA
            self.scorer.views.adapt(view, self.scorer.counts, rate, KAPPA / rate)
        # The paper shows losses but gives no threshold, so its lowest one serves.
        box = to_box(self.cloud.mean[0])
        return self._presence.report(frame.time_s, box, weight, weight >= RAISE_BELOW, hints)

    def _set_noise(self, scale: float) -> None:
        spread, noise = self._spread, self.cloud.model[0]
        super()._set_noise(scale)
        share = 1 if self.scorer.regions == 2 else 2 * self._aspect / sum(HEAD_ASPECTS)
        noise[W] = WIDTH_NOISE_PX * self._unit_px * scale * spread * 256
        noise[ASPECT] = ASPECT_NOISE * share * scale * spread * 4096
        noise[ARC] *= spread
