"""Spends a fixed number of network passes where they tell most.

The network sees 300 × 300 pixels and needs people 70 pixels tall or more. So known people and
unexplained motion are cut out, brought to one size and packed several to a pass, and the rest of
the frame is scanned one tile at a time, for those who stand still.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import Detection, Search, merged, share_inside
from edgetrack.people.detection.ssd import SIDE, Ssd
from edgetrack.people.picture import Picture

PER_PASS = 6
"""People packed into one pass; more would make each too small to box well."""
STRETCH = 1.3
"""Widening people helps the network: at 70 pixels tall it finds 81 % instead of 48 %."""
FILL = 0.72
"""A person's share of their cell's height; the rest is room for having moved."""
FINE_HEIGHT_PX = 640
"""The frame's height in the fine scan, which finds still people down to a tenth of it."""
_GRIDS = {1: (1, 1), 2: (2, 1), 3: (2, 2), 4: (2, 2), 5: (3, 2), 6: (3, 2)}


class Window(NamedTuple):
    region: Box
    """In the frame."""
    cell: Box
    """On the canvas."""
    subject: Box | None = None
    """Whom it was cut out for."""

    def keeps(self, box: Box, frame: Box) -> bool:
        """A person cut by the window's edge is left to another window. Its own subject may run
        out at the bottom, though: that is how a box grows when the legs come into view."""
        if self.subject and box.overlap(self.subject) > 0.5:
            box = box._replace(h=box.h / 2)
        return not _cut(box, self.region, frame)

    def shows(self, box: Box, frame: Box) -> bool:
        tall_px = box.h * self.cell.h / self.region.h
        wide_px = box.w * self.cell.w / self.region.w
        large = max(tall_px, 1.2 * wide_px) >= 65
        return large and share_inside(box, self.region) > 0.99 and not _cut(box, self.region, frame)


def _packed(boxes: Sequence[Box]) -> list[Window]:
    columns, rows = _GRIDS[len(boxes)]
    width, height = SIDE // columns, SIDE // rows
    windows = []
    for index, box in enumerate(boxes):
        scale = min(min(FILL * height, 190) / box.h, 0.62 * width / box.w)
        wide = min(scale * STRETCH, 0.62 * width / box.w)
        cell = Box(index % columns * width, index // columns * height, width, height)
        windows.append(Window(Box.around(*box.centre, width / wide, height / scale), cell, box))
    return windows


def _tiles(frame: Box, height_px: float, overlap: float) -> list[Box]:
    """Tiles that cover the frame when it is scaled to this height; each person fits in one."""

    def starts(length: float, side: float, overlap: float) -> list[float]:
        count = math.ceil((length - side) / (side * (1 - overlap)) - 0.1) + 1
        return np.linspace(0, max(0, length - side), min(max(1, count), 16)).tolist()  # type: ignore[no-any-return]

    height = frame.h * SIDE / height_px
    width = height / STRETCH
    rows, columns = starts(frame.h, height, 0.42), starts(frame.w, width, overlap)
    return [Box(x, y, width, height) for y in rows for x in columns]


def _scan_order(frame: Box) -> list[Box]:
    """Every fine tile once, with the coarse ones repeated among them."""
    coarse = [*_tiles(frame, SIDE, 0.35), frame]
    if frame.h < 400:  # too few pixels for anyone whom the coarse tiles miss
        return coarse
    fine = _tiles(frame, FINE_HEIGHT_PX, 0.2)
    again = itertools.cycle(coarse)
    return coarse + [tile for each in fine for tile in (each, next(again))]


class WindowedDetector:
    """`thorough` is for recordings: every known person and one tile in each search, instead of
    one pass in all, and the whole frame in the first."""

    def __init__(self, *, thorough: bool = False) -> None:
        self._net = Ssd()
        self._thorough = thorough
        self._frame: Box | None = None
        self._scan: Iterator[Box] = iter(())
        self._searches = 0

    def search(self, picture: Picture, expected: Sequence[Box], moving: Sequence[Box]) -> Search:
        found, examined = [], []
        for windows in self._plan(picture.bounds, expected, moving):
            found += self._run(picture, windows)
            examined += [
                box for box in expected if any(w.shows(box, picture.bounds) for w in windows)
            ]
        return Search(merged(found), examined)

    def _plan(
        self, frame: Box, expected: Sequence[Box], moving: Sequence[Box]
    ) -> list[list[Window]]:
        canvas = Box(0, 0, SIDE, SIDE)
        self._searches += 1
        if frame != self._frame:
            order = _scan_order(frame)
            self._frame, self._scan = frame, itertools.cycle(order)
            if self._thorough:
                return [[Window(tile, canvas)] for tile in dict.fromkeys(order)]
        room = PER_PASS * (min(4, len(expected) // PER_PASS + 1) if self._thorough else 1)
        fresh = moving[: max(1, min(3, room - len(expected)))]
        boxes = [*expected[: room - len(fresh)], *fresh]
        count = math.ceil(len(boxes) / PER_PASS)
        passes = [_packed(boxes[start::count]) for start in range(count)]
        if not passes or self._searches % (2 if self._thorough else 3) == 0:
            scan = [Window(next(self._scan), canvas)]
            return [*passes, scan] if self._thorough else [scan]
        return passes

    def _run(self, picture: Picture, windows: Sequence[Window]) -> list[Detection]:
        canvas = np.full((SIDE, SIDE, 3), 128, np.uint8)
        for region, cell, _ in windows:
            x, y, width, height = map(int, cell)
            canvas[y : y + height, x : x + width] = picture.crop(region, width, height)
        found = []
        for box, score in merged(self._net.detect(canvas)):
            for window in windows:
                region, cell, _ = window
                if share_inside(box, cell) > 0.8:
                    local = Box(box.x - cell.x, box.y - cell.y, box.w, box.h)
                    x0, y0, w, h = local.scaled(region.w / cell.w, region.h / cell.h)
                    placed = Box(region.x + x0, region.y + y0, w, h)
                    seen = placed.intersection(picture.bounds)
                    if seen.area > placed.area / 2 and window.keeps(seen, picture.bounds):
                        found.append(Detection(seen, score))
        return found


def _cut(box: Box, region: Box, frame: Box) -> bool:
    """Whether the box ends at an edge of the window beyond which the picture goes on."""
    dx, dy = region.w * 0.025, region.h * 0.025
    right, bottom = region.x + region.w, region.y + region.h
    return (
        (region.x > dx and box.x < region.x + dx)
        or (region.y > dy and box.y < region.y + dy)
        or (right < frame.w - dx and box.x + box.w > right - dx)
        or (bottom < frame.h - dy and box.y + box.h > bottom - dy)
    )
