"""Comparing histograms. A reference is kept as the square roots of its shares."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.tables import ONE_Q15, sqrt_q15

Ints = NDArray[np.int32]


@kernel
def to_roots(counts: Ints, roots_q15: Ints) -> None:
    """sqrt(count / total) for each bin; zeros for an empty histogram."""
    total = 0
    for index in range(len(counts)):
        total += counts[index]
    scale = (1 << 46) // max(total, 1)
    for index in range(len(counts)):
        roots_q15[index] = sqrt_q15((counts[index] * scale + (1 << 30)) >> 31)


@kernel
def bhattacharyya_q15(counts: Ints, roots_q15: Ints) -> int:
    """sum(sqrt(p * q)): 1 for the same shares, 0 for no common bin or no counts."""
    total = 0
    for index in range(len(counts)):
        total += counts[index]
    scale = (1 << 46) // max(total, 1)
    match = 0
    for index in range(len(counts)):
        if counts[index] != 0:
            match += sqrt_q15((counts[index] * scale + (1 << 30)) >> 31) * roots_q15[index]
    return min(match >> 15, ONE_Q15)


@kernel
def distance_q15(coefficient_q15: int) -> int:
    """The Bhattacharyya distance, sqrt(1 - coefficient)."""
    return sqrt_q15(ONE_Q15 - coefficient_q15)


@kernel
def blend(shares_q24: Ints, counts: Ints, rate_q15: int) -> None:
    """Move the shares towards those of `counts`. An empty histogram changes nothing."""
    total = 0
    for index in range(len(counts)):
        total += counts[index]
    if total == 0:
        return
    scale = (1 << 55) // total
    for index in range(len(counts)):
        share_q24 = (counts[index] * scale) >> 31
        shares_q24[index] += ((share_q24 - shares_q24[index]) * rate_q15) >> 15
