"""How tall someone is and where their head is, from as much of them as shows."""

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.people.picture import Picture

HEADS_WIDE = 2.5
"""The same person's box from side to side, arms included."""
SHOULDERS = 2.2
"""The width of their upper body alone."""
WHOLE, UPPER = 1.6, 1.15
"""Height over width of a box that surely shows a whole person, and surely only the upper part."""
_CELLS = 8


def stature_of(body: Box, *, cut: bool = False) -> float:
    """How tall they would be if all of them showed. `cut` says that the picture ends the box."""
    partial = min(max((WHOLE - body.h / body.w) / (WHOLE - UPPER), 0.5 * cut), 1.0)
    return body.h + partial * max(stature_by_width(body) - body.h, 0.0)


def stature_by_width(body: Box) -> float:
    return min(body.w * HEADS_TALL / SHOULDERS, body.h * HEADS_TALL * 0.7)


def head_at(x: float, top: float, stature: float) -> Box:
    tall = stature / HEADS_TALL
    return Box(x - tall * 0.55, top, tall * 1.1, tall * HEAD_BOX)


def head_of(body: Box) -> Box:
    return head_at(body.centre[0], body.y, stature_of(body))


def head_in(picture: Picture, body: Box, stature: float) -> Box:
    """For someone whose face is not seen: the head-sized patch along the top of the body that
    differs most from what is beside and above it, whatever its colour."""
    usual = head_at(body.centre[0], body.y, stature)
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
    if body.area <= 0 or not 0.08 * body.h < head.h < 1.2 * body.h or head.w > 1.5 * body.w:
        return 2.0
    across = abs(head.centre[0] - body.centre[0]) / (0.55 * body.w)
    down = abs(head.y - body.y) / (0.6 * head.h + 0.06 * body.h)
    # A small face beside a large back of a head is that of someone further away.
    small = max(0.0, 0.8 - head.h / head_of(body).h) * 2.5
    return max(across, down) * 0.7 + min(across, down) * 0.3 + small
