"""The box around whatever is under a point, for selecting with one click.

Walls and floors change little from side to side, so a pixel belongs to the figure if its colour
is found on neither flank of its row. That holds for shirt, trousers and head alike, where a
flood fill would stop at the belt.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box

WORK_PIXELS = 256 * 144
REACHES = (0.03, 0.045, 0.065, 0.09, 0.13, 0.18, 0.25, 0.35)
"""Distances from the point to the flanks, as shares of the frame's height."""
DIFFERENT = 14.0
"""The Lab distance at which a pixel counts half as figure. Lower takes in shadows and clutter."""
FILLED = 0.25
"""How much figure a row or column needs to join the box. Lower takes in limbs, and neighbours."""
TALLEST = 4.5
"""The most that the box reaches up or down, in reaches; door frames would go on for ever."""
LEAST_CONTRAST = 0.1
"""Below it nothing stands out, and the box is one of a head-and-shoulders' usual size."""

Floats = NDArray[np.float32]


def box_from_point(image: Image, x_px: float, y_px: float) -> Box:
    """A box in pixels that lies inside the frame and holds the point, or the nearest inside."""
    height, width, _ = image.shape
    x_px, y_px = min(max(x_px, 0), width), min(max(y_px, 0), height)
    step = max((width * height / WORK_PIXELS) ** 0.5, 1.0)
    columns, rows = max(round(width / step), 1), max(round(height / step), 1)
    small = cv2.resize(image, (columns, rows), interpolation=cv2.INTER_AREA)
    # OpenCV's 8-bit Lab stretches lightness, which shading changes more than it does hue.
    lab = np.asarray(cv2.cvtColor(small, cv2.COLOR_BGR2Lab) * (0.5, 1.5, 1.5), np.float32)
    x, y = min(int(x_px * columns / width), columns - 1), min(int(y_px * rows / height), rows - 1)
    tries = (_figure(lab, x, y, max(round(share * rows), 2)) for share in REACHES)
    merit, box = max(tries)
    box = box.scaled(width / columns, height / rows)
    if merit < LEAST_CONTRAST:
        box = Box.around(x_px, y_px, height / 8, height / 5)
    w, h = min(max(box.w, 8), width), min(max(box.h, 8), height)
    left, top = box.centre[0] - w / 2, box.centre[1] - h / 2
    return Box(min(max(left, 0), width - w), min(max(top, 0), height - h), w, h)


def _figure(lab: Floats, x: int, y: int, reach: int) -> tuple[float, Box]:
    """The best box between flanks this far from the point, and how well it stands out."""
    rows, columns, _ = lab.shape
    top, left = max(y - round(TALLEST * reach), 0), max(x - reach, 0)
    strip = lab[top : y + round(TALLEST * reach) + 1]
    offsets = np.linspace(reach + 1, 1.6 * reach + 1, 4).astype(int)
    flanks = [each for each in (*(x - offsets), *(x + offsets)) if 0 <= each < columns]
    inside = strip[:, left : x + reach + 1]
    nearest = np.full(inside.shape[:2], np.inf, np.float32)
    for flank in flanks:
        nearest = np.minimum(nearest, ((inside - strip[:, flank, None]) ** 2).sum(axis=2))
    figure = 1 - DIFFERENT**2 / (nearest + DIFFERENT**2)
    box = _densest(figure - FILLED, x - left, y - top)
    x0, y0, w, h = map(int, box)
    within = figure[y0 : y0 + h, x0 : x0 + w]
    rim = max(w // 3, 2)
    around = figure[max(y0 - rim, 0) : y0 + h + rim, max(x0 - rim, 0) : x0 + w + rim]
    leak = (around.sum() - within.sum()) / max(around.size - within.size, 1)
    # A whole figure is preferred to its brightest part, and an upright one to a row of things.
    bulk = (w * h / rows**2 / 0.02) ** 0.03 * min(h / w / 1.5, 1.0)
    return float((within.mean() - leak) * bulk), Box(left + x0, top + y0, w, h)


def _densest(gains: Floats, x: int, y: int) -> Box:
    """The rectangle with the largest sum among those that hold this pixel."""
    sums = np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0)))
    spans = sums[:, None, x + 1 :] - sums[:, : x + 1, None]  # row, left edge, right edge
    up, down = spans[y::-1].cumsum(axis=0), spans[y:].cumsum(axis=0)
    totals = up.max(axis=0) + down.max(axis=0) - spans[y]
    left, right = divmod(int(totals.argmax()), totals.shape[1])
    above, below = int(up[:, left, right].argmax()), int(down[:, left, right].argmax())
    return Box(left, y - above, x + right + 1 - left, above + below + 1)
