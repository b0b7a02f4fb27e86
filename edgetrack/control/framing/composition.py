"""What the picture should show, where, and how large."""

import math
from typing import Literal, NamedTuple

from edgetrack.control.curves import clamp, mix, ramp
from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL, Observation, State
from edgetrack.settings.framing import FramingSettings

Kind = Literal["person", "group", "box", "board"]

SHOWN_HEADS = {"close": 2.1, "medium": 3.15, "full": HEADS_TALL, "wide": HEADS_TALL}
"""How much of a person each shot shows, in head heights from the top."""
SHOULDERS = 2.2
"""A person's width, in head heights."""
EYE_LINE = {"close": 1 / 3, "medium": 0.3, "full": 1 / 3, "wide": 1 / 3}
"""Where the eyes belong, as a share of the frame's height from its top. On the third, a medium shot
would have nearly a head's height empty above the head."""
ABOVE = 0.58
"""The share of the spare height that is left above a whole person. Less lifts the eyes higher, and
leaves less time to tilt after someone who walks up the picture."""
GROUP_HEIGHT = 0.7
"""The most of the frame's height that a group takes. More is tighter, and widens more often."""
BOARD_SHARE = 0.92
"""The same for a board and its speaker, across and down."""
ABOVE_BOARD = 0.35
"""The share of the spare height that is left above a board. More shows the wall."""
LOOK_ROOM, LOOKING = 0.09, (0.35, 0.7)
"""The share of the frame's width that is added before someone who faces one way, and the range of
steadiness over which it builds up. More looks more composed, and leaves less room to step back."""
WIDEST, GROUP_WIDEST = 0.6, 0.65
"""The most of the frame's width that a subject may take. More leaves no room to move in."""
_WIDEST_SHOULDERS = {"close": 1.05, "medium": 0.8}
"""The same in a tight shot, which matters in an upright picture. More pans for every sway."""
_PERSON_HEIGHTS = {"close": 0.88, "medium": 0.75, "full": 0.62, "wide": 0.36}
_BOX_HEIGHTS = {
    "head": {"close": 0.36, "medium": 0.2, "full": 0.1, "wide": 0.055},
    "upper_body": {"close": 0.8, "medium": 0.62, "full": 0.33, "wide": 0.18},
    "body": {"close": 0.85, "medium": 0.78, "full": 0.62, "wide": 0.36},
}
"""Shares of the frame's height. With no person known, the tracker needs all of its box in view."""
_SQUAT, _SLENDER = (1.3, 1.9), (1.6, 2.3)
"""Height over width between which a box turns from an upper body, or a head, into a whole one."""
_FARTHEST_AIM = 0.25
"""How far outside the picture the aim may lie. Further out, a box no longer says where it is."""


class Framed(NamedTuple):
    """What belongs in the picture, in fractions of the frame."""

    box: Box
    kind: Kind


def is_tight(framing: FramingSettings) -> bool:
    return framing.shot in ("close", "medium")


def framed(observation: Observation, framing: FramingSettings) -> Framed | None:
    """None with nobody in sight. A person is framed by their head, whatever was selected."""
    box, head = observation.box if observation.state is State.TRACKING else None, observation.head
    kind: Kind = "box"
    if framing.subjects == "group" and observation.group:
        box, kind = observation.group, "group"
        if observation.group_heads and is_tight(framing):
            box = Box.enclosing(
                [_shown(each, framing, observation.aspect) for each in observation.group_heads]
            )
    elif box and head and (framing.style == "smooth" or framing.zoom == "auto"):
        box, kind = _shown(head, framing, observation.aspect), "person"
    usable = box and math.isfinite(sum(box)) and min(box.w, box.h) > 0
    return Framed(box, kind) if box and usable else None


def _shown(head: Box, framing: FramingSettings, aspect: float) -> Box:
    tall = head.h / HEAD_BOX
    wide = SHOULDERS * tall / aspect
    return Box(head.centre[0] - wide / 2, head.y, wide, SHOWN_HEADS[framing.shot] * tall)


def look_room(facing: float) -> float:
    """How far beside the person the picture's middle belongs, in frame widths."""
    return math.copysign(LOOK_ROOM * ramp(abs(facing), *LOOKING), facing)


def wanted_heights(framing: FramingSettings, kind: Kind, slenderness: float) -> tuple[float, float]:
    """The range of box heights that may be the asked shot; `slenderness` is height over width.

    A head and an upper body have much the same shape, so any size between theirs is left alone.
    """
    if kind == "board":
        return BOARD_SHARE, BOARD_SHARE
    if kind != "box":
        whole = kind == "group" and framing.shot == "full"
        height = GROUP_HEIGHT if whole else _PERSON_HEIGHTS[framing.shot]
        return height, height
    if framing.selection != "auto":
        height = _BOX_HEIGHTS[framing.selection][framing.shot]
        return height, height
    head, upper, body = (
        _BOX_HEIGHTS[part][framing.shot] for part in ("head", "upper_body", "body")
    )
    low = math.exp(mix(math.log(head), math.log(body), ramp(slenderness, *_SLENDER)))
    return low, mix(upper, body, ramp(slenderness, *_SQUAT))


def widest_share(framing: FramingSettings, kind: Kind) -> float:
    """The most of the frame's width that the box may take."""
    if kind == "person":
        return _WIDEST_SHOULDERS.get(framing.shot, WIDEST)
    return {"board": BOARD_SHARE, "group": GROUP_WIDEST}.get(kind, WIDEST)


def aim_point(
    framing: FramingSettings, box: Box, height: float, kind: Kind = "box"
) -> tuple[float, float]:
    """The point of the picture to bring to its centre; `height` is the box's, smoothed."""
    x, y = box.centre
    if kind == "board":  # a wide board leaves height to spare, which shows the speaker's body
        return x, y + max(1 - height, 0) * (0.5 - ABOVE_BOARD)
    if kind == "box":
        top = max((1 - height) / 2, 0.0)
        if framing.style == "smooth":
            top = max(framing.head_room, 0.38 * (1 - height) - 0.04)
        y -= height / 2
    else:
        heads = SHOWN_HEADS[framing.shot]
        top = EYE_LINE[framing.shot] - height / heads / 2
        if heads == HEADS_TALL:
            top = min(top, ABOVE * (1 - height)) if framing.style == "smooth" else (1 - height) / 2
        y, top = box.y, max(top, framing.head_room)
    return x, clamp(y + 0.5 - top, -_FARTHEST_AIM, 1 + _FARTHEST_AIM)
