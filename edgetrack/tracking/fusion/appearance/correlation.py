"""Slides a template over a window, and finds the peaks of the result."""

import numpy as np

from edgetrack.tracking.fusion.appearance.features import CHANNELS, ONE
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Ints, Shorts, SignedBytes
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
    times_q16,
    total,
)
from edgetrack.tracking.kernels.tables import inverse_root_q30

SCORE = 1 << 14
"""A score of 1."""
_FLAT = ONE * ONE // 4
"""Added to a view's energy, so that a blank wall matches nothing."""


@kernel
def _gain_q30(energy: Ints, row: int, column: int, taper_q7: Shorts) -> int:
    """What gives the tapered view from this corner on a length of 1."""
    summed_q14 = 0
    for down in range(taper_q7.shape[0]):
        for along in range(taper_q7.shape[1]):
            summed_q14 += taper_q7[down, along] ** 2 * energy[row + down, column + along]
    return inverse_root_q30(_FLAT + (summed_q14 >> 14))


@kernel
def correlate(
    cells: SignedBytes, energy: Ints, weights_q14: Shorts, taper_q7: Shorts, scores: Ints
) -> None:
    """scores[row, column] = weights · view / |view|, for the view whose corner is at that cell.

    The weights have the taper multiplied in. There are at least 4 × 8 scores.
    """
    rows, columns = scores.shape
    height, width, _ = cells.shape
    span = taper_q7.shape[1] * CHANNELS
    strip = np.empty(height * span, np.int16)
    for column in range(columns):
        # With the columns under the template copied out, every view is one unbroken run.
        for row in range(height):
            for index in range(0, span, CHANNELS):
                cell = load(cells, (row * width + column) * CHANNELS + index, CHANNELS)
                store(strip, row * span + index, cell)
        for block in range(0, rows, 4):
            row = min(block, rows - 4)
            a = b = c = d = full(0, np.int32, PAIRS)
            for step in range(weights_q14.size // LANES):
                weight, at = load(weights_q14, step * LANES, LANES), row * span + step * LANES
                a += pair_products(weight, load(strip, at, LANES))
                b += pair_products(weight, load(strip, at + span, LANES))
                c += pair_products(weight, load(strip, at + 2 * span, LANES))
                d += pair_products(weight, load(strip, at + 3 * span, LANES))
            scores[row, column], scores[row + 1, column] = total(a), total(b)
            scores[row + 2, column], scores[row + 3, column] = total(c), total(d)
    energies = np.empty(columns, np.int32)
    for row in range(rows):
        for block in range(0, columns, 8):
            column = min(block, columns - 8)
            summed_q7 = full(0, np.int32, 8)
            for down in range(taper_q7.shape[0]):
                for along in range(taper_q7.shape[1]):
                    weight_q7 = (taper_q7[down, along] ** 2 + 64) >> 7
                    summed_q7 += load(energy, (row + down) * width + column + along, 8) * weight_q7
            store(energies, column, (summed_q7 >> 7) + _FLAT)
        for column in range(columns):
            scores[row, column] = scores[row, column] * inverse_root_q30(energies[column]) >> 30


@kernel
def score_view(
    cells: SignedBytes, energy: Ints, row: int, column: int, weights_q14: Shorts, taper_q7: Shorts
) -> int:
    """One score of `correlate`."""
    span, summed = taper_q7.shape[1] * CHANNELS, full(0, np.int32, PAIRS)
    for down in range(taper_q7.shape[0]):
        for index in range(0, span, LANES):
            cell = load(cells, ((row + down) * cells.shape[1] + column) * CHANNELS + index, LANES)
            summed += pair_products(load(weights_q14, down * span + index, LANES), cell)
    return total(summed) * _gain_q30(energy, row, column, taper_q7) >> 30


@kernel
def cut_view(
    cells: SignedBytes, energy: Ints, row: int, column: int, taper_q7: Shorts, view_q9: SignedBytes
) -> None:
    """The tapered cells from this corner on, scaled as `correlate` scales them."""
    gain_q30 = _gain_q30(energy, row, column, taper_q7)
    for down in range(taper_q7.shape[0]):
        for along in range(taper_q7.shape[1]):
            at = ((row + down) * cells.shape[1] + column + along) * CHANNELS
            cell_q8 = cast(load(cells, at, CHANNELS), np.int16) << 8
            part_q13 = times_q16(cell_q8, gain_q30 * taper_q7[down, along] >> 16)
            part_q9 = minimum(maximum((part_q13 + 8) >> 4, -127), 127)
            store(view_q9, (down * taper_q7.shape[1] + along) * CHANNELS, part_q9)


@kernel
def _vertex(before: int, score: int, after: int) -> tuple[int, int]:
    """How far the top of the parabola through three scores lies to the side (Q8), and above."""
    bend = max(2 * score - before - after, 1)
    offset_q8 = (((after - before) << 8) + bend) // (2 * bend)
    return offset_q8, offset_q8 * (after - before) >> 10


@kernel
def find_peaks(scores: Ints, least: int, peaks: Ints) -> int:
    """The highest local maxima above `least`, best first, as column and row in Q8 and score.

    Gives the count.
    """
    rows, columns = scores.shape
    count = 0
    for row in range(rows):
        for column in range(columns):
            score = np.int64(scores[row, column])
            if score <= least or (count == len(peaks) and score <= peaks[count - 1, 2]):
                continue
            highest = True
            for y in range(max(row - 1, 0), min(row + 2, rows)):
                for x in range(max(column - 1, 0), min(column + 2, columns)):
                    highest &= scores[y, x] <= score
            if not highest:
                continue
            across_q8 = down_q8 = rise = lift = 0
            if 0 < column < columns - 1:
                across_q8, rise = _vertex(
                    scores[row, column - 1], scores[row, column], scores[row, column + 1]
                )
            if 0 < row < rows - 1:
                down_q8, lift = _vertex(
                    scores[row - 1, column], scores[row, column], scores[row + 1, column]
                )
            count = min(count + 1, len(peaks))
            place, top = count - 1, score + rise + lift
            while place > 0 and peaks[place - 1, 2] < top:
                for field in range(3):
                    peaks[place, field] = peaks[place - 1, field]
                place -= 1
            peaks[place, 0], peaks[place, 1] = (column << 8) + across_q8, (row << 8) + down_q8
            peaks[place, 2] = top
    return count


@kernel
def find_joint_peaks(
    first: Ints, first_q12: int, second: Ints, second_q12: int, least: int, peaks: Ints
) -> int:
    """`find_peaks` in a weighted sum of two sets of scores."""
    scores = np.empty_like(first)
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            both = first[row, column] * first_q12 + second[row, column] * second_q12
            scores[row, column] = both >> 12
    return find_peaks(scores, least, peaks)
