"""The person under an operator's finger."""

from collections.abc import Iterable

from edgetrack.core.geometry import Box
from edgetrack.people.detection import windows
from edgetrack.people.detection.base import BodyDetector, Detection
from edgetrack.people.picture import Picture

MIN_SCORE = 0.3
CHEST = 0.35
"""How far down their box people are usually tapped."""
SMALL = 0.2
"""The height, as a share of the frame's, that is tried when the whole frame shows nobody there."""


def _under(found: Iterable[Detection], x: float, y: float) -> Box | None:
    """Where boxes overlap, the one whose chest is nearest."""

    def miss(each: Detection) -> float:
        box = each.box
        return abs(box.centre[0] - x) / box.w + abs((y - box.y) / box.h - CHEST) + 1 - each.score

    hit = [each for each in found if each.score > MIN_SCORE and each.box.contains(x, y)]
    return min(hit, key=miss).box if hit else None


def body_at(detector: BodyDetector, picture: Picture, x: float, y: float) -> Box | None:
    """In pixels. A second, closer pass parts people who stand together."""
    bounds = picture.bounds
    wide = windows.whole(bounds)
    body = _under(detector.detect(picture, wide), x, y)
    stature = body.h if body else SMALL * bounds.h
    close = windows.around(bounds, x, y + (0.5 - CHEST) * stature, stature)
    if close.scale > 1.1 * wide.scale:
        body = _under(detector.detect(picture, close), x, y) or body
    return body and body.intersection(bounds)
