"""The target's colours in horizontal bands, weighed against those of its surroundings."""

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.appearance.correlation import SCORE
from edgetrack.tracking.fusion.appearance.window import Window
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Ints, Shorts
from edgetrack.tracking.kernels.simd import cast, full, load, store
from edgetrack.tracking.kernels.tables import inverse_root_q30

BANDS = 4
LEVELS, TINTS = 7, 9
BINS = LEVELS * TINTS * TINTS
SHARED = 0.25
"""How much of the other bands' colour a band accepts. More forgives bending and turning."""
AROUND = 12
"""The depth of the surroundings, in half cells. More knows the room; less knows what is near."""
_SHARED_Q8 = round(SHARED * 256)
_RARE_Q24 = round(3e-4 * 2**24)
"""A colour with a smaller share says little either way."""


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
    b, g, r, version = np.int64(blue), np.int64(green), np.int64(red), np.uint64(phase)
    level = np.int64(_STEPS[version, 0, np.uint64((b + 2 * g + r) >> 2)])
    warm = np.int64(_STEPS[version, 1, np.uint64(r - g + 255)])
    cold = np.int64(_STEPS[version, 2, np.uint64(b - ((r + g) >> 1) + 255)])
    return (level * TINTS + warm) * TINTS + cold  # type: ignore[return-value]


@kernel
def to_bins(patch: Bytes, presence_q7: Shorts, bins: Shorts) -> None:
    """One colour bin for every 2 × 2 patch pixels; BINS beyond the frame."""
    for row in range(bins.shape[0]):
        y = np.uint64(2 * row + 1)
        for column in range(bins.shape[1]):
            x = np.uint64(2 * column + 1)
            phase = (row & 3) * 4 + (column & 3)
            index = colour_bin(patch[0, y, x], patch[1, y, x], patch[2, y, x], phase)
            bins[row, column] = index if presence_q7[row >> 1, column >> 1] >= 0 else BINS


