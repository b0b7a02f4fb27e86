"""Ellipses are read at a fixed pattern of points, so their size in pixels costs nothing."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import ASPECT, W, X, Y

Ints = NDArray[np.int32]

OUTSIDE = 1 << 18
"""The bit above a colour's table index."""


def spiral(count: int) -> Ints:
    """Points (x, y; Q8) that cover the unit disc evenly, from top to bottom."""
    turns = np.arange(count)
    radius, angle = np.sqrt((turns + 0.5) / count), turns * np.pi * (3 - np.sqrt(5))
    points = np.rint(256 * radius * np.array([np.cos(angle), np.sin(angle)])).astype(np.int32).T
    return np.ascontiguousarray(points[np.argsort(points[:, 1], kind="stable")])


@kernel(inline="always")
def axes_q8(states: Ints, index: int) -> tuple[int, int, int, int]:
    """A particle's centre and half axes."""
    width = np.int64(states[index, W])
    x, y = np.int64(states[index, X]), np.int64(states[index, Y])
    return x, y, width >> 1, (width * states[index, ASPECT]) >> 13  # type: ignore[return-value]


@kernel(inline="always")
def read_colors(image: Image, points: Ints, states: Ints, index: int, colors: Ints) -> int:
    """The table index of the pixel under each point of a particle; gives how many lie outside.

    The first two rows of `points` are x and y. A point outside reads the picture's edge, and has
    OUTSIDE added. Placing all the points first, in 32 bits, lets that loop take vector
    instructions and the reads overlap.
    """
    height, width = np.int32(image.shape[0]), np.int32(image.shape[1])
    pixels, zero = image.reshape(-1), np.int32(0)
    axes = axes_q8(states, index)
    centre_x, centre_y = np.int32(axes[0]), np.int32(axes[1])
    half_width, half_height = np.int32(axes[2]), np.int32(axes[3])
    right, bottom, outside = np.int32(width - 1), np.int32(height - 1), 0
    for point in range(points.shape[1]):
        x = np.int32(np.int32(centre_x + (np.int32(points[0, point] * half_width) >> 8)) >> 8)
        y = np.int32(np.int32(centre_y + (np.int32(points[1, point] * half_height) >> 8)) >> 8)
        column, row = min(max(x, zero), right), min(max(y, zero), bottom)
        beyond = (column != x) | (row != y)
        colors[point] = np.int32(row * width + column) * 2 + beyond
        outside += beyond
    for point in range(points.shape[1]):
        place = np.uint64(np.uint32(colors[point]))
        at = (place >> np.uint64(1)) * np.uint64(3)
        blue, green, red = pixels[at], pixels[at + np.uint64(1)], pixels[at + np.uint64(2)]
        color = (blue >> 2) << 12 | (green >> 2) << 6 | red >> 2
        colors[point] = color | (colors[point] & 1) * OUTSIDE
    return outside
