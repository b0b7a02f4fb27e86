"""Spares the detector in an empty room where nothing changes."""

import math

import cv2
import numpy as np

from edgetrack.core.frame import Frame, Image

CHANGE, CHANGED_PIXELS = 12, 3
"""Grey levels, and pixels of the thumbnail, that must change. Less wakes it for sensor noise."""
AWAKE_S = 2.5
"""How long passes go on after a change, which is enough to cover every tile."""
RESTING_S = 20.0
"""The time between passes after that. Longer saves more, and finds later what was overlooked."""
_THUMBNAIL = (96, 54)


class Stillness:
    def __init__(self) -> None:
        self._reference: Image | None = None
        self._changed_s = self._passed_s = -math.inf

    def needs_pass(self, frame: Frame) -> bool:
        pitch = max(1, frame.height // (4 * _THUMBNAIL[1]))
        green = np.ascontiguousarray(frame.image[::pitch, ::pitch, 1])
        small = np.asarray(cv2.resize(green, _THUMBNAIL, interpolation=cv2.INTER_AREA), np.uint8)
        before, time_s = self._reference, frame.time_s
        if (
            before is None
            or np.count_nonzero(cv2.absdiff(small, before) > CHANGE) >= CHANGED_PIXELS
        ):
            self._reference, self._changed_s = small, time_s
        if due := not self.is_still(time_s) or time_s - self._passed_s > RESTING_S:
            self._passed_s = time_s
        return due

    def is_still(self, time_s: float) -> bool:
        return time_s - self._changed_s >= AWAKE_S
