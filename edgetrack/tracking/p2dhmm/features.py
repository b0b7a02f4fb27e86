"""The search region as a grid of overlapping 8×8 blocks, each with a vector for every stream."""

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.patch import cut

Ints = NDArray[np.int32]

ENLARGED = 1.5
"""The search region over the predicted box."""
COLUMNS, ROWS = 24, 36
BLOCKS = COLUMNS * ROWS
"""Blocks are numbered down each column, from the left."""
SIDE, STEP = 8, 2
TEXTURE, COLOUR, PLACE = slice(0, 10), slice(10, 13), slice(13, 15)
"""The rows of a feature array: DCT coefficients with u + v <= 3; Y, Cr and Cb; column and row."""
GRID = np.indices((COLUMNS, ROWS), np.int32).reshape(2, BLOCKS)

_MARGIN = (SIDE - STEP) // 2
_BASIS = np.cos(np.outer(np.arange(4), np.arange(SIDE) + 0.5) * np.pi / SIDE) / 2
_BASIS[0] /= np.sqrt(2)
_BASIS_Q12 = np.rint(_BASIS * 4096).astype(np.int32)


@kernel
def describe_blocks(patch: Image, features: Ints) -> None:
    """Fill the texture and colour rows from a YCrCb patch. Colour is that of a block's middle."""
    height = patch.shape[0]
    across_q12 = np.empty((4, height), np.int32)
    for column in range(COLUMNS):
        left = column * STEP
        # The transform is separable, and the blocks of a column share its first half.
        for y in range(height):
            for u in range(4):
                total = 0
                for x in range(SIDE):
                    total += patch[y, np.uint32(left + x), 0] * _BASIS_Q12[u, x]
                across_q12[u, y] = total
        for row in range(ROWS):
            block, top, index = column * ROWS + row, row * STEP, 0
            for u in range(4):
                for v in range(4 - u):
                    total = 1 << 23
                    for y in range(SIDE):
                        total += across_q12[u, np.uint32(top + y)] * _BASIS_Q12[v, y]
                    features[index, block] = total >> 24
                    index += 1
            for channel in range(3):
                total = 2
                for y in range(top + _MARGIN, top + _MARGIN + 2):
                    for x in range(left + _MARGIN, left + _MARGIN + 2):
                        total += patch[y, x, channel]
                features[index + channel, block] = total >> 2


def region_of(box: Box) -> Box:
    return Box.around(*box.centre, box.w * ENLARGED, box.h * ENLARGED)


def patch_of(image: Image, region: Box) -> Image:
    """Each block's middle is one cell of the region's grid, so the patch has a margin."""
    width, height = COLUMNS * STEP + 2 * _MARGIN, ROWS * STEP + 2 * _MARGIN
    covered = Box.around(
        *region.centre, region.w * width / (COLUMNS * STEP), region.h * height / (ROWS * STEP)
    )
    return np.asarray(cv2.cvtColor(cut(image, covered, width, height), cv2.COLOR_BGR2YCrCb))


def describe(image: Image, region: Box) -> Ints:
    features = np.empty((PLACE.stop, BLOCKS), np.int32)
    describe_blocks(patch_of(image, region), features)
    features[PLACE] = GRID
    return features


def cells_in(box: Box, region: Box) -> NDArray[np.bool_]:
    """Which blocks of the region have their middle in the box."""
    x = region.x + (GRID[0] + 0.5) * region.w / COLUMNS
    y = region.y + (GRID[1] + 0.5) * region.h / ROWS
    return np.asarray((x > box.x) & (x < box.x + box.w) & (y > box.y) & (y < box.y + box.h))
