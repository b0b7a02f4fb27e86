"""Reads a patch straight from the frame, at a cost that does not depend on the frame's size."""

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.tracking.fusion.arrays import Bytes
from edgetrack.tracking.jit import kernel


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
def sample(image: Image, x: float, y: float, step_x: float, step_y: float, patch: Bytes) -> None:
    """Fill `patch` (3 × rows × columns) from the corner x, y on; the frame's border is repeated."""
    _, rows, columns = patch.shape
    height, width, _ = image.shape
    pixels = image.reshape(height, width * 3)
    taps = np.empty((3, columns), np.uint32)
    start = _taps(int(x * 65536), int(step_x * 65536), 0, width)[0]
    span = 0
    for column in range(columns):
        first, second, weight = _taps(int(x * 65536), int(step_x * 65536), column, width)
        taps[0, column], taps[1, column] = 3 * (first - start), 3 * (second - start)
        taps[2, column], span = weight, 3 * (second - start + 1)
    line = np.empty(span, np.uint16)
    one, two = np.uint64(1), np.uint64(2)
    for row in range(rows):
        top, bottom, down = _taps(int(y * 65536), int(step_y * 65536), row, height)
        upper, lower = pixels[top, 3 * start :], pixels[bottom, 3 * start :]
        # Blending whole rows takes vector instructions, and halves the scattered reads below.
        for index in range(span):
            line[index] = upper[index] * np.uint16(256 - down) + lower[index] * np.uint16(down)
        for column in range(columns):
            left, right = np.uint64(taps[0, column]), np.uint64(taps[1, column])
            after = np.int64(taps[2, column])
            before = 256 - after
            blue = line[left] * before + line[right] * after
            green = line[left + one] * before + line[right + one] * after
            red = line[left + two] * before + line[right + two] * after
            patch[0, row, column] = (blue + 32768) >> 16
            patch[1, row, column] = (green + 32768) >> 16
            patch[2, row, column] = (red + 32768) >> 16
