"""Where the head is on a body, and the body under a head, when only one of them was seen."""

from edgetrack.core.geometry import Box

HEADS_TALL = 6.8
"""A standing adult, in the heights of a head box that includes hair and chin."""
HEADS_WIDE = 2.2
"""The same person's box from side to side, arms included."""


def head_of(body: Box) -> Box:
    """A box that is wide for its height shows part of a person, whose head is a larger share."""
    tall = body.h / HEADS_TALL
    if body.w > 0.5 * body.h:
        tall = min(max(tall, body.w / 3.0), body.h * 0.6)
    return Box(body.centre[0] - tall * 0.45, body.y, tall * 0.9, tall * 1.08)


def body_of(head: Box) -> Box:
    """Down to the hips: the legs of someone known only by their face are usually hidden."""
    return Box(head.centre[0] - head.h * HEADS_WIDE / 2, head.y, head.h * HEADS_WIDE, head.h * 3.6)


def misfit(head: Box, body: Box) -> float:
    """How badly a head suits a body; above 1 it is someone else's."""
    if body.area <= 0 or not 0.08 * body.h < head.h < 1.2 * body.h or head.w > 1.5 * body.w:
        return 2.0
    across = abs(head.centre[0] - body.centre[0]) / (0.55 * body.w)
    down = abs(head.y - body.y) / (0.6 * head.h + 0.06 * body.h)
    return max(across, down) * 0.7 + min(across, down) * 0.3
