"""Kernel-weighted histograms of ellipses, and their Bhattacharyya coefficients."""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import COLUMNS, to_state
from edgetrack.tracking.kernels.colors import color_at, colorless, palette
from edgetrack.tracking.kernels.ellipse import axes_q8, spiral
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
def pattern(count: int) -> Ints:
    """Rows of x, y and the kernel 1 - r², all Q8."""
    points = spiral(count)
    kernel_q8 = (256 - (points**2).sum(axis=1) // 256).clip(1)
    return np.column_stack([points, kernel_q8]).astype(np.int32)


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
    costs_q15: Ints,
) -> int:
    """One minus each particle's best coefficient; gives the last particle's view.

    `counts` is left holding that particle's histogram. Only the bins that an ellipse touches are
    visited, which is about a tenth of them.
    """
    height, width = image.shape[:2]
    full = used = nearest = 0
    for point in range(len(points)):
        full += points[point, 2]
    for found in range(BINS):
        counts[found] = 0
    for index in range(count):
        for each in range(used):
            counts[np.uint32(touched[each])] = 0
        centre_x, centre_y, half_width, half_height = axes_q8(states, index)
        total = used = 0
        for point in range(len(points)):
            x = (centre_x + ((points[point, 0] * half_width) >> 8)) >> 8
            y = (centre_y + ((points[point, 1] * half_height) >> 8)) >> 8
            if 0 <= x < width and 0 <= y < height:
                found = table[color_at(image, x, y)]
                touched[np.uint32(used)] = found
                used += counts[found] == 0
                counts[found] += points[point, 2]
                total += points[point, 2]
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


class Meter:
    """The buffers for measuring, and the histograms that particles are compared with."""

    def __init__(self, space: str) -> None:
        self.views = Views(1, BINS)
        self._table = bin_table(space)
        self._counts = np.zeros((1, BINS), np.int32)
        self._touched = np.zeros(BINS + 1, np.int32)
        self._state = np.zeros((1, COLUMNS), np.int32)
        self._cost_q15 = np.zeros(1, np.int32)

    def measure(
        self, image: Image, states: Ints, count: int, costs_q15: Ints, points: int = 0
    ) -> int:
        return compare(
            *(image, self._table, pattern(points or POINTS), states, count, self.views.roots_q15),
            *(self.views.count, self._counts[0], self._touched, costs_q15),
        )

    def histogram(self, image: Image, box: Box) -> Ints:
        """One row of finely sampled counts, good until the next call."""
        self._state[0] = to_state(box)
        self.measure(image, self._state, 1, self._cost_q15, FINE_POINTS)
        return self._counts
