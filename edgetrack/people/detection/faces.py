"""Faces, by YuNet in the window that the body detector saw."""

from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import Detection, Window
from edgetrack.people.picture import Picture

MIN_SCORE = 0.55
"""Enough to place the head on a known body."""


class FaceDetector:
    def __init__(self, model: Path) -> None:
        weights = np.fromfile(model, np.uint8)
        self._net = cv2.FaceDetectorYN.create(
            "onnx", weights, np.empty(0, np.uint8), (320, 320), MIN_SCORE
        )

    def heads(self, picture: Picture, window: Window) -> list[Detection]:
        """Each face's box, grown to take in hair and ears."""
        image = picture.crop(*window)
        self._net.setInputSize((window.width, window.height))
        left, top, wide, tall = window.region
        faces = self._net.detect(image)[1]
        found = []
        for x, y, w, h, *_, score in [] if faces is None else np.asarray(faces).tolist():
            head = Box.around(x + w / 2, y + h * 0.38, max(w * 1.5, h * 1.25), h * 1.55)
            if np.isfinite(head).all() and head.area > 0:
                box = head.scaled(wide / window.width, tall / window.height).shifted(left, top)
                found.append(Detection(box, score))
        return found
