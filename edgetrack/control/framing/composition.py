"""Where in the picture the person belongs, and how large."""

import math

from edgetrack.control.curves import clamp, mix, ramp
from edgetrack.core.geometry import Box
from edgetrack.settings.framing import FramingSettings

_HEIGHTS = {
    "head": {"close": 0.36, "medium": 0.2, "full": 0.1, "wide": 0.055},
    "upper_body": {"close": 0.8, "medium": 0.62, "full": 0.33, "wide": 0.18},
    "body": {"close": 0.85, "medium": 0.78, "full": 0.62, "wide": 0.36},
}
"""The box's share of the frame's height. The tracker needs all of its box in view, so a
whole-body selection gets no tighter than the whole body."""


def wanted_heights(framing: FramingSettings, slenderness: float) -> tuple[float, float]:
    """The range of box heights that may be the asked shot; `slenderness` is height over width.

    A head and an upper body have much the same shape, so any size between theirs is left alone.
    """
    if framing.selection != "auto":
        height = _HEIGHTS[framing.selection][framing.shot]
        return height, height
    ptz, upper, body = (_HEIGHTS[part][framing.shot] for part in ("head", "upper_body", "body"))
    low = math.exp(mix(math.log(ptz), math.log(body), ramp(slenderness, 1.6, 2.3)))
    return low, mix(upper, body, ramp(slenderness, 1.3, 1.9))


def aim_point(framing: FramingSettings, box: Box, height: float) -> tuple[float, float]:
    """The point of the picture to bring to its centre; `height` is the box's, smoothed."""
    x, y = box.centre
    if framing.style == "smooth":
        top = max(framing.head_room, 0.38 * (1 - height) - 0.04)
    else:
        top = max((1 - height) / 2, 0.0)
    # With its top out of the picture, a box no longer says where the head is.
    return x, clamp(y + 0.5 - top - height / 2, -0.25, 1.25)
