"""Kernel-based mean shift (Comaniciu, Ramesh and Meer) on the `color` method's 8×8×8 RGB bins."""

import math

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.kernels.ellipse import spiral

Floats = NDArray[np.float64]

ITERATIONS = 20
SCALES = (1.0, 0.95, 1.05)
SCALE_RATE = 0.1
"""How far the size moves towards the best of the three. Taken whole, the box soon collapses."""
_DISC = spiral(600) / 256
_KERNEL = (1 - (_DISC**2).sum(axis=1)).clip(1e-3)


def _read(image: Image, box: Box) -> tuple[Floats, NDArray[np.int64], Floats]:
    """The ellipse's points inside the picture, their bins, and the weighted histogram."""
    points = box.centre + _DISC * (box.w / 2, box.h / 2)
    inside = ((points >= 0) & (points < image.shape[1::-1])).all(axis=1)
    x, y = points[inside].astype(int).T
    bins = (image[y, x] >> 5) @ np.array([1, 8, 64])
    counts = np.bincount(bins, _KERNEL[inside], 512)
    return points[inside], bins, counts / max(counts.sum(), 1e-9)


class MeanShift:
    def select(self, frame: Frame, box: Box) -> None:
        self._box, self._model = box, _read(frame.image, box)[2]

    def add_view(self, frame: Frame, box: Box) -> None:
        """The method has one fixed model."""

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        last = self._box
        climbs = [(*self._climb(frame.image, scale), scale) for scale in SCALES]
        match, centre, scale = max(climbs, key=lambda each: each[0])
        scale = max(1 + SCALE_RATE * (scale - 1), 4 / min(last.w, last.h))
        self._box = Box.around(*centre, last.w * scale, last.h * scale)
        return Estimate(self._box, min(match, 1.0), State.TRACKING if match else State.LOST)

    def _climb(self, image: Image, scale: float) -> tuple[float, tuple[float, float]]:
        centre, size = self._box.centre, (self._box.w * scale, self._box.h * scale)
        for _ in range(ITERATIONS):
            points, bins, shares = _read(image, Box.around(*centre, *size))
            weights = np.sqrt(self._model[bins] / shares[bins])
            if not weights.any():
                break
            x, y = (weights @ points / weights.sum()).tolist()
            moved_px, centre = math.dist(centre, (x, y)), (x, y)
            if moved_px < 0.5:
                break
        return float(np.sqrt(shares * self._model).sum()), centre
