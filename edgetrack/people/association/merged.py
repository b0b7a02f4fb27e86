"""Parts a detection that has taken in a neighbour or a shadow, by what is known of the people."""

from collections.abc import Sequence

from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import Detection

INSIDE = 0.7
"""The share of someone's expected box that must lie in the detection."""
BETTER = 0.12
"""By how much more overlap a detection must fit two people together than either alone. Less parts
more pairs, and finds someone who has gone in their neighbour's box."""
TOO_WIDE, USUAL_WIDTH = 1.45, 0.38
"""A box this many times wider than expected, and than a standing person, holds more than them.
Lower keeps out more shadows, and is slower to see that someone has turned or sat down."""
WIDENING = 0.12
"""How far such a box is believed all the same."""
PARTED_SCORE = 0.45


def parted(found: Sequence[Detection], expected: Sequence[Box]) -> list[Detection]:
    """`expected` are the people whom the last passes found, where they should be now."""
    inside: dict[Detection, list[Box]] = {each: [] for each in found}
    for body in expected:
        best = max(found, key=lambda each: each.box.overlap(body), default=None)
        if best and body.share_inside(best.box) > INSIDE and body.overlap(best.box) > 0.25:
            inside[best].append(body)
    return [part for each, bodies in inside.items() for part in _parts(each, bodies)]


def _parts(found: Detection, bodies: list[Box]) -> list[Detection]:
    box, score = found.box, min(found.score, PARTED_SCORE)
    bodies = sorted(bodies, key=box.overlap, reverse=True)[:2]
    if len(bodies) == 2:
        both = Box.enclosing(bodies)
        if box.overlap(both) > max(box.overlap(bodies[0]) + BETTER, 0.55):
            across, down = box.w / both.w, box.h / both.h
            moved = (each.shifted(-both.x, -both.y).scaled(across, down) for each in bodies)
            return [Detection(each.shifted(box.x, box.y), score) for each in moved]
    if bodies and box.w > TOO_WIDE * max(bodies[0].w, USUAL_WIDTH * box.h):
        body = bodies[0].towards(box, WIDENING)
        x = min(max(body.x, box.x), box.x + box.w - body.w)
        return [Detection(Box(x, box.y, body.w, box.h), score)]
    return [found]
