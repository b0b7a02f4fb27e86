"""A set of weighted particles and its first-order motion model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.resample import resample, weigh
from edgetrack.tracking.kernels.rng import GAUSS_BITS, Rng, gauss_of_bits_q12, next_bits

Ints = NDArray[np.int32]

COLUMNS = 8
X, Y, VX, VY, W, ASPECT, VW, VASPECT = range(COLUMNS)
"""Centre and width in Q8 pixels, height over width in Q12, and their rates for one step."""


def to_state(box: Box) -> list[int]:
    (x, y), aspect = box.centre, box.h / box.w
    return [round(x * 256), round(y * 256), 0, 0, round(box.w * 256), round(aspect * 4096), 0, 0]


def to_box(state: Ints) -> Box:
    x, y, _, _, width, aspect, _, _ = state.tolist()
    return Box.around(x / 256, y / 256, width / 256, width * aspect / 2**20)


@kernel
def propagate(
    rng: Rng, old: Ints, parents: Ints, new: Ints, count: int, model: Ints, steps_q8: int
) -> None:
    """Move each parent on at its rates and add noise.

    The rows of `model` hold, for each column, its deviation, its lowest and highest value, and
    the share (Q8) of the column two further on that is added to it in one step.
    """
    for child in range(count):
        parent = np.uint32(parents[child])
        bits = 0
        for column in range(COLUMNS):
            bits = next_bits(rng) if column % 4 == 0 else bits >> GAUSS_BITS
            value = old[parent, column] + (
                (gauss_of_bits_q12(bits) * model[0, column] + 2048) >> 12
            )
            if column % 4 < 2:
                value += (old[parent, column + 2] * steps_q8 * model[3, column] + 32768) >> 16
            new[child, column] = min(max(value, model[1, column]), model[2, column])


@kernel
def weighted_mean(states: Ints, weights: Ints, count: int, mean: Ints) -> None:
    total = 0
    for index in range(count):
        total += weights[index]
    for column in range(COLUMNS):
        moment = 0
        for index in range(count):
            moment += np.int64(weights[index]) * states[index, column]
        mean[0, column] = (moment + total // 2) // total


@kernel
def rescale(states: Ints, count: int, factor_q16: int) -> None:
    for index in range(count):
        states[index, W] = (states[index, W] * factor_q16 + (1 << 15)) >> 16


class Cloud:
    """Owns every buffer, so that a frame allocates none."""

    def __init__(self, rng: Rng, capacity: int) -> None:
        self.rng = rng
        self.count = 0
        self.states = np.zeros((capacity, COLUMNS), np.int32)
        self.previous = np.zeros_like(self.states)
        self.parents = np.zeros(capacity, np.int32)
        self.costs_q15 = np.zeros(capacity, np.int32)
        self.weights_q15 = np.zeros(capacity, np.int32)
        self.mean = np.zeros((1, COLUMNS), np.int32)
        self.model = np.zeros((4, COLUMNS), np.int32)

    def gather(self, state: Sequence[int] | Ints) -> None:
        """Stake everything on one state; the next `advance` spreads it."""
        self.states[0] = self.mean[0] = state
        self.weights_q15[0] = self.count = 1

    def advance(self, count: int, steps: float) -> None:
        """Draw `count` particles by weight and predict them `steps` ahead."""
        resample(self.rng, self.weights_q15, self.count, self.parents, count)
        self.states, self.previous = self.previous, self.states
        self.count = count
        propagate(
            self.rng, self.previous, self.parents, self.states, count, self.model, int(steps * 256)
        )

    def grow(self, factor: float) -> None:
        """The next `advance` holds the widths to their limits again."""
        factor_q16 = round(min(max(factor, 0.25), 4) * 65536)
        rescale(self.states, self.count, factor_q16)
        rescale(self.mean, 1, factor_q16)

    def settle(self, sigma: float) -> int:
        """Turn costs (squared distances) into Gaussian weights and a mean; gives the best index."""
        best = weigh(self.costs_q15, self.count, round(128 / sigma**2), self.weights_q15)
        weighted_mean(self.states, self.weights_q15, self.count, self.mean)
        return best
