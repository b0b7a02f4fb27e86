"""Reads a patch straight from the frame, at a cost that does not depend on the frame's size."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes

_BYTE, _HALF, _WHOLE, _HALVES = np.array([8, 128, 256, 0x0080_0080_0080], np.uint64)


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
def _packed(line: NDArray[np.uint16], start: np.uint32) -> np.uint64:
    """Four neighbours as one word, so that one multiplication weighs all of a pixel's planes."""
    at = np.uint64(start)
    low = np.uint64(line[at]) | np.uint64(line[at + np.uint64(1)]) << np.uint64(16)
    third, fourth = np.uint64(line[at + np.uint64(2)]), np.uint64(line[at + np.uint64(3)])
    return low | third << np.uint64(32) | fourth << np.uint64(48)


@kernel
def sample(image: Image, x: float, y: float, step_x: float, step_y: float, patch: Bytes) -> None:
    """Fill `patch` (3 × rows × columns) from the corner x, y on; the frame's border is repeated."""
    _, rows, columns = patch.shape
    height, width, _ = image.shape
    pixels = image.reshape(height, width * 3)
    taps = np.empty((3, columns), np.uint32)
    start = span = 0
    for column in range(columns):
        first, second, weight = _taps(int(x * 65536), int(step_x * 65536), column, width)
        start = start if column else first
        taps[0, column], taps[1, column] = 3 * (first - start), 3 * (second - start)
        taps[2, column], span = weight, 3 * (second - start + 1)
    line = np.zeros(span + 1, np.uint16)
    for row in range(rows):
        top, bottom, down = _taps(int(y * 65536), int(step_y * 65536), row, height)
        upper, lower = pixels[top, 3 * start :], pixels[bottom, 3 * start :]
        high, low = np.uint16(256 - down), np.uint16(down)
        # Blending whole rows takes vector instructions, and halves the scattered reads below.
        for index in range(span):
            line[index] = np.uint16(upper[index] * high + lower[index] * low + _HALF) >> _BYTE
        blue, green, red = patch[0, row], patch[1, row], patch[2, row]
        for column in range(columns):
            after = np.uint64(taps[2, column])
            mixed = _packed(line, taps[0, column]) * (_WHOLE - after) + _HALVES
            mixed += _packed(line, taps[1, column]) * after
            blue[column] = mixed >> _BYTE
            green[column] = mixed >> np.uint64(24)
            red[column] = mixed >> np.uint64(40)
