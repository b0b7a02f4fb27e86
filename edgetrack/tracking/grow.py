"""The box around whatever is under a point, for selecting with one click."""

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box


def box_from_point(image: Image, x_px: float, y_px: float) -> Box:
    height, width, _ = image.shape
    step = max(height / 120, 1.0)
    small = cv2.resize(
        image, (round(width / step), round(height / step)), interpolation=cv2.INTER_AREA
    )
    seed = (
        min(max(int(x_px / step), 0), small.shape[1] - 1),
        min(max(int(y_px / step), 0), small.shape[0] - 1),
    )
    mask = np.zeros((small.shape[0] + 2, small.shape[1] + 2), np.uint8)
    flags = 4 | cv2.FLOODFILL_MASK_ONLY | cv2.FLOODFILL_FIXED_RANGE
    x, y, w, h = cv2.floodFill(small, mask, seed, (0,), (30,) * 3, (30,) * 3, flags)[3]
    box = Box(x, y, w, h).scaled(step, step)
    if not 0.002 < box.area / (width * height) < 0.3:
        box = Box.around(x_px, y_px, height / 8, height / 5)
    return box.intersection(Box(0, 0, width, height))
