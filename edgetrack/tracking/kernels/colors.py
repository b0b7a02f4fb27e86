"""Colour conversion by look-up: a table has one entry for each 6-bit blue, green and red."""

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.tracking.jit import kernel

MIN_CHROMA = 24
"""Channels closer together than this give a hue that is mostly noise. Lower tells dull clothes
apart in good light; higher is steadier on dark and compressed video."""


def palette(conversion: int | None = None) -> NDArray[np.int32]:
    """Three rows of channel values in table order, after an OpenCV conversion from BGR."""
    levels = np.arange(2, 256, 4, dtype=np.uint8)
    colors = np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), -1).reshape(512, 512, 3)
    converted = colors if conversion is None else cv2.cvtColor(colors, conversion)
    return converted.reshape(-1, 3).T.astype(np.int32)


def colorless() -> NDArray[np.bool_]:
    return np.asarray(np.ptp(palette(), axis=0) < MIN_CHROMA)


@kernel(inline="always")
def color_at(image: Image, x: int, y: int) -> int:
    """The table index of a pixel inside the picture."""
    row, column = np.uint32(y), np.uint32(x)  # unsigned spares numba's test for negative indices
    blue, green, red = image[row, column, 0], image[row, column, 1], image[row, column, 2]
    return np.uint32((blue >> 2) << 12 | (green >> 2) << 6 | red >> 2)  # type: ignore[return-value]
