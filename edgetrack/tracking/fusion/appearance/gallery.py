"""Views of the target and of what it was nearly mistaken for, and the template that parts them."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Floats

VIEWS = 24
OTHERS = 72
"""Slots for the target and for mistakes. More remembers longer; each lesson reads them all."""
RIDGE, OTHER_RIDGE = 0.14, 1.2
"""How loosely the template fits each kind. More generalises further but parts people less."""
ANCHOR_WEIGHT = 0.22
"""What each chosen view counts for good, beside 1 for all learnt ones. More resists drift."""
MAX_ANCHORS = 8
_STEPS = 512.0
"""Views have length 1 and are stored as bytes, in steps of 1/512."""
_F = np.float32


@kernel(fastmath=True)
def store(view: Floats, slot: int, stored: NDArray[np.int8], gram: Floats) -> None:
    """Put the view in a slot, and bring its products with all slots up to date."""
    target = stored[slot]
    for index in range(view.size):
        target[index] = np.int32(np.rint(min(max(view[index] * _F(_STEPS), _F(-127)), _F(127))))
    for other in range(len(stored)):
        source = stored[other]
        total = np.int32(0)
        for index in range(view.size):
            total = np.int32(total + np.int32(target[index]) * np.int32(source[index]))
        gram[slot, other] = gram[other, slot] = total / (_STEPS * _STEPS)


@kernel(fastmath=True)
def solve(gram: Floats, goals: Floats, slack: Floats, views: int, pulls: Floats) -> None:
    """Dual coordinate descent: views should score their goal, the others no more than theirs."""
    for _ in range(6):
        for slot in range(len(pulls)):
            products = gram[slot]
            score = _F(0)
            for other in range(len(pulls)):
                score += products[other] * pulls[other]
            error = goals[slot] - score - slack[slot] * pulls[slot]
            pull = pulls[slot] + error / (products[slot] + slack[slot])
            pulls[slot] = pull if slot < views else min(pull, _F(0))


@kernel(fastmath=True)
def combine(stored: NDArray[np.int8], pulls: Floats, weights: Floats) -> None:
    for index in range(weights.size):
        weights[index] = 0
    for slot in range(len(pulls)):
        if pulls[slot] != 0:
            source, pull = stored[slot], pulls[slot] / _F(_STEPS)
            for index in range(weights.size):
                weights[index] += pull * _F(source[index])


class Gallery:
    """The first slots hold the target: chosen views, which stay, then learnt ones, which fade."""

    def __init__(self, size: int) -> None:
        slots = VIEWS + OTHERS
        self.weights = np.zeros(size, np.float32)
        self._stored = np.zeros((slots, size), np.int8)
        self._gram = np.zeros((slots, slots), np.float32)
        self._goals = np.zeros(slots, np.float32)
        self._slack = np.full(slots, OTHER_RIDGE, np.float32)
        self._pulls = np.zeros(slots, np.float32)
        self._shares = np.zeros(VIEWS, np.float32)
        self._use = np.zeros(OTHERS, np.float32)
        self._anchors = 0

    def anchor(self, view: Floats) -> None:
        """Keep a view for good; when there are too many, the first two and the newest stay."""
        count = self._anchors
        slot = count if count < MAX_ANCHORS else 2 + (count - 2) % (MAX_ANCHORS - 2)
        self._anchors += 1
        self._put(view, slot, 1.0)
        self._shares[slot] = ANCHOR_WEIGHT

    def add_view(self, view: Floats, share: float) -> None:
        """The view takes this share of the learnt weight, and the slot least needed."""
        first = min(self._anchors, MAX_ANCHORS)
        shares = self._shares[first:]
        shares *= 1 - share
        likeness = self._gram[first:VIEWS, first:VIEWS].copy()
        np.fill_diagonal(likeness, -1)
        dropped = int(np.argmin((1 - likeness.max(axis=1)) * shares))
        shares[likeness[dropped].argmax()] += shares[dropped]
        shares[dropped] = share
        self._put(view, first + dropped, 1.0)

    def add_other(self, view: Floats, goal: float) -> None:
        """Something that should score no more than `goal`; it replaces the one least needed."""
        index = int(self._use.argmin())
        self._use[index] = np.inf
        self._put(view, VIEWS + index, goal)

    def fit(self) -> None:
        self._slack[:VIEWS] = RIDGE * self._shares.sum() / (self._shares + 1e-6)
        solve(self._gram, self._goals, self._slack, VIEWS, self._pulls)
        combine(self._stored, self._pulls, self.weights)
        self._use[:] = -self._pulls[VIEWS:]

    def _put(self, view: Floats, slot: int, goal: float) -> None:
        store(view, slot, self._stored, self._gram)
        self._goals[slot], self._pulls[slot] = goal, 0.0
