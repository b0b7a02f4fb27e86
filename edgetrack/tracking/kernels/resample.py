"""Weighing particles, and drawing the next generation."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.rng import Rng, next_bits
from edgetrack.tracking.kernels.tables import exp_neg_q15

Ints = NDArray[np.int32]


@kernel
def weigh(costs_q15: Ints, count: int, gain_q8: int, weights_q15: Ints) -> int:
    """weight = exp(-gain * (cost - least cost)); gives the index of the best.

    Taking off the least cost keeps poor matches from all rounding to zero.
    """
    best = 0
    for index in range(count):
        if costs_q15[index] < costs_q15[best]:
            best = index
    least = np.int64(costs_q15[best])
    for index in range(count):
        weights_q15[index] = exp_neg_q15(((costs_q15[index] - least) * gain_q8) >> 15)
    return best


@kernel
def resample(rng: Rng, weights: Ints, count: int, parents: Ints, drawn: int) -> None:
    """Systematic resampling: `drawn` indices in proportion to the first `count` weights."""
    total = 0
    for index in range(count):
        total += weights[index]
    if total == 0:
        for child in range(drawn):
            parents[child] = child * count // drawn
        return
    # Both sides are scaled by `drawn`, so the comb's step needs no division.
    tooth = next_bits(rng) % total
    index = 0
    reach = np.int64(weights[0]) * drawn
    for child in range(drawn):
        while reach <= tooth:
            index += 1
            reach += np.int64(weights[index]) * drawn
        parents[child] = index
        tooth += total