@kernel
def score_boxes(
    bins: Shorts,
    odds_q8: Shorts,
    presence_q7: Shorts,
    faded_q7: int,
    rim: int,
    w: int,
    h: int,
    scores: Ints,
) -> None:
    """The mean odds in a box of w × h bins at every cell, `rim` bins in from its corner."""
    rows, columns = bins.shape
    # An integral image with a band in each lane.
    sums_q15 = np.zeros((rows + 1, columns + 1, BANDS), np.int32)
    for row in range(rows):
        running_q15 = full(0, np.int32, BANDS)
        for column in range(columns):
            gain_q7 = faded_q7 + ((128 - faded_q7) * presence_q7[row >> 1, column >> 1] >> 7)
            own_q8 = cast(load(odds_q8, bins[row, column] * BANDS, BANDS), np.uint16)
            running_q15 += cast(own_q8 * gain_q7, np.int32)
            at = (row * (columns + 1) + column + 1) * BANDS
            store(sums_q15, at + (columns + 1) * BANDS, load(sums_q15, at, BANDS) + running_q15)
    scale_q31 = (SCORE << 16) // (w * h)
    for row in range(scores.shape[0]):
        for column in range(scores.shape[1]):
            left, summed_q15 = np.uint64(2 * column + rim), 0
            right = left + np.uint64(w)
            for band in range(BANDS):
                top = np.uint64(2 * row + rim + (band * h + BANDS // 2) // BANDS)
                bottom = np.uint64(2 * row + rim + ((band + 1) * h + BANDS // 2) // BANDS)
                summed_q15 += sums_q15[bottom, right, band] - sums_q15[bottom, left, band]
                summed_q15 -= sums_q15[top, right, band] - sums_q15[top, left, band]
            scores[row, column] = summed_q15 * scale_q31 >> 31


@kernel
def count_colours(
    bins: Shorts, presence_q7: Shorts, least_q7: int, box_q8: tuple[int, int, int, int], around: int
) -> Ints:
    """Histograms of the box's bands, its middle counting most, and last of what surrounds it.

    Each ends with its total, which leaves out what lies beyond the frame.
    """
    x_q8, y_q8, w_q8, h_q8 = box_q8
    counts = np.zeros((BANDS + 1, BINS + 2), np.int32)
    left = max((x_q8 >> 8) - around, 0)
    right = min(((x_q8 + w_q8) >> 8) + around, bins.shape[1])
    weights_q8 = np.zeros(bins.shape[1], np.int32)
    for column in range(left, right):
        along_q8 = (((column << 8) + 128 - x_q8) << 8) // w_q8
        weights_q8[column] = along_q8 * (256 - along_q8) >> 6
    for row in range(max((y_q8 >> 8) - around, 0), min(((y_q8 + h_q8) >> 8) + around, len(bins))):
        own = ((row << 8) + 128 - y_q8) * BANDS // h_q8
        for column in range(left, right):
            band, weight = BANDS, 1
            if 0 <= own < BANDS and weights_q8[column] >= 0:
                present_q7 = presence_q7[row >> 1, column >> 1]
                band = own
                weight = weights_q8[column] * (least_q7 + ((128 - least_q7) * present_q7 >> 7))
            counts[band, bins[row, column]] += weight
            counts[band, BINS + 1] += weight
    for band in range(BANDS + 1):
        counts[band, BINS + 1] -= counts[band, BINS]
    return counts


@kernel
def _own_q24(share_q24: int, most_q24: int, around_q24: int) -> int:
    """As much of a share as is not the background's."""
    return share_q24 * most_q24 // (most_q24 + around_q24 + 16)


@kernel
def blend(counts: Ints, share_q16: int, around_q16: int, model_q24: Ints, odds_q8: Shorts) -> None:
    """Move the model towards the counts; the odds get the chance that a colour is the target's.

    Each band of the model ends with how much of it is not the background's.
    """
    for band in range(BANDS + 1):
        rate_q16 = share_q16 if band < BANDS else around_q16
        scale_q48 = (1 << 48) // max(counts[band, BINS + 1], 1)
        for index in range(BINS):
            seen_q24 = counts[band, index] * scale_q48 >> 24
            model_q24[band, index] += (seen_q24 - model_q24[band, index]) * rate_q16 >> 16
        model_q24[band, BINS] = 0
    for index in range(BINS):
        whole_q24, around_q24 = 0, np.int64(model_q24[BANDS, index])
        for band in range(BANDS):
            whole_q24 += model_q24[band, index]
        for band in range(BANDS):
            odds_q8[index, band] = 0
            if whole_q24:
                known_q24 = np.int64(model_q24[band, index])
                own_q24 = ((256 - _SHARED_Q8) * known_q24 + _SHARED_Q8 * whole_q24 // BANDS) >> 8
                all_q24 = own_q24 + around_q24 + _RARE_Q24
                odds_q8[index, band] = ((own_q24 << 8) + (all_q24 >> 1)) // all_q24
                model_q24[band, BINS] += _own_q24(known_q24, known_q24, around_q24)  # type: ignore[arg-type]


@kernel
def _mean_q24(one_q24: int, other_q24: int) -> int:
    """The geometric mean."""
    product_q36 = one_q24 * other_q24 >> 12
    return product_q36 * inverse_root_q30(product_q36) >> 24


@kernel
def likeness(counts: Ints, model_q24: Ints) -> int:
    """Bhattacharyya's coefficient over the bands as a score, each colour counting as far as it is
    not the background's."""
    summed = bands = 0
    floor_q24 = (1 << 24) // 1000
    for band in range(BANDS):
        both_q24, seen_q24, known_q24 = 0, floor_q24, floor_q24 + model_q24[band, BINS]
        scale_q48 = (1 << 48) // max(counts[band, BINS + 1], 1)
        for index in range(BINS):
            if counts[band, index]:
                one = counts[band, index] * scale_q48 >> 24
                other, around = model_q24[band, index] + 0, model_q24[BANDS, index] + 0
                weight_q24 = _own_q24(np.int64(1 << 24), max(one, other), around)  # type: ignore[arg-type]
                both_q24 += weight_q24 * _mean_q24(one, other) >> 24
                seen_q24 += weight_q24 * one >> 24
                known_q24 += (weight_q24 * other >> 24) - _own_q24(other, other, around)
        # A band beyond the frame's edge says nothing.
        if seen_q24 > 2 * floor_q24:
            summed, bands = summed + both_q24 * SCORE // _mean_q24(seen_q24, known_q24), bands + 1
    return summed // max(bands, 1)


class Colours:
    """Works on whatever the window last read."""

    def __init__(self, window: Window, box_rows: int, box_columns: int, places: int) -> None:
        self.scores = np.zeros((places, places), np.int32)
        self._window = window
        self._shape = (window.rows - box_rows - places + 1, 2 * box_columns, 2 * box_rows)
        """The rim, width and height of a box, in bins."""
        self._bins = np.zeros((2 * window.rows, 2 * window.columns), np.int16)
        self._model_q24 = np.zeros((BANDS + 1, BINS + 1), np.int32)
        self.odds_q8 = np.zeros((BINS + 1, BANDS), np.int16)
        """For each colour and band, the chance that a pixel of it is the target's."""

    def scan(self) -> None:
        bins, presence_q7, faded_q7 = self._bins, self._window.presence_q7, self._window.faded_q7
        to_bins(self._window.patch, presence_q7, bins)
        score_boxes(bins, self.odds_q8, presence_q7, faded_q7, *self._shape, self.scores)

    def match(self, box: Box) -> float:
        return likeness(self._count(box, 0), self._model_q24) / SCORE

    def learn(self, box: Box, share: float, around_share: float) -> None:
        shares_q16 = round(share * 65536), round(around_share * 65536)
        blend(self._count(box, AROUND), *shares_q16, self._model_q24, self.odds_q8)

    def _count(self, box: Box, around: int) -> Ints:
        window = self._window
        x, y = window.to_cells(box.x, box.y)
        w, h = box.w / window.cell_w, box.h / window.cell_h
        box_q8 = round(512 * x), round(512 * y), round(512 * w), round(512 * h)
        least_q7 = (window.faded_q7 * window.faded_q7 + 64) >> 7
        return count_colours(self._bins, window.presence_q7, least_q7, box_q8, around)
