"""Where the head is on a body, and the body under a head, when only one of them was seen."""

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.people.picture import Picture

HEADS_TALL = 6.8
"""A standing adult, in head heights."""
HEAD_BOX = 1.25
"""A head box in head heights: it has a margin, so that a turn or a nod stays inside."""
HEADS_WIDE = 2.5
"""The same person's box from side to side, arms included."""
_CELLS = 8


def head_of(body: Box) -> Box:
    """A box that is wide for its height shows part of a person, whose head is a larger share."""
    tall = body.h / HEADS_TALL
    if body.w > 0.5 * body.h:
        tall = min(max(tall, body.w / 2.7), body.h * 0.7)
    return Box(body.centre[0] - tall * 0.55, body.y, tall * 1.1, tall * HEAD_BOX)


def head_in(picture: Picture, body: Box) -> Box:
    """For someone whose face is not seen: the head-sized patch along the top of the body that
    differs most from what is beside and above it, whatever its colour."""
    usual = head_of(body)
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


def body_of(head: Box) -> Box:
    """Down to the hips: the legs of someone known only by their face are usually hidden."""
    tall = head.h / HEAD_BOX
    return Box(head.centre[0] - tall * HEADS_WIDE / 2, head.y, tall * HEADS_WIDE, tall * 4)


def misfit(head: Box, body: Box) -> float:
    """How badly a head suits a body; above 1 it is someone else's."""
    if body.area <= 0 or not 0.08 * body.h < head.h < 1.2 * body.h or head.w > 1.5 * body.w:
        return 2.0
    across = abs(head.centre[0] - body.centre[0]) / (0.55 * body.w)
    down = abs(head.y - body.y) / (0.6 * head.h + 0.06 * body.h)
    # A small face beside a large back of a head is that of someone further away.
    small = max(0.0, 0.8 - head.h / head_of(body).h) * 2.5
    return max(across, down) * 0.7 + min(across, down) * 0.3 + small
