"""Kernel-weighted histograms of ellipses, and their Bhattacharyya coefficients."""

import math
from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import COLUMNS, to_state
from edgetrack.tracking.kernels.colors import colorless, palette
from edgetrack.tracking.kernels.ellipse import OUTSIDE, read_colors, spiral
from edgetrack.tracking.kernels.tables import ONE_Q15, sqrt_q15
from edgetrack.tracking.kernels.views import Views

Ints = NDArray[np.int32]

BINS = 512
POINTS, FINE_POINTS = 192, 2048
"""For particles, and for the reference. More is steadier and slower."""


@cache
def bin_table(space: str) -> NDArray[np.uint16]:
    if space == "rgb":
        blue, green, red = palette() >> 5
        return np.asarray(red << 6 | green << 3 | blue, np.uint16)
    hue, saturation, value = palette(cv2.COLOR_BGR2HSV_FULL)
    vivid = ((hue + 16) % 256 >> 5) << 5 | (saturation >> 5) << 2 | value >> 6
    # Pixels without a hue get 8 further bins by brightness, as 4 say too little on grey video.
    return np.asarray(np.where(colorless(), 256 + (value >> 5), vivid), np.uint16)


@cache
def pattern(count: int, aspect: float | None = None) -> Ints:
    """A row each of x, y and the kernel 1 - r², all Q8.

    The kernel falls to zero on the ellipse. With `aspect` it is the paper's: round, and zero only
    at the corners of the box.
    """
    points = spiral(count)
    squares = points**2
    if aspect is not None:
        squares = squares * (1, aspect**2) / (1 + aspect**2)
    kernel_q8 = (256 - squares.sum(axis=1) // 256).clip(1)
    return np.ascontiguousarray(np.vstack([points.T, kernel_q8]), np.int32)


@kernel
def compare(
    image: Image,
    table: NDArray[np.uint16],
    points: Ints,
    states: Ints,
    count: int,
    roots_q15: Ints,
    views: int,
    counts: Ints,
    touched: Ints,
    colors: Ints,
    costs_q15: Ints,
) -> int:
    """One minus each particle's best coefficient; gives the last particle's view.

    `counts` is left holding that particle's histogram. Only the bins that an ellipse touches are
    visited, which is about a tenth of them. An empty `table` stands for RGB, whose bins are
    quicker to work out than to look up.
    """
    full = used = nearest = 0
    for point in range(points.shape[1]):
        full += points[2, point]
    for found in range(BINS):
        counts[found] = 0
    for index in range(count):
        for each in range(used):
            counts[np.uint32(touched[each])] = 0
        read_colors(image, points, states, index, colors)
        for point in range(points.shape[1]):
            color = colors[point]
            if len(table):
                found = table[np.uint32(color & (OUTSIDE - 1))]
            else:
                found = (color & 0o70) << 3 | (color >> 6 & 0o70) | (color >> 15 & 7)
            colors[point] = found | (color & OUTSIDE)
        total = used = 0
        for point in range(points.shape[1]):
            if colors[point] < OUTSIDE:
                held, weight = np.uint32(colors[point]), points[2, point]
                before = counts[held]
                counts[held] = before + weight
                touched[np.uint32(used)] = held
                used += before == 0
                total += weight
        # A sliver at the frame's edge would match by chance, so under half counts as half.
        scale = (1 << 46) // max(total, full // 2)
        best = -1
        for view in range(views):
            match = 0
            for each in range(used):
                held = np.uint32(touched[each])
                match += (
                    sqrt_q15((counts[held] * scale + (1 << 30)) >> 31) * roots_q15[view, 0, held]
                )
            if match > best:
                best, nearest = match, view
        costs_q15[index] = max(ONE_Q15 - (best >> 15), 0)
    return nearest


class HistogramScorer:
    """The buffers for measuring, and the histograms that particles are compared with."""

    def __init__(self, space: str) -> None:
        self.views = Views(1, BINS)
        self._table = np.zeros(0, np.uint16) if space == "rgb" else bin_table(space)
        self._counts = np.zeros((1, BINS), np.int32)
        self._touched = np.zeros(BINS + 1, np.int32)
        self._colors = np.zeros(FINE_POINTS, np.int32)
        self._aspect: float | None = None
        self._state = np.zeros((1, COLUMNS), np.int32)
        self._cost_q15 = np.zeros(1, np.int32)

    def use_round_kernel(self, aspect: float) -> None:
        """Weigh pixels as the paper does in an ellipse of about this height over width."""
        self._aspect = 1.1 ** round(math.log(aspect, 1.1))

    def measure(
        self, image: Image, states: Ints, count: int, costs_q15: Ints, points: int = 0
    ) -> int:
        spots = pattern(points or POINTS, self._aspect)
        return compare(
            *(image, self._table, spots, states, count, self.views.roots_q15),
            *(self.views.count, self._counts[0], self._touched, self._colors, costs_q15),
        )

    def histogram(self, image: Image, box: Box) -> Ints:
        """One row of finely sampled counts, good until the next call."""
        self._state[0] = to_state(box)
        self.measure(image, self._state, 1, self._cost_q15, FINE_POINTS)
        return self._counts
