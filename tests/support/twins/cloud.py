"""The particle set in floating point, in the same units as the integer one."""

import numpy as np

from edgetrack.tracking.kernels.cloud import COLUMNS, VW, VX, W, X


def drifted(states, model, steps):
    moved = states.astype(float)
    for column, rate in ((X, VX), (W, VW)):
        share = steps * model[3, column : column + 2] / 256
        moved[:, column : column + 2] += states[:, rate : rate + 2] * share
    return moved


def weights(costs, sigma):
    return np.exp(-(costs - costs.min()) / (2 * sigma**2))


class FloatCloud:
    def __init__(self, integer):
        self.rng, self.model = integer.rng, integer.model
        self.random = np.random.default_rng(0)
        self.costs_q15 = integer.costs_q15.astype(float)

    def gather(self, state):
        self.states, self.weights, self.count = np.array([state], float), np.ones(1), 1
        self.mean = self.states.astype(np.int32)

    def advance(self, count, steps):
        reach = np.cumsum(self.weights)
        parents = np.searchsorted(
            reach, (np.arange(count) + self.random.random()) / count * reach[-1]
        )
        noise = self.random.standard_normal((count, COLUMNS)) * self.model[0]
        moved = drifted(self.states[parents], self.model, steps) + noise
        self.states, self.count = moved.clip(self.model[1], self.model[2]), count

    def grow(self, factor):
        self.states[:, W] *= factor
        self.mean[:, W] = self.mean[:, W] * factor

    def settle(self, sigma):
        self.weights = weights(self.costs_q15[: self.count] / 2**15, sigma)
        self.mean = np.rint([self.weights @ self.states / self.weights.sum()]).astype(np.int32)
        return self.weights.argmax()
