"""Reads a patch straight from the frame, at a cost that hardly depends on the frame's size."""

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes
from edgetrack.tracking.kernels.simd import Vector, cast, gather, load, pick, store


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


@kernel(inline="always")
def _mixed(first: Vector, second: Vector, weight_q8: Vector | int) -> Vector:
    """Of bytes. The difference may wrap round, as the sum always fits."""
    one, other = cast(first, np.uint16), cast(second, np.uint16)
    return cast(((one << 8) + (other - one) * weight_q8 + 128) >> 8, np.uint8)


@kernel
def sample(image: Image, x: float, y: float, step_x: float, step_y: float, patch: Bytes) -> None:
    """Fill `patch` (3 × rows × at least 8 columns) from the corner x, y on.

    The frame's border is repeated.
    """
    _, rows, columns = patch.shape
    height, width, _ = image.shape
    pixels = image.reshape(-1)
    taps, weights_q8 = np.empty((2, columns), np.uint32), np.empty((columns, 4), np.uint16)
    start = span = 0
    for column in range(columns):
        first, second, weight_q8 = _taps(int(x * 65536), int(step_x * 65536), column, width)
        start = start if column else first
        taps[0, column], taps[1, column] = 3 * (first - start), 3 * (second - start)
        span = 3 * (second - start + 1)
        for plane in range(4):
            weights_q8[column, plane] = weight_q8
    line = np.zeros(span + 1, np.uint8)
    for row in range(rows):
        top, bottom, down_q8 = _taps(int(y * 65536), int(step_y * 65536), row, height)
        upper, lower = 3 * (top * width + start), 3 * (bottom * width + start)
        # Blending whole rows first halves the scattered reads below.
        if span >= 32:
            for index in range(0, span, 32):
                at = min(index, span - 32)
                above, below = load(pixels, upper + at, 32), load(pixels, lower + at, 32)
                store(line, at, _mixed(above, below, down_q8))
        else:
            for at in range(span):
                both = pixels[upper + at] * (256 - down_q8) + pixels[lower + at] * down_q8
                line[at] = (both + 128) >> 8
        for column in range(0, columns, 8):
            at = min(column, columns - 8)
            left, right = gather(line, taps, at), gather(line, taps, columns + at)
            mixed = _mixed(left, right, load(weights_q8, 4 * at, 32))
            store(patch, row * columns + at, pick(mixed, 0, 4, 8))
            store(patch, (rows + row) * columns + at, pick(mixed, 1, 4, 8))
            store(patch, (2 * rows + row) * columns + at, pick(mixed, 2, 4, 8))
