"""The default body detector."""

from pathlib import Path

from edgetrack.core.geometry import Box
from edgetrack.models.session import Session, detr_feed
from edgetrack.people.detection.base import Detection, Window, merged
from edgetrack.people.picture import Picture

MIN_PROBABILITY = 0.6
SHARPENING = 7
"""DETR is sure of much that is not there; this power makes its 0.9 count as a half."""
DUPLICATE = 0.55
"""The overlap from which two boxes are one person. Higher keeps people who stand close apart."""


class DetrDetector:
    def __init__(self, model: Path) -> None:
        self._network = Session(model)

    def detect(self, picture: Picture, window: Window) -> list[Detection]:
        scores, boxes = self._network.run(detr_feed(picture.crop(*window)))
        x, y, w, h = window.region
        found = [
            Detection(Box.around(*box).scaled(w, h).shifted(x, y), score**SHARPENING)
            for (score,), box in zip(scores.tolist(), boxes.tolist(), strict=True)
            if score > MIN_PROBABILITY
        ]
        return merged(found, DUPLICATE)
