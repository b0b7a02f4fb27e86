"""Where the detector looks. It finds people best when they fill about half of its input."""

import itertools
import math
from typing import NamedTuple

from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import Window

WIDE_PIXELS = 448 * 256
THOROUGH_PIXELS = 800 * 448
"""The input for a whole frame: live, and for a recording. Time grows with the area."""
LEAST_PX = 48
"""The height in the input of the smallest person who is found."""
_STEP = 1.25
"""Windows keep to a grid of sizes and places, so that someone who stands gets the same boxes."""


class InputSize(NamedTuple):
    width: int
    height: int
    person_px: int
    """The person's height in it. More gives better boxes, and shows less of the room."""


CLOSE, SEARCH = InputSize(288, 256, 170), InputSize(448, 256, 90)
"""For the surroundings of someone who is followed, and of someone who is searched for."""
GLANCE = InputSize(224, 224, 150)
"""For someone alone who has only to be confirmed. It takes two thirds of CLOSE's time. With fewer
rows the boxes come out too short, and with fewer columns too narrow."""


def _input(region: Box, pixels: int) -> Window:
    scale = math.sqrt(pixels / region.area)
    width, height = (32 * min(max(round(side * scale / 32), 2), 40) for side in region[2:])
    return Window(region, width, height)


def scaled(window: Window, share: float) -> Window:
    """The same region, with about this share of each side of the input."""
    if share == 1:
        return window
    return _input(window.region, round(window.width * window.height * share**2))


def whole(bounds: Box, *, thorough: bool = False) -> Window:
    return _input(bounds, THOROUGH_PIXELS if thorough else WIDE_PIXELS)


def around(bounds: Box, x: float, y: float, stature: float, size: InputSize = CLOSE) -> Window:
    """For someone of this height whose middle is at about x, y."""
    width, height, wanted = size
    tall = bounds.h * _STEP ** min(round(math.log(stature * height / wanted / bounds.h, _STEP)), 0)
    wide = tall * width / height
    if wide > bounds.w or (tall == bounds.h and (wide > 0.8 * bounds.w or stature > bounds.h)):
        return _input(bounds, max(width * height, CLOSE.width * CLOSE.height))
    pitch = tall / 6
    left = min(max(round((x - wide / 2) / pitch) * pitch, 0), bounds.w - wide)
    top = min(max(round((y - tall / 2) / pitch) * pitch, 0), bounds.h - tall)
    return Window(Box(left, top, wide, tall), width, height)


def tiles(bounds: Box, stature: float) -> list[Window]:
    """The fewest windows, up to nine, that show people of this height anywhere in the frame."""
    count = min(math.ceil(1.3 * LEAST_PX / (stature * whole(bounds).scale)), 3)
    share = min(1.2 / count, 1.0)
    starts = [(1 - share) * n / max(count - 1, 1) for n in range(count)]
    return [
        _input(Box(x, y, share, share).scaled(bounds.w, bounds.h), WIDE_PIXELS)
        for y, x in itertools.product(starts, starts)
    ]
