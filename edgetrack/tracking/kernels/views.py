"""The competing views of one target, each adapting but anchored to how it first was."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.kernels.histogram import blend, to_roots
from edgetrack.tracking.kernels.tables import ONE_Q15

VIEWS = 4
ANCHOR = 0.4
"""The first sample's lasting share. More resists drift and follows changing light less."""


def slot_for(added: int) -> int:
    """Where a new view goes: a full set loses its oldest, but never the selection."""
    return 1 + (added - 1) % (VIEWS - 1) if added else 0


class Views:
    """Each view has one histogram for each region."""

    def __init__(self, regions: int, bins: int) -> None:
        self.roots_q15 = np.zeros((VIEWS, regions, bins), np.int32)
        self._first = np.zeros_like(self.roots_q15)
        self._shares_q24 = np.zeros_like(self.roots_q15)
        self._added = 0

    @property
    def count(self) -> int:
        return min(self._added, VIEWS)

    def clear(self) -> None:
        self._added = 0

    def add(self, counts: NDArray[np.int32]) -> None:
        view = slot_for(self._added)
        self._added += 1
        self._first[view] = counts
        self._shares_q24[view] = 0
        self.adapt(view, counts, 1.0)

    def adapt(
        self, view: int, counts: NDArray[np.int32], rate: float, lasting: float = ANCHOR
    ) -> None:
        """Replace a share `rate` of the view: `lasting` of that by its first sample, and the rest
        by `counts`."""
        anchor = rate * lasting
        for region in range(len(counts)):
            shares_q24 = self._shares_q24[view, region]
            blend(shares_q24, counts[region], round((rate - anchor) / (1 - anchor) * ONE_Q15))
            blend(shares_q24, self._first[view, region], round(anchor * ONE_Q15))
            to_roots(shares_q24, self.roots_q15[view, region])
