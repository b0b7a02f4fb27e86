"""Kanade-Lucas-Tomasi: the box follows the median motion of the corners inside it."""

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints

CORNERS = 40
ROUND_TRIP_PX = 2.0
"""A corner is dropped when tracking it back misses its start by more."""


class Klt:
    _corners: NDArray[np.float32]

    def select(self, frame: Frame, box: Box) -> None:
        self._grey, self._box = cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY), box
        self._find_corners()

    def add_view(self, frame: Frame, box: Box) -> None:
        """The method has no model."""

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        before, self._grey = self._grey, cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY)
        start = self._corners
        if len(start):
            end, found, _ = cv2.calcOpticalFlowPyrLK(before, self._grey, start, start.copy())
            back, _, _ = cv2.calcOpticalFlowPyrLK(self._grey, before, end, start.copy())
            good = (found.ravel() == 1) & (np.linalg.norm(back - start, axis=1) < ROUND_TRIP_PX)
            self._corners = np.asarray(end[good], np.float32)
            if good.any():
                dx, dy = np.median(self._corners - start[good], axis=0).tolist()
                self._box = self._box._replace(x=self._box.x + dx, y=self._box.y + dy)
        kept = len(self._corners)
        if kept < CORNERS // 4:
            self._find_corners()
        return Estimate(self._box, kept / CORNERS, State.TRACKING if kept else State.LOST)

    def _find_corners(self) -> None:
        height, width = self._grey.shape
        x, y, w, h = map(int, self._box.intersection(Box(0, 0, width, height)))
        self._corners = np.zeros((0, 2), np.float32)
        if min(w, h) >= 4:
            found = cv2.goodFeaturesToTrack(self._grey[y : y + h, x : x + w], CORNERS, 0.01, 2)
            if found is not None:
                self._corners = (found[:, 0] + (x, y)).astype(np.float32)
