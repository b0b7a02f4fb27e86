"""Ellipses are read at a fixed pattern of points, so their size in pixels costs nothing."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import ASPECT, W, X, Y

Ints = NDArray[np.int32]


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
