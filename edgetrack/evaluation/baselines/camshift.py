"""OpenCV's CamShift on a hue histogram, with the customary limits on dull and dark pixels."""

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints

MIN_SATURATION, MIN_VALUE = 30, 10
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 1.0)


def _hues(frame: Frame) -> tuple[cv2.typing.MatLike, cv2.typing.MatLike]:
    hsv = cv2.cvtColor(frame.image, cv2.COLOR_BGR2HSV)
    return hsv, cv2.inRange(
        hsv, np.array([0, MIN_SATURATION, MIN_VALUE]), np.array([180, 255, 255])
    )


class CamShift:
    def select(self, frame: Frame, box: Box) -> None:
        x, y, w, h = self._window = tuple(map(int, box))
        hsv, usable = (each[y : y + h, x : x + w] for each in _hues(frame))
        counts = cv2.calcHist([hsv], [0], usable, [16], [0, 180])
        self._histogram = counts * np.float32(255 / max(counts.max(), 1))

    def add_view(self, frame: Frame, box: Box) -> None:
        """The method has one fixed model."""

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        hsv, usable = _hues(frame)
        likely = cv2.bitwise_and(
            cv2.calcBackProject([hsv], [0], self._histogram, [0, 180], 1), usable
        )
        (_, size, _), (x, y, w, h) = cv2.CamShift(likely, self._window, _STOP)
        if min(*size, w, h) <= 0:
            return Estimate(Box(*self._window), 0.0, State.LOST)
        self._window = (x, y, w, h)
        confidence = float(np.mean(likely[y : y + h, x : x + w])) / 255
        return Estimate(Box(x, y, w, h), confidence, State.TRACKING)
