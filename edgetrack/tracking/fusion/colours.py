"""The target's colours in horizontal bands, weighed against those of its surroundings."""

import math

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.arrays import Bytes, Floats, Ints
from edgetrack.tracking.fusion.window import Window
from edgetrack.tracking.jit import kernel

BANDS = 4
LEVELS, TINTS = 12, 11
BINS = LEVELS * TINTS * TINTS
SHARED = 0.25
"""How much of the other bands' colour a band accepts. More forgives bending and turning."""
_F = np.float32

_LEVEL = np.minimum((np.arange(256) / 255) ** 0.7 * LEVELS, LEVELS - 1).astype(np.int32)
# Clothes are mostly dull, so the steps are finest near grey.
_TINT = np.digitize(np.arange(-255, 256), [-80, -48, -27, -13, -4, 5, 14, 28, 49, 81]).astype(
    np.int32
)


@kernel
def to_bins(patch: Bytes, left: float, top: float, right: float, bottom: float, bins: Ints) -> None:
    """One colour bin for every 2 × 2 patch pixels; BINS beyond the edges, which are in cells."""
    for row in range(bins.shape[0]):
        y = np.uint64(2 * row + 1)
        for column in range(bins.shape[1]):
            x = np.uint64(2 * column + 1)
            one = np.uint64(1)
            blue = (np.int64(patch[0, y, x]) + patch[0, y + one, x + one]) >> 1
            green = (np.int64(patch[1, y, x]) + patch[1, y + one, x + one]) >> 1
            red = (np.int64(patch[2, y, x]) + patch[2, y + one, x + one]) >> 1
            level = _LEVEL[np.uint64((blue + 2 * green + red) >> 2)]
            warm = _TINT[np.uint64(red - green + 255)]
            cold = _TINT[np.uint64(blue - ((red + green) >> 1) + 255)]
            inside = 2 * left <= column + 0.5 <= 2 * right and 2 * top <= row + 0.5 <= 2 * bottom
            bins[row, column] = (level * TINTS + warm) * TINTS + cold if inside else BINS


@kernel(fastmath=True)
def count_colours(
    bins: Ints, x: float, y: float, w: float, h: float, around: float, counts: Floats
) -> None:
    """Histograms of the box's bands, its middle counting most, and last of what surrounds it."""
    for band in range(BANDS + 1):
        for index in range(BINS + 1):
            counts[band, index] = 0
    for row in range(max(int(y - around), 0), min(int(y + h + around), bins.shape[0])):
        down = (row + 0.5 - y) / h
        for column in range(max(int(x - around), 0), min(int(x + w + around), bins.shape[1])):
            along = (column + 0.5 - x) / w
            if 0 <= down < 1 and 0 <= along < 1:
                counts[int(down * BANDS), bins[row, column]] += along * (1 - along)
            else:
                counts[BANDS, bins[row, column]] += 1
    for band in range(BANDS + 1):
        total = _F(1e-6)
        for index in range(BINS):
            total += counts[band, index]
        for index in range(BINS):
            counts[band, index] /= total


@kernel(fastmath=True)
def blend(
    counts: Floats, share: float, around_share: float, shared: float, model: Floats, odds: Floats
) -> None:
    """Move the model towards the counts; `odds` gets the chance that a colour is the target's."""
    for band in range(BANDS + 1):
        rate = _F(share if band < BANDS else around_share)
        for index in range(BINS):
            # The floor keeps colours long gone from fading into slow subnormal numbers.
            value = model[band, index] + rate * (counts[band, index] - model[band, index])
            model[band, index] = max(value, _F(1e-12))
    for index in range(BINS):
        whole = _F(0)
        for band in range(BANDS):
            whole += model[band, index]
        for band in range(BANDS):
            own = _F(1 - shared) * model[band, index] + _F(shared / BANDS) * whole
            odds[index, band] = own / (own + model[BANDS, index] + _F(3e-4))


@kernel(fastmath=True)
def score_boxes(
    bins: Ints, odds: Floats, rim: int, w: int, h: int, sums: Floats, scores: Floats
) -> None:
    """The mean odds in a box of w × h bins at every cell, `rim` bins in from its corner."""
    for row in range(bins.shape[0]):
        for band in range(BANDS):
            total = _F(0)
            for column in range(bins.shape[1]):
                total += odds[np.uint64(bins[row, column]), band]
                sums[band, row + 1, column + 1] = sums[band, row, column + 1] + total
    for row in range(scores.shape[0]):
        for column in range(scores.shape[1]):
            left, total = np.uint64(2 * column + rim), _F(0)
            right = left + np.uint64(w)
            for band in range(BANDS):
                top = np.uint64(2 * row + rim + (band * h + BANDS // 2) // BANDS)
                bottom = np.uint64(2 * row + rim + ((band + 1) * h + BANDS // 2) // BANDS)
                total += sums[band, bottom, right] - sums[band, bottom, left]
                total -= sums[band, top, right] - sums[band, top, left]
            scores[row, column] = total / _F(w * h)


@kernel(fastmath=True)
def likeness(counts: Floats, model: Floats) -> float:
    """Bhattacharyya's coefficient over the bands, each colour counting as far as it is not the
    background's."""
    total = 0.0
    for band in range(BANDS):
        both, seen, known = _F(0), _F(1e-3), _F(1e-3)
        for index in range(BINS):
            one, other = counts[band, index], model[band, index]
            most = max(one, other)
            weight = most / (most + model[BANDS, index] + _F(1e-6))
            both += weight * math.sqrt(one * other)
            seen += weight * one
            known += weight * other
        total += both / math.sqrt(seen * known)
    return total / BANDS


class Colours:
    """Works on whatever the window last read."""

    def __init__(self, window: Window, box_rows: int, box_columns: int, places: int) -> None:
        self.scores = np.zeros((places, places), np.float32)
        self._window = window
        self._size = (2 * box_columns, 2 * box_rows)
        self._rim = window.rows - box_rows - places + 1
        self._bins = np.zeros((2 * window.rows, 2 * window.columns), np.int32)
        self._sums = np.zeros((BANDS, 2 * window.rows + 1, 2 * window.columns + 1), np.float32)
        self._counts = np.zeros((BANDS + 1, BINS + 1), np.float32)
        self._model = np.zeros_like(self._counts)
        self._odds = np.zeros((BINS + 1, BANDS), np.float32)

    def scan(self) -> None:
        to_bins(self._window.patch, *self._window.inside, self._bins)
        score_boxes(self._bins, self._odds, self._rim, *self._size, self._sums, self.scores)

    def match(self, box: Box) -> float:
        self._count(box, 0.0)
        return likeness(self._counts, self._model)

    def learn(self, box: Box, share: float, around_share: float) -> None:
        self._count(box, AROUND)
        blend(self._counts, share, around_share, SHARED, self._model, self._odds)

    def _count(self, box: Box, around: float) -> None:
        window = self._window
        x, y = window.to_cells(box.x, box.y)
        w, h = box.w / window.cell_w, box.h / window.cell_h
        count_colours(self._bins, 2 * x, 2 * y, 2 * w, 2 * h, around, self._counts)


AROUND = 12.0
