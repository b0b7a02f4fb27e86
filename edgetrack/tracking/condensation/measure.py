"""Scores particles through an integral histogram of the region that they cover.

The region is sampled on a grid whose cell grows with the target, so the cost does not depend on
the frame's size.
"""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import ASPECT, VW, W, X, Y
from edgetrack.tracking.kernels.colors import color_at, colorless, palette
from edgetrack.tracking.kernels.tables import ONE_Q15, sqrt_q15
from edgetrack.tracking.kernels.views import VIEWS, Views

Ints = NDArray[np.int32]
Words = NDArray[np.uint64]

ARC = VW
"""This method has no rate of growth; that column holds the lower region's angle (Q12 radians)."""
BINS = 32
MIN_SATURATION = 16
GRID = 128
"""The most cells along a side; a wider cloud gets coarser cells."""
_WORDS = BINS // 4
_ROOTS_Q8 = np.rint(np.sqrt(np.arange(GRID * GRID + 1)) * 256).astype(np.uint16)
_INVERSE_ROOTS_Q24 = np.rint(2**24 / np.sqrt(np.arange(GRID * GRID + 1).clip(1))).astype(np.int32)


@cache
def bin_table(plain: bool = False) -> NDArray[np.uint8]:
    """8 hues × 3 saturations, then 8 lightnesses for pixels too pale to have a hue.

    `plain` is the paper's test for those, by saturation alone.
    """
    hue, lightness, saturation = palette(cv2.COLOR_BGR2HLS_FULL)
    sector = (hue + 16) % 256 >> 5  # red, and so skin, lies in the middle of one
    vivid = sector * 3 + (saturation - MIN_SATURATION) * 3 // (256 - MIN_SATURATION)
    pale = (saturation < MIN_SATURATION) | (colorless() & (not plain))
    return np.asarray(np.where(pale, 24 + (lightness >> 5), vivid), np.uint8)


@kernel
def place(states: Ints, count: int, regions: int, edges_q8: Ints) -> None:
    """Left, top, right and bottom of each particle's box, then of the square on its arc."""
    for index in range(count):
        x, y, width = states[index, X], states[index, Y], np.int64(states[index, W])
        half_width, half_height = width >> 1, (width * states[index, ASPECT]) >> 13
        for region in range(regions):
            if region == 1:
                # Within ±20° two terms of each series are exact to 0.0007.
                arc = np.int64(states[index, ARC])
                square = (arc * arc) >> 12
                radius = (width * 6963) >> 12  # 1.7 widths
                x += (radius * (arc - ((arc * square * 683) >> 24))) >> 12
                y += (radius * (4096 - (square >> 1))) >> 12
                half_height = half_width
            row = index * regions + region
            edges_q8[row, 0], edges_q8[row, 1] = x - half_width, y - half_height
            edges_q8[row, 2], edges_q8[row, 3] = x + half_width, y + half_height


