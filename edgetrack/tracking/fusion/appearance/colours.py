"""The target's colours in horizontal bands, weighed against those of its surroundings."""

import math

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.appearance.window import Window
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Floats, Ints

BANDS = 4
LEVELS, TINTS = 7, 9
BINS = LEVELS * TINTS * TINTS
SHARED = 0.25
"""How much of the other bands' colour a band accepts. More forgives bending and turning."""
AROUND = 12.0
"""The depth of the surroundings, in half cells. More knows the room; less knows what is near."""
_F = np.float32


def _steps() -> Bytes:
    """Brightness, warmth and coldness to their steps, in 16 versions.

    Each pixel of a 4 × 4 tile rounds differently, so a colour near a step's edge falls on both
    sides, as with interpolation but for free. Clothes are dull, so tints are finest near grey.
    """
    values = np.arange(511)
    tints = np.arcsinh((values - 255) / 15) * 1.5 + TINTS / 2
    exact = np.array([np.minimum(values / 255, 1) ** 0.7 * LEVELS, tints, tints])
    dither = ((np.outer(np.arange(16), (7, 5, 3)) + 8) % 16 - 7.5) / 16
    last = np.array([LEVELS, TINTS, TINTS]) - 1
    return np.asarray(np.clip(exact + dither[:, :, None], 0, last[:, None]), np.uint8)


_STEPS = _steps()


@kernel
def colour_bin(blue: np.uint8, green: np.uint8, red: np.uint8, phase: int) -> int:
    b, g, r, steps = np.int64(blue), np.int64(green), np.int64(red), _STEPS[phase]
    level = np.int64(steps[0, np.uint64((b + 2 * g + r) >> 2)])
    warm = np.int64(steps[1, np.uint64(r - g + 255)])
    cold = np.int64(steps[2, np.uint64(b - ((r + g) >> 1) + 255)])
    return (level * TINTS + warm) * TINTS + cold  # type: ignore[return-value]


@kernel
def to_bins(patch: Bytes, presence: Floats, bins: Ints) -> None:
    """One colour bin for every 2 × 2 patch pixels; BINS beyond the frame."""
    for row in range(bins.shape[0]):
        y = np.uint64(2 * row + 1)
        for column in range(bins.shape[1]):
            x = np.uint64(2 * column + 1)
            phase = (row & 3) * 4 + (column & 3)
            index = colour_bin(patch[0, y, x], patch[1, y, x], patch[2, y, x], phase)
            bins[row, column] = index if presence[row >> 1, column >> 1] >= 0 else BINS


@kernel(fastmath=True)
def count_colours(
    bins: Ints,
    presence: Floats,
    least: float,
    x: float,
    y: float,
    w: float,
    h: float,
    around: float,
    counts: Floats,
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
                counts[int(down * BANDS), bins[row, column]] += (
                    along * (1 - along) * (least + (1 - least) * presence[row >> 1, column >> 1])
                )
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
    bins: Ints,
    odds: Floats,
    presence: Floats,
    faded: float,
    rim: int,
    w: int,
    h: int,
    sums: Floats,
    scores: Floats,
) -> None:
    """The mean odds in a box of w × h bins at every cell, `rim` bins in from its corner."""
    for row in range(bins.shape[0]):
        for band in range(BANDS):
            total, line, present = _F(0), bins[row], presence[row >> 1]
            above, level = sums[band, row, 1:], sums[band, row + 1, 1:]
            for column in range(bins.shape[1]):
                gain = _F(faded) + _F(1 - faded) * present[np.uint64(column >> 1)]
                total += odds[np.uint64(line[column]), band] * gain
                level[column] = above[column] + total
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
    total, bands = 0.0, 1e-6
    for band in range(BANDS):
        both, seen, known = _F(0), _F(1e-3), _F(1e-3)
        for index in range(BINS):
            one, other = counts[band, index], model[band, index]
            most = max(one, other)
            weight = most / (most + model[BANDS, index] + _F(1e-6))
            both += weight * math.sqrt(one * other)
            seen += weight * one
            known += weight * other
        # A band beyond the frame's edge says nothing.
        if seen > _F(2e-3):
            total, bands = total + both / math.sqrt(seen * known), bands + 1  # type: ignore[assignment]
    return total / bands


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
        self.odds = np.zeros((BINS + 1, BANDS), np.float32)
        """For each colour and band, the chance that a pixel of it is the target's."""

    def scan(self) -> None:
        to_bins(self._window.patch, self._window.presence, self._bins)
        score_boxes(
            self._bins,
            self.odds,
            self._window.presence,
            self._window.faded,
            self._rim,
            *self._size,
            self._sums,
            self.scores,
        )

    def match(self, box: Box) -> float:
        self._count(box, 0.0)
        return likeness(self._counts, self._model)

    def learn(self, box: Box, share: float, around_share: float) -> None:
        self._count(box, AROUND)
        blend(self._counts, share, around_share, SHARED, self._model, self.odds)

    def _count(self, box: Box, around: float) -> None:
        window = self._window
        x, y = window.to_cells(box.x, box.y)
        w, h = box.w / window.cell_w, box.h / window.cell_h
        count_colours(
            self._bins,
            window.presence,
            window.faded**2,
            2 * x,
            2 * y,
            2 * w,
            2 * h,
            around,
            self._counts,
        )
