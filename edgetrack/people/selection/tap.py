"""The person under an operator's finger."""

from collections.abc import Iterable

from edgetrack.core.geometry import Box
from edgetrack.people.detection import windows
from edgetrack.people.detection.base import STRONG
from edgetrack.people.picture import Picture
from edgetrack.people.sight import Sight
from edgetrack.people.sighting import Sighting

CHEST = 0.35
"""How far down their box people are usually tapped."""
BESIDE = 0.25
"""How far beside a sure box, in its widths, a tap still means its person: a hand may be there."""
SMALL = (0.4, 0.2, 0.1)
"""The heights, as shares of the frame's, that are tried while nobody is found there."""


def _under(found: Iterable[Sighting], x: float, y: float) -> Sighting | None:
    """Where boxes overlap, the one whose chest is nearest."""

    def reach(each: Sighting) -> Box:
        box = each.body
        return Box.around(*box.centre, box.w * (1 + 2 * BESIDE * (each.score >= STRONG)), box.h)

    def miss(each: Sighting) -> float:
        box = each.body
        return abs(box.centre[0] - x) / box.w + abs((y - box.y) / box.h - CHEST) - 1.5 * each.score

    return min(
        (s for s in found if s.hidden < 1 and reach(s).contains(x, y)), key=miss, default=None
    )


def person_at(sight: Sight, picture: Picture, point: tuple[float, float]) -> Sighting | None:
    """The point is in fractions. A closer look parts people, and tells one from a chair."""
    bounds, x, y = picture.bounds, point[0] * picture.width, point[1] * picture.height
    wide = _under(sight.detect(picture, [bounds]), x, y)
    places = [Box(x - 0.2 * h, y - CHEST * h, 0.4 * h, h) for h in (s * bounds.h for s in SMALL)]
    for place in [wide.body, *places] if wide else places:
        close = _under(sight.detect(picture, [windows.around(bounds, place)]), x, y)
        for found in filter(None, (close, wide)):
            sight.find_head(picture, found)
            if found.score >= STRONG:
                return found
    return None
