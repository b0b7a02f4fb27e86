"""The 20 landmarks of a head and shoulders, taken from an upright person's mask."""

import cv2
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
"""x + iy, so that a similarity transform is a product and a sum."""

LANDMARKS = 20
HEAD = slice(3, 17)
"""From one side of the neck over the crown to the other. The rest are on the shoulders."""
SHOULDER_STEP = 0.24
"""Between the landmarks of a shoulder, in head widths along the outline."""
MIN_HEAD_PX = 10


def landmarks_of(mask: NDArray[np.bool_]) -> Points | None:
    """From left to right. None unless a head stands clear above a neck and two shoulders."""
    contours, _ = cv2.findContours(mask.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    if not contours:
        return None
    x, y = max(contours, key=len)[:, 0].T
    ring = (x + 1j * y)[::-1]  # clockwise
    top = np.flatnonzero(ring.imag == y.min())
    ring = np.roll(ring, -top[len(top) // 2])
    sides = ring[np.r_[0, len(ring) - 1 : 0 : -1]], ring
    rows = np.arange(y.min(), y.max() + 1)
    # Where each side of the outline, followed down from the crown, first reaches each row.
    reached = [np.searchsorted(np.maximum.accumulate(side.imag), rows) for side in sides]
    widths = sides[1].real[reached[1]] - sides[0].real[reached[0]] + 1
    widest, depth = np.maximum.accumulate(widths), rows - rows[0]
    passed = np.flatnonzero((depth >= 0.8 * widest) & (depth >= MIN_HEAD_PX / 2))
    if not len(passed) or (width := widest[passed[0]]) < MIN_HEAD_PX or len(rows) < 1.8 * width:
        return None
    low, high = round(0.95 * width), round(1.6 * width)
    # Of a long neck, take the foot.
    neck = low + np.flatnonzero(widths[low:high] <= widths[low:high].min() + 0.04 * width)[-1]
    halves = []
    for side, at in zip(sides, reached, strict=True):
        smooth = np.convolve(np.pad(side, 2, "edge"), np.ones(5) / 5, "valid")
        along = np.r_[0, np.cumsum(abs(np.diff(smooth)))]
        head = along[at[neck]] * np.arange(0.5, 7) / 6.5
        shoulder = along[at[neck]] + width * SHOULDER_STEP * np.arange(1, 4)
        halves.append(np.interp(np.r_[head, shoulder], along, smooth))
    points = np.r_[halves[0][::-1], halves[1]]
    spread = (points[HEAD.start] - points[0]).real, (points[-1] - points[HEAD.stop - 1]).real
    return points if min(spread) > 0.15 * width and widths[neck] < 1.05 * width else None
