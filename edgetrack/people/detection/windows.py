"""Where the detector looks. It finds someone best when they fill most of its input's height."""

import itertools
import math

from edgetrack.core.geometry import Box

FILL, ASPECT = 0.7, 1.35
"""The share of a close window's height that its person takes, and its width over its height. More
fill gives better boxes; more width shows more of the neighbours, each less well."""
LEAST_SHARE = 0.15
"""The share of a window's height that someone must take to be expected in its results."""
_STEP = 1.15
"""Windows keep to a grid of sizes and places, so that someone who stands gets the same boxes."""


def around(bounds: Box, body: Box) -> Box:
    """It keeps within the frame, and is the whole frame for someone who is large enough."""
    tall = max(body.h / FILL, body.w / FILL / ASPECT, 16)
    tall = bounds.h * _STEP ** round(math.log(tall / bounds.h, _STEP))
    w, h, pitch = min(tall * ASPECT, bounds.w), min(tall, bounds.h), tall / 10
    if w * h > 0.8 * bounds.area:
        return bounds
    x, y = body.centre
    left = min(max(round((x - w / 2) / pitch) * pitch, 0), bounds.w - w)
    top = min(max(round((y - h / 2) / pitch) * pitch, 0), bounds.h - h)
    return Box(left, top, w, h)


def tiles(bounds: Box, count: int) -> list[Box]:
    """`count` × `count` windows that overlap, and together cover the frame."""
    share = min(1.4 / count, 1.0)
    starts = [(1 - share) * n / max(count - 1, 1) for n in range(count)]
    return [
        Box(x, y, share, share).scaled(bounds.w, bounds.h)
        for y, x in itertools.product(starts, starts)
    ]


def sweep(bounds: Box, stature: float) -> list[Box]:
    """Windows that in turn show people of this height anywhere; every other one is the frame.

    The whole frame alone will not do: the detector is weakest on people of two fifths its height.
    """
    count = 3 if stature < LEAST_SHARE * bounds.h else 2
    return [each for tile in tiles(bounds, count) for each in (bounds, tile)]