@kernel
def integrate(
    image: Image, table: NDArray[np.uint8], edges_q8: Ints, boxes: int, cell: int, sums: Words
) -> tuple[int, int, int, int, int]:
    """Build the integral histogram under the boxes; gives left, top, cell, columns and rows.

    A word holds four 16-bit counts, which cannot carry into each other on a grid this small.
    """
    height, width = image.shape[:2]
    left, top, right, bottom = width << 8, height << 8, 0, 0
    for box in range(boxes):
        left, top = min(left, edges_q8[box, 0]), min(top, edges_q8[box, 1])
        right, bottom = max(right, edges_q8[box, 2]), max(bottom, edges_q8[box, 3])
    left, top = min(max(left >> 8, 0), width - 1), min(max(top >> 8, 0), height - 1)
    across = max(min((right + 255) >> 8, width) - left, 1)
    down = max(min((bottom + 255) >> 8, height) - top, 1)
    cell = max(cell, (max(across, down) + GRID - 1) // GRID)
    columns, rows = (across + cell - 1) // cell, (down + cell - 1) // cell
    for column in range(columns + 1):
        for word in range(_WORDS):
            sums[column, word] = 0
    run = len(sums) - 1  # the spare last row holds the sums along the current line
    for row in range(rows):
        y = min(top + row * cell + cell // 2, height - 1)
        start = (row + 1) * (columns + 1)
        for word in range(_WORDS):
            sums[run, word] = sums[start, word] = 0
        for column in range(columns):
            x = min(left + column * cell + cell // 2, width - 1)
            found = table[color_at(image, x, y)]
            sums[run, np.uint8(found >> 2)] += np.uint64(1) << np.uint64((found & 3) << 4)
            here, above = np.uint32(start + column + 1), np.uint32(start + column - columns)
            for word in range(_WORDS):
                sums[here, word] = sums[above, word] + sums[run, word]
    return left, top, cell, columns, rows


@kernel
def compare(
    sums: Words,
    grid: tuple[int, int, int, int, int],
    edges_q8: Ints,
    boxes: int,
    regions: int,
    roots_q15: Ints,
    views: int,
    counts: Ints,
    distances_q15: Ints,
) -> None:
    """Each box's Bhattacharyya distance to each view; -1 for a box outside the picture.

    `counts` is left holding the histograms of the last particle's regions.
    """
    left, top, cell, columns, rows = grid
    per_cell = (1 << 24) // cell
    for box in range(boxes):
        region = box & (regions - 1)
        x0 = min(max(((edges_q8[box, 0] - (left << 8)) * per_cell + (1 << 31)) >> 32, 0), columns)
        y0 = min(max(((edges_q8[box, 1] - (top << 8)) * per_cell + (1 << 31)) >> 32, 0), rows)
        x1 = min(max(((edges_q8[box, 2] - (left << 8)) * per_cell + (1 << 31)) >> 32, 0), columns)
        y1 = min(max(((edges_q8[box, 3] - (top << 8)) * per_cell + (1 << 31)) >> 32, 0), rows)
        area = (x1 - x0) * (y1 - y0)
        a, b = np.uint32(y0 * (columns + 1) + x0), np.uint32(y0 * (columns + 1) + x1)
        c, d = np.uint32(y1 * (columns + 1) + x0), np.uint32(y1 * (columns + 1) + x1)
        for view in range(views):
            match = 0
            for word in range(_WORDS):
                four = np.int64(sums[d, word] + sums[a, word] - sums[b, word] - sums[c, word])
                if four == 0:  # most of the colours are not in a given box
                    continue
                for part in range(4):
                    root_q8 = _ROOTS_Q8[(four >> (16 * part)) & 0xFFFF]
                    match += np.int64(root_q8) * roots_q15[view, region, 4 * word + part]
            match = (match * _INVERSE_ROOTS_Q24[area]) >> 32
            distances_q15[box, view] = sqrt_q15(ONE_Q15 - match) if area else -1
        if box >= boxes - regions:
            for word in range(_WORDS):
                four = np.int64(sums[d, word] + sums[a, word] - sums[b, word] - sums[c, word])
                for part in range(4):
                    counts[region, 4 * word + part] = (four >> (16 * part)) & 0xFFFF


@kernel
def combine(distances_q15: Ints, count: int, regions: int, views: int, costs_q15: Ints) -> int:
    """Each particle's squared distance to its nearest view; gives the last particle's view."""
    nearest = 0
    for index in range(count):
        least = 2 * ONE_Q15
        for view in range(views):
            distance = distances_q15[index * regions, view]
            if distance < 0:
                distance = ONE_Q15
            if regions == 2:
                lower = distances_q15[index * 2 + 1, view]
                if lower < 0:  # the chest is below the picture, so the head decides alone
                    lower = distance
                # The gamma rules: 0.9 times under 0.3, and 1.1 times if both reach 0.4.
                distance = (distance * 29491) >> 15 if distance < 9830 else distance
                lower = (lower * 29491) >> 15 if lower < 9830 else lower
                both_poor = min(distance, lower) >= 13107
                distance = (distance * 19661 + lower * 13107) >> 15
                distance = (distance * 36045) >> 15 if both_poor else distance
            if distance < least:
                least, nearest = distance, view
        costs_q15[index] = (least * least) >> 15
    return nearest


class ProfileScorer:
    """The buffers for measuring, and the reference profiles that particles are compared with."""

    def __init__(self, capacity: int, plain: bool = False) -> None:
        self.regions = 1
        self.views = Views(2, BINS)
        self.counts = np.zeros((2, BINS), np.int32)
        self._table = bin_table(plain)
        self._edges_q8 = np.zeros((2 * capacity, 4), np.int32)
        self._distances_q15 = np.zeros((2 * capacity, VIEWS), np.int32)
        self._sums = np.zeros(((GRID + 1) ** 2 + 1, _WORDS), np.uint64)

    def measure(self, image: Image, states: Ints, count: int, cell: int, costs_q15: Ints) -> int:
        """Fill in the costs. The last particle's histograms stay in `counts`; gives its view."""
        regions, boxes, views = self.regions, count * self.regions, max(self.views.count, 1)
        place(states, count, regions, self._edges_q8)
        grid = integrate(image, self._table, self._edges_q8, boxes, cell, self._sums)
        compare(
            *(self._sums, grid, self._edges_q8, boxes, regions),
            *(self.views.roots_q15, views, self.counts, self._distances_q15),
        )
        return combine(self._distances_q15, count, regions, views, costs_q15)
