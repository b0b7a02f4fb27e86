"""A seeded integer random generator (SplitMix64) that gives the same draws on every machine."""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.jit import kernel

Rng = NDArray[np.uint64]

GAUSS_BITS = 12
_STEPS = 1 << GAUSS_BITS
_QUANTILES_Q12 = np.array(
    [round(NormalDist().inv_cdf((step + 0.5) / _STEPS) * 4096) for step in range(_STEPS)], np.int16
)


def new_rng(seed: int) -> Rng:
    return np.array([seed], np.uint64)


@kernel
def next_bits(rng: Rng) -> int:
    """63 random bits."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = rng[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def below(rng: Rng, limit: int) -> int:
    """Uniform in 0..limit-1, for a limit under 2**31."""
    return ((next_bits(rng) >> 31) * limit) >> 32


@kernel
def gauss_of_bits_q12(bits: int) -> int:
    """A standard normal draw from the lowest GAUSS_BITS; one `next_bits` is good for five."""
    return np.int64(_QUANTILES_Q12[bits & (_STEPS - 1)])  # type: ignore[return-value]


@kernel
def gauss_q12(rng: Rng) -> int:
    """A standard normal draw, within ±3.7."""
    return gauss_of_bits_q12(next_bits(rng))
