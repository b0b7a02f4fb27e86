"""A person's proportions: where the head is on a body, and the body under a head."""

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.people.picture import Picture

HEADS_WIDE = 2.5
"""A standing adult's box from side to side, arms included, in head heights."""
SHOULDERS = 2.45
"""The width of their upper body alone."""
WHOLE, UPPER = 2.1, 1.6
"""Height over width of a box that surely shows a whole person, and surely only the upper part."""
_CELLS = 8


def head_guesses(body: Box, *, cut: bool = False) -> tuple[float, float, float]:
    """The head's height by the box's height and by its width, and the share of the box that seems
    to be missing, in 0..1. `cut` says that the picture ends it below."""
    partial = min(max((WHOLE - body.h / body.w) / (WHOLE - UPPER), cut), 1.0)
    by_height = body.h / HEADS_TALL
    return by_height, max(min(body.w / SHOULDERS, 0.7 * body.h), by_height), partial


def head_height(body: Box, *, cut: bool = False) -> float:
    """From hair to chin, by proportion."""
    by_height, by_width, partial = head_guesses(body, cut=cut)
    return by_height + partial * (by_width - by_height)


def head_at(x: float, top: float, tall: float) -> Box:
    return Box(x - tall * 0.55, top, tall * 1.1, tall * HEAD_BOX)


def head_of(body: Box) -> Box:
    return head_at(body.centre[0], body.y, head_height(body))


def body_under(head: Box) -> Box:
    tall = head.h / HEAD_BOX
    return Box(head.centre[0] - tall * HEADS_WIDE / 2, head.y, tall * HEADS_WIDE, tall * HEADS_TALL)


def upper_body(body: Box, head: Box) -> Box | None:
    """From the head to the waist. None if little more than that shows."""
    upper = body_under(head)._replace(y=body.y, h=3 * head.h / HEAD_BOX)
    return upper if upper.h < 0.75 * body.h else None


def head_in(picture: Picture, body: Box, tall: float) -> Box:
    """For someone whose face is not seen: the head-sized patch along the top of the body that
    differs most from what is beside and above it, whatever its colour."""
    usual = head_at(body.centre[0], body.y, tall)
    step = usual.w / _CELLS
    reach = max(2, min(12, round(body.w * 0.42 / step)))
    width = 2 * (reach + _CELLS) + 1
    region = Box(usual.centre[0] - width * step / 2, usual.y - 4 * step, width * step, 11 * step)
    patch = picture.crop(region, width, 11, extend=True).astype(np.float32)
    rows = np.stack([patch[:3].mean(axis=0), patch[6:].mean(axis=0)])
    (above, inner), beside = cv2.blur(rows, (5, 1)), cv2.blur(rows, (3, 1))[1]
    at = np.arange(-reach, reach + 1)
    here = at + width // 2
    contrast = sum(
        np.log(np.linalg.norm(inner[here] - other, axis=1) + 25)
        for other in (beside[here - 5], beside[here + 5], above[here])
    )
    best = at[np.argmax(contrast - 2 * (at / reach) ** 2)]
    return usual._replace(x=usual.x + float(best) * step)


def misfit(head: Box, body: Box) -> float:
    """How badly a head suits a body; above 1 it is someone else's."""
    if body.area <= 0 or not 0.08 * body.h < head.h < 1.3 * body.h or head.w > 1.5 * body.w:
        return 2.0
    across = abs(head.centre[0] - body.centre[0]) / (0.5 * body.w)
    down = abs(head.y - body.y) / (0.6 * head.h + 0.06 * body.h)
    # A small face beside a large back of a head is that of someone further away.
    small = max(0.0, 0.7 - head.h / head_of(body).h) * 2.5
    return max(across, down) * 0.7 + min(across, down) * 0.3 + small


def fit(selection: Box, body: Box, head: Box) -> float:
    """0..1: how well a drawn box is this person's whole body, upper body or head."""
    upper = body._replace(h=min(body.h, max(3 * head.h, 0.5 * body.h)))
    # A face lies at the top of its body, below any hair, whatever size the head was guessed to be.
    at_top = -0.6 < (selection.y - body.y) / selection.h < 1.3
    sized = 0.45 < selection.h / head.h < 2.5 and selection.h < 1.8 * selection.w
    face = at_top and sized and selection.share_inside(body) > 0.6
    # Furniture hides the legs from the detector, and not from whoever draws a box.
    shown = selection._replace(h=min(selection.h, max(body.h, selection.h / 3)))
    parts = (selection.overlap(part) for part in (body, upper, head))
    return max(0.45 * face, 0.7 * shown.overlap(body), *parts)
