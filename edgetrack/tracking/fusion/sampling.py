"""Reads a patch straight from the frame, at a cost that does not depend on the frame's size."""

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.tracking.fusion.arrays import Bytes
from edgetrack.tracking.jit import kernel

MAX_SIDE = 512
"""The widest patch."""


@kernel
def _taps(start_q16: int, step_q16: int, index: int, size: int) -> tuple[int, int, int]:
    """The two source pixels behind one patch pixel, and the second one's weight out of 256."""
    centre = start_q16 + index * step_q16 + (step_q16 >> 1)
    if step_q16 > 2 << 16:
        # Neighbouring pixels would alias, so the pair is spread over the patch pixel.
        first, second = (centre - (step_q16 >> 2)) >> 16, (centre + (step_q16 >> 2)) >> 16
        weight_q8 = 128
    else:
        centre -= 1 << 15
        first, second, weight_q8 = centre >> 16, (centre >> 16) + 1, (centre >> 8) & 255
    return min(max(first, 0), size - 1), min(max(second, 0), size - 1), weight_q8


@kernel
def sample(
    image: Image, x: float, y: float, step_x: float, step_y: float, patch: Bytes, taps: Bytes
) -> None:
    """Fill `patch` (planes × rows × columns) from the corner x, y on; the border is repeated.

    Three planes are blue, green and red; a single one is green. `taps` comes from `new_taps`.
    """
    planes, rows, columns = patch.shape
    height, width, _ = image.shape
    for column in range(columns):
        first, second, weight = _taps(int(x * 65536), int(step_x * 65536), column, width)
        taps[0, column], taps[1, column], taps[2, column] = first, second, weight
    for row in range(rows):
        top, bottom, down = _taps(int(y * 65536), int(step_y * 65536), row, height)
        upper, lower = image[top], image[bottom]
        for plane in range(planes):
            channel = np.uint64(plane if planes == 3 else 1)
            line = patch[plane, row]
            for column in range(columns):
                left, right, along = taps[0, column], taps[1, column], np.int64(taps[2, column])
                a, b = np.int64(upper[left, channel]), np.int64(upper[right, channel])
                c, d = np.int64(lower[left, channel]), np.int64(lower[right, channel])
                above, below = (a << 8) + (b - a) * along, (c << 8) + (d - c) * along
                line[column] = ((above << 8) + (below - above) * down + (1 << 15)) >> 16


def new_taps() -> Bytes:
    """Scratch space for `sample`."""
    return np.zeros((3, MAX_SIDE), np.uint32)
