"""The default detector: the Open Model Zoo's `person-detection-0200`."""

from pathlib import Path

from edgetrack.core.geometry import Box
from edgetrack.models.network import Network
from edgetrack.people.detection.base import WEAK, Detection
from edgetrack.people.picture import Picture

COST_MS = 9.0


class SsdDetector:
    """It was trained on wide pictures squeezed into a square, so windows are squeezed too."""

    def __init__(self, model: Path) -> None:
        self.network = Network(model, COST_MS)

    def detect(self, picture: Picture, window: Box) -> list[Detection]:
        rows = self.network.run(picture.crop(window, *self.network.size))[0][0, 0]
        x, y, w, h = window
        found = []
        for image, _, score, left, top, right, bottom in rows[rows[:, 2] > WEAK].tolist():
            if image < 0:  # marks the end; the rest is left from earlier runs
                break
            box = Box(left, top, right - left, bottom - top)
            found.append(Detection(box.scaled(w, h).shifted(x, y), score))
        return found
