"""The stand-in detector, for where the default one cannot be had."""

from pathlib import Path

from edgetrack.core.geometry import Box
from edgetrack.models.network import Network
from edgetrack.people.detection.base import WEAK, Detection, merged
from edgetrack.people.picture import Picture

COST_MS = 90.0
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
        whole = next((e for e in wholes if is_part(part.box, e.box)), None)
        if whole:
            wholes[whole] = max(wholes[whole], wholes.pop(part))
    return [Detection(each.box, score) for each, score in wholes.items()]


class DetrDetector:
    def __init__(self, model: Path) -> None:
        self.network = Network(model, COST_MS)

    def detect(self, picture: Picture, window: Box) -> list[Detection]:
        scores, boxes = self.network.run(picture.crop(window, *self.network.size))
        x, y, w, h = window
        found = [
            Detection(Box.around(*box).scaled(w, h).shifted(x, y), score**SHARPENING)
            for score, box in zip(scores.tolist(), boxes.tolist(), strict=True)
            if score**SHARPENING > WEAK
        ]
        return _without_parts(merged(found, DUPLICATE))
