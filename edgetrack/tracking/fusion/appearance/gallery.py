"""Views of the target and of what it was nearly mistaken for, and the template that parts them."""

import numpy as np

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Ints, Longs, Shorts, SignedBytes
from edgetrack.tracking.kernels.simd import (
    LANES,
    PAIRS,
    cast,
    full,
    load,
    maximum,
    minimum,
    pair_products,
    store,
    total,
)

VIEWS = 24
OTHERS = 72
"""Slots for the target and for mistakes, together a multiple of 16. More remembers longer; each
lesson reads them all."""
RIDGE, OTHER_RIDGE = 0.14, 1.2
"""How loosely the template fits each kind. More generalises further but parts people less."""
ANCHOR_WEIGHT = 0.22
"""What each chosen view counts for good, beside 1 for all learnt ones. More resists drift."""
MAX_ANCHORS = 8
_SLOTS = VIEWS + OTHERS
_RIDGE_Q12, _OTHER_RIDGE_Q12 = round(RIDGE * 4096), round(OTHER_RIDGE * 4096)


@kernel
def relate(views_q9: SignedBytes, fresh: Longs, gram_q12: Shorts) -> None:
    """Bring the products of the fresh slots with all slots up to date, two in each pass."""
    size = views_q9.shape[1]
    pair = np.empty((2, size), np.int16)
    for index in range(0, len(fresh), 2):
        first, second = fresh[index], fresh[min(index + 1, len(fresh) - 1)]
        for at in range(0, size, LANES):
            store(pair, at, load(views_q9, first * size + at, LANES))
            store(pair, size + at, load(views_q9, second * size + at, LANES))
        for other in range(_SLOTS):
            a = b = full(0, np.int32, PAIRS)
            for step in range(size // LANES):
                part = load(views_q9, other * size + step * LANES, LANES)
                a += pair_products(part, load(pair, step * LANES, LANES))
                b += pair_products(part, load(pair, size + step * LANES, LANES))
            gram_q12[first, other] = gram_q12[other, first] = (total(a) + 32) >> 6
            gram_q12[second, other] = gram_q12[other, second] = (total(b) + 32) >> 6


@kernel
def solve(gram_q12: Shorts, goals_q12: Ints, shares_q24: Ints, pulls_q12: Shorts) -> None:
    """Dual coordinate descent: views should score their goal, the others no more than theirs."""
    slack_q12, shared_q24 = np.full(_SLOTS, _OTHER_RIDGE_Q12), shares_q24.sum()
    for slot in range(VIEWS):
        slack_q12[slot] = _RIDGE_Q12 * shared_q24 // (shares_q24[slot] + 1) + 1
    for _ in range(6):
        for slot in range(_SLOTS):
            score_q24 = full(0, np.int32, PAIRS)
            for at in range(0, _SLOTS, LANES):
                products_q12 = load(gram_q12, slot * _SLOTS + at, LANES)
                score_q24 += pair_products(products_q12, load(pulls_q12, at, LANES))
            own_q12, scale_q12 = gram_q12[slot, slot], gram_q12[slot, slot] + slack_q12[slot]
            wanted_q24 = (goals_q12[slot] << 12) - total(score_q24) + own_q12 * pulls_q12[slot]
            pull_q12 = (wanted_q24 + (scale_q12 >> 1)) // scale_q12
            pulls_q12[slot] = min(max(pull_q12, -32767), 32767 if slot < VIEWS else 0)


@kernel
def combine(
    views_q9: SignedBytes, pulls_q12: Shorts, taper_q7: Shorts, weights_q14: Shorts
) -> None:
    """The sum of the views by their pulls, tapered. A cell has 32 entries."""
    size, used = views_q9.shape[1], np.flatnonzero(pulls_q12)
    sums_q21 = np.zeros(size, np.int32)
    for index in range(0, len(used), 2):
        first, second = used[index], used[min(index + 1, len(used) - 1)]
        one_q12, other_q12 = pulls_q12[first], pulls_q12[second] * (second != first)
        for step in range(size // LANES):
            at = step * LANES
            both = cast(load(views_q9, first * size + at, LANES), np.int32) * one_q12
            both += cast(load(views_q9, second * size + at, LANES), np.int32) * np.int16(other_q12)
            store(sums_q21, at, load(sums_q21, at, LANES) + both)
    tapers_q7 = taper_q7.reshape(-1)
    for cell in range(len(tapers_q7)):
        tapered = ((load(sums_q21, 32 * cell, 32) >> 5) * tapers_q7[cell] + 256) >> 9
        store(weights_q14, 32 * cell, minimum(maximum(tapered, -32767), 32767))


@kernel
def make_room(gram_q12: Shorts, first: int, share_q24: int, shares_q24: Ints) -> int:
    """Of the views from `first` on, the least needed hands its share to the one most like it.

    Gives its slot, which gets this share of the whole.
    """
    dropped, heir, least = first, first, 1 << 62
    for slot in range(first, VIEWS):
        shares_q24[slot] = shares_q24[slot] * ((1 << 24) - share_q24) >> 24
        nearest, likeness_q12 = slot, -4096
        for other in range(first, VIEWS):
            if other != slot and gram_q12[slot, other] > likeness_q12:
                nearest, likeness_q12 = other, gram_q12[slot, other]
        need = (4096 - likeness_q12) * shares_q24[slot]
        if need < least:
            dropped, heir, least = slot, nearest, need
    shares_q24[heir] += shares_q24[dropped]
    shares_q24[dropped] = share_q24
    return dropped


class PatchGallery:
    """The first slots hold the target: chosen views, which stay, then learnt ones, which fade.

    Each `new_` method gives a slot's array for the caller to fill before the next `fit`.
    """

    def __init__(self, taper_q7: Shorts) -> None:
        self.weights_q14 = np.zeros(32 * taper_q7.size, np.int16)
        self._taper_q7 = taper_q7
        self._views_q9 = np.zeros((_SLOTS, self.weights_q14.size), np.int8)
        self._gram_q12 = np.zeros((_SLOTS, _SLOTS), np.int16)
        self._goals_q12 = np.zeros(_SLOTS, np.int32)
        self._pulls_q12 = np.zeros(_SLOTS, np.int16)
        self._shares_q24 = np.zeros(VIEWS, np.int32)
        self._other_pulls: list[int] = [0] * OTHERS
        self._fresh: list[int] = []
        self._anchors = 0

    def new_anchor(self) -> SignedBytes:
        """A view to keep for good; when there are too many, the first two and the newest stay."""
        count = self._anchors
        slot = count if count < MAX_ANCHORS else 2 + (count - 2) % (MAX_ANCHORS - 2)
        self._anchors += 1
        self._shares_q24[slot] = round(ANCHOR_WEIGHT * (1 << 24))
        return self._take(slot, 4096)

    def new_view(self, share: float) -> SignedBytes:
        """It takes this share of the learnt weight, and the slot least needed."""
        first, share_q24 = min(self._anchors, MAX_ANCHORS), round(share * (1 << 24))
        return self._take(make_room(self._gram_q12, first, share_q24, self._shares_q24), 4096)

    def new_other(self, goal_q12: int) -> SignedBytes:
        """Something that should score no more than the goal; it replaces the one least needed."""
        index = self._other_pulls.index(max(self._other_pulls))
        self._other_pulls[index] = -1 << 16
        return self._take(VIEWS + index, goal_q12)

    def fit(self) -> None:
        relate(self._views_q9, np.array(self._fresh, np.int64), self._gram_q12)
        solve(self._gram_q12, self._goals_q12, self._shares_q24, self._pulls_q12)
        combine(self._views_q9, self._pulls_q12, self._taper_q7, self.weights_q14)
        self._fresh, self._other_pulls = [], self._pulls_q12[VIEWS:].tolist()

    def _take(self, slot: int, goal_q12: int) -> SignedBytes:
        self._fresh.append(slot)
        self._goals_q12[slot], self._pulls_q12[slot] = goal_q12, 0
        return self._views_q9[slot]  # type: ignore[no-any-return]
