"""Upright rectangles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from edgetrack.core.errors import InputError

MIN_SIDE_PX = 4
_new = tuple.__new__
"""Twice as quick as a named tuple's own constructor; a tracked frame makes dozens of boxes."""


class Box(NamedTuple):
    """Top-left corner and size, in pixels or in fractions of the frame."""

    x: float
    y: float
    w: float
    h: float

    @classmethod
    def around(cls, cx: float, cy: float, w: float, h: float) -> Box:
        return _new(cls, (cx - w / 2, cy - h / 2, w, h))

    @classmethod
    def enclosing(cls, boxes: Sequence[Box]) -> Box:
        x, y = min(box.x for box in boxes), min(box.y for box in boxes)
        right, bottom = max(box.x + box.w for box in boxes), max(box.y + box.h for box in boxes)
        return cls(x, y, right - x, bottom - y)

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.w / 2, self.y + self.h / 2

    @property
    def area(self) -> float:
        return self.w * self.h

    def contains(self, x: float, y: float) -> bool:
        return self.x <= x <= self.x + self.w and self.y <= y <= self.y + self.h

    def scaled(self, sx: float, sy: float) -> Box:
        """The same box in a picture resized by these factors."""
        return _new(Box, (self.x * sx, self.y * sy, self.w * sx, self.h * sy))

    def shifted(self, dx: float, dy: float) -> Box:
        return _new(Box, (self.x + dx, self.y + dy, self.w, self.h))

    def towards(self, other: Box, share: float) -> Box:
        return Box(*(start + (end - start) * share for start, end in zip(self, other, strict=True)))

    def share_inside(self, other: Box) -> float:
        return self.intersection(other).area / self.area if self.area > 0 else 0.0

    def intersection(self, other: Box) -> Box:
        """The shared part; of zero size when there is none."""
        # Spelled out, as `min` and `max` take three times as long and this is run most.
        (x, y, w, h), (left, top, wide, tall) = self, other
        right = left + wide if left + wide < x + w else x + w
        bottom = top + tall if top + tall < y + h else y + h
        x, y = left if left > x else x, top if top > y else y
        return _new(Box, (x, y, right - x if right > x else 0.0, bottom - y if bottom > y else 0.0))

    def overlap(self, other: Box) -> float:
        """Intersection over union."""
        _, _, w, h = self.intersection(other)
        shared = w * h
        return shared / (self.w * self.h + other.w * other.h - shared) if shared > 0 else 0.0


WHOLE_FRAME = Box(0.0, 0.0, 1.0, 1.0)
"""In fractions."""


def checked_box(box: Box, width: int, height: int) -> Box:
    """The part of a selection, in pixels, that lies inside the frame."""
    shown = ",".join(f"{value:g}" for value in box)
    if not all(map(math.isfinite, box)) or box.w <= 0 or box.h <= 0:
        raise InputError(f"the box {shown} has no size: width and height must be above zero")
    inside = box.intersection(Box(0, 0, width, height))
    if inside.area == 0:
        raise InputError(f"the box {shown} is outside the {width}×{height} frame")
    if min(inside.w, inside.h) < MIN_SIDE_PX:
        raise InputError(
            f"the box {shown} covers only {inside.w:.3g}×{inside.h:.3g} pixels of the "
            f"{width}×{height} frame; it needs at least {MIN_SIDE_PX}×{MIN_SIDE_PX}"
        )
    return inside
