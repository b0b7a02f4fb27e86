"""Cuts a crop out of a picture to a fraction of a pixel, so that a slow pan does not step."""

import math

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box

HALVE_FROM = 1.75
"""A crop this many times the output's size is first averaged down. More lets fine lines flicker."""
DOUBLE_FROM = 2.0
"""One this many times smaller is first enlarged bicubically. Less is sharper, and slower."""
_BORDER_PX = 3


def cut(image: Image, crop: Box, size_px: tuple[int, int]) -> Image:
    """`crop` is in pixels. A bicubic or averaging warp would take several times as long."""
    ratio = crop.w / size_px[0]
    shrink = 2 ** max(0, math.floor(math.log2(2 * ratio / HALVE_FROM)))
    scale = 2 if ratio * DOUBLE_FROM <= 1 else 1 / shrink
    left = top = 0
    if scale != 1:
        left, right = _span(crop.x, crop.w, image.shape[1], shrink)
        top, bottom = _span(crop.y, crop.h, image.shape[0], shrink)
        method = cv2.INTER_CUBIC if scale > 1 else cv2.INTER_AREA
        part = cv2.resize(
            image[top:bottom, left:right], None, fx=scale, fy=scale, interpolation=method
        )
        image = np.asarray(part, np.uint8)
    x, y, w, h = crop.shifted(-left, -top).scaled(scale, scale)
    across, down = w / size_px[0], h / size_px[1]
    # OpenCV counts from the middle of a pixel, and a box from its corner.
    matrix = np.array([[across, 0, x + (across - 1) / 2], [0, down, y + (down - 1) / 2]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    shot = cv2.warpAffine(image, matrix, size_px, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(shot, np.uint8)


def _span(start: float, length: float, side: int, grid: int) -> tuple[int, int]:
    """On a grid that is fixed to the picture, or the averages would shimmer in a pan."""
    first = max(0, math.floor(start / grid) - _BORDER_PX)
    last = min(max(side // grid, 1), math.ceil((start + length) / grid) + _BORDER_PX)
    return min(first, last - 1) * grid, last * grid
