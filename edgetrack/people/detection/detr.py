"""The default body detector."""

from pathlib import Path

from edgetrack.core.geometry import Box
from edgetrack.models.session import Session, detr_feed
from edgetrack.people.detection.base import Detection, Window, merged
from edgetrack.people.picture import Picture

MIN_PROBABILITY = 0.6
SHARPENING = 7
"""DETR is sure of much that is not there; this power makes its 0.9 count as a half."""
SAME_TOP, SAME_SIDES = 0.07, 0.65
"""Two boxes whose tops are within this share of the height, and whose sides overlap this much, have
one head. Wider drops more second boxes, and someone who stands close behind another."""
DUPLICATE = 0.55
"""The overlap from which two boxes are one person. Higher keeps people who stand close apart."""


def _without_parts(found: list[Detection]) -> list[Detection]:
    """DETR also boxes the upper half of someone whom it has boxed whole."""

    def is_part(part: Box, whole: Box) -> bool:
        same_top = abs(part.y - whole.y) < SAME_TOP * whole.h
        same_sides = part._replace(y=whole.y, h=whole.h).overlap(whole) > SAME_SIDES
        return part.h < whole.h and same_top and same_sides

    wholes = {each: each.score for each in found}
    for part in found:
        whole = next((e for e in wholes if e.score > 0.2 and is_part(part.box, e.box)), None)
        if whole:
            wholes[whole] = max(wholes[whole], wholes.pop(part))
    return [Detection(each.box, score) for each, score in wholes.items()]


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
        return _without_parts(merged(found, DUPLICATE))
