"""Slides a template over a window, and finds the peaks of the result."""

import math

import numpy as np

from edgetrack.tracking.fusion.appearance.features import CHANNELS
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Floats

_F = np.float32
_FLAT = 0.25
"""Added to a view's energy, so that a blank wall matches nothing."""


@kernel(fastmath=True)
def correlate(
    cells: Floats, energy: Floats, weights: Floats, taper: Floats, strip: Floats, scores: Floats
) -> None:
    """scores[row, column] = weights · view / |view|, for the view whose corner is at that cell.

    `cells` is rows × (columns · channels). `weights` has the taper multiplied in.
    """
    rows, columns = scores.shape
    span = taper.shape[1] * CHANNELS
    size = weights.size
    for column in range(columns):
        # With the columns under the template copied out, every view is one unbroken run.
        for row in range(cells.shape[0]):
            source, target = cells[row, column * CHANNELS :], strip[row * span :]
            for index in range(span):
                target[index] = source[index]
        for row in range(0, rows, 4):
            first, second = strip[row * span :], strip[(row + 1) * span :]
            third, fourth = strip[(row + 2) * span :], strip[(row + 3) * span :]
            a, b, c, d = _F(0), _F(0), _F(0), _F(0)
            for index in range(size):
                weight = weights[index]
                a += weight * first[index]
                b += weight * second[index]
                c += weight * third[index]
                d += weight * fourth[index]
            scores[row, column] = a
            if row + 1 < rows:
                scores[row + 1, column] = b
            if row + 2 < rows:
                scores[row + 2, column] = c
            if row + 3 < rows:
                scores[row + 3, column] = d
    for row in range(rows):
        for column in range(columns):
            strip[column] = _FLAT
        for down in range(taper.shape[0]):
            for along in range(taper.shape[1]):
                source, weight = energy[row + down, along:], taper[down, along] ** 2
                for column in range(columns):
                    strip[column] += weight * source[column]
        for column in range(columns):
            scores[row, column] /= math.sqrt(strip[column])


@kernel(fastmath=True)
def cut_view(cells: Floats, row: int, column: int, taper: Floats, view: Floats) -> None:
    """The tapered cells from this corner on, scaled as `correlate` scales them."""
    total = _F(_FLAT)
    for down in range(taper.shape[0]):
        for along in range(taper.shape[1]):
            source = cells[row + down, column + along]
            target = view[(down * taper.shape[1] + along) * CHANNELS :]
            for channel in range(source.size):
                target[channel] = source[channel] * taper[down, along]
    for index in range(view.size):
        total += view[index] * view[index]
    gain = _F(1) / math.sqrt(total)
    for index in range(view.size):
        view[index] *= gain


@kernel
def find_peaks(scores: Floats, least: float, peaks: Floats) -> int:
    """The highest local maxima above `least` as column, row, score; best first. Gives the count."""
    rows, columns = scores.shape
    count = 0
    for row in range(rows):
        for column in range(columns):
            score = scores[row, column]
            if score <= least or (count == len(peaks) and score <= peaks[count - 1, 2]):
                continue
            highest = True
            for y in range(max(row - 1, 0), min(row + 2, rows)):
                for x in range(max(column - 1, 0), min(column + 2, columns)):
                    highest &= scores[y, x] <= score
            if not highest:
                continue
            across, down, top = 0.0, 0.0, float(score)
            if 0 < column < columns - 1:
                before, after = scores[row, column - 1], scores[row, column + 1]
                across = (after - before) / (2 * (2 * score - before - after) + 1e-6)
                top += across * (after - before) / 4
            if 0 < row < rows - 1:
                before, after = scores[row - 1, column], scores[row + 1, column]
                down = (after - before) / (2 * (2 * score - before - after) + 1e-6)
                top += down * (after - before) / 4
            count = min(count + 1, len(peaks))
            place = count - 1
            while place > 0 and peaks[place - 1, 2] < top:
                for field in range(3):
                    peaks[place, field] = peaks[place - 1, field]
                place -= 1
            peaks[place, 0], peaks[place, 1], peaks[place, 2] = column + across, row + down, top
    return count
