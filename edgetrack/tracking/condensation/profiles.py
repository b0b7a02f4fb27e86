"""The competing views of one target, each adapting but anchored to how it first looked."""

import numpy as np

from edgetrack.tracking.condensation.measure import BINS, VIEWS, Meter
from edgetrack.tracking.kernels.histogram import blend, to_roots
from edgetrack.tracking.kernels.tables import ONE_Q15

ANCHOR = 0.15
"""The first view's lasting share (kappa). More resists drift and follows changing light less."""
RETAINED = 0.15
"""The share of the profile that survives one step (lambda)."""


class Profiles:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._first = np.zeros((VIEWS, 2, BINS), np.int32)
        self._shares_q24 = np.zeros_like(self._first)
        self._added = 0

    def add(self) -> None:
        """Keep the histograms last measured. A full set loses its oldest but the selection."""
        meter = self._meter
        view = 1 + (self._added - 1) % (VIEWS - 1) if self._added else 0
        self._added += 1
        meter.views = min(self._added, VIEWS)
        self._first[view] = meter.counts
        self._shares_q24[view] = 0
        self._learn(view, 1.0)

    def adapt(self, view: int, steps: float) -> None:
        """Learn from the histograms last measured."""
        self._learn(view, 1 - RETAINED**steps)

    def _learn(self, view: int, rate: float) -> None:
        meter = self._meter
        for region in range(meter.regions):
            shares_q24 = self._shares_q24[view, region]
            blend(shares_q24, meter.counts[region], int(rate * ONE_Q15))
            anchor = ANCHOR * rate / (1 - RETAINED)  # the same balance at any frame rate
            blend(shares_q24, self._first[view, region], int(anchor * ONE_Q15))
            to_roots(shares_q24, meter.roots_q15[view, region])
