"""Faces, by YuNet over the whole frame."""

from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import WEIGHTS, Detection
from edgetrack.people.picture import Picture

PIXELS = 512 * 288
"""The frame is brought to this area. Time grows with it; faces under 10 pixels there are missed."""
MIN_SCORE = 0.55
"""Enough to place the head on a known body; a face alone needs much more."""


class FaceDetector:
    def __init__(self, model: Path | None = None) -> None:
        weights = np.fromfile(model or WEIGHTS / "face_yunet.onnx", np.uint8)
        self._net = cv2.FaceDetectorYN.create(
            "onnx", weights, np.empty(0, np.uint8), (320, 320), MIN_SCORE
        )

    def heads(self, picture: Picture) -> list[Detection]:
        """Each face's box, grown to take in hair and ears."""
        image = picture.whole(PIXELS)
        height, width = image.shape[:2]
        self._net.setInputSize((width, height))
        faces = self._net.detect(image)[1]
        found = []
        for x, y, w, h, *_, score in [] if faces is None else np.asarray(faces).tolist():
            head = Box.around(x + w / 2, y + h * 0.38, max(w * 1.5, h * 1.25), h * 1.55)
            if np.isfinite(head).all() and head.area > 0:
                box = head.scaled(picture.width / width, picture.height / height)
                found.append(Detection(box, score))
        return found
