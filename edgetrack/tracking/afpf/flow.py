"""Finds the camera's motion, and what moves against it, from sparse optical flow."""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel

Floats = NDArray[np.float32]

SIDE_PX = 224
"""The longer side of the picture that flow is measured on. More sees smaller people, slower."""
CORNERS = 90
LENGTHS, ANGLES = 200, 180
AGREE_PX = 1.0
"""Vectors closer than this are one motion. Less separates slow walkers, and noise."""
MIN_VOTES = 6
GROUPS = 8
STOP_PX = 0.03
"""The step under which the flow stops refining. Less gives a finer camera motion, slower."""


class FlowResult(NamedTuple):
    shift: tuple[float, float] | None
    """Of the background, in pixels; None when too few corners agree."""
    regions: list[tuple[float, float]]
    """The centres of the groups that move differently, largest first."""


@kernel
def dominant(
    vectors: Floats, diagonal_px: float, votes: NDArray[np.int32]
) -> tuple[float, float, int]:
    """The peak of the radial histogram, as the mean of the vectors near it, and their count.

    A short vector's angle is mostly noise, so each one votes for all the angles within AGREE_PX.
    """
    step_px = diagonal_px / LENGTHS
    for length in range(LENGTHS):
        for angle in range(ANGLES):
            votes[length, angle] = 0
    most, x, y = 0, 0.0, 0.0
    for index in range(len(vectors)):
        dx, dy = float(vectors[index, 0]), float(vectors[index, 1])
        radius = math.hypot(dx, dy)
        length = min(int(radius / step_px + 0.5), LENGTHS - 1)
        middle = int((math.atan2(dy, dx) / (2 * math.pi) + 1) * ANGLES)
        reach = int(AGREE_PX / max(radius, 1e-3) / (2 * math.pi) * ANGLES)
        for turn in range(min(2 * reach + 1, ANGLES)):
            angle = (middle - reach + turn) % ANGLES
            votes[length, angle] += 1
            if votes[length, angle] > most:
                most, x, y = votes[length, angle], dx, dy
    agreeing = 0
    for _ in range(3):
        sum_x, sum_y, agreeing = 0.0, 0.0, 0
        for index in range(len(vectors)):
            if math.hypot(vectors[index, 0] - x, vectors[index, 1] - y) <= AGREE_PX:
                sum_x, sum_y = sum_x + vectors[index, 0], sum_y + vectors[index, 1]
                agreeing += 1
        if agreeing:
            x, y = sum_x / agreeing, sum_y / agreeing
    return x, y, agreeing


@kernel
def _length(dx: np.float32, dy: np.float32) -> np.float32:
    return np.float32(np.sqrt(dx * dx + dy * dy))


@kernel
def _groups(points: Floats, vectors: Floats, reach_px: np.float32, centres: Floats) -> int:
    """Centres of two or more near points with like vectors, taken greedily by size; how many."""
    count = len(points)
    linked, free = np.empty((count, count), np.bool_), np.ones(count, np.bool_)
    for b in range(count):
        alike = np.float32(AGREE_PX) + _length(vectors[b, 0], vectors[b, 1]) / np.float32(3)
        for a in range(count):
            apart = _length(points[a, 0] - points[b, 0], points[a, 1] - points[b, 1])
            unlike = _length(vectors[a, 0] - vectors[b, 0], vectors[a, 1] - vectors[b, 1])
            linked[a, b] = (apart <= reach_px) & (unlike <= alike)
    for group in range(len(centres)):
        most = leader = 0
        for a in range(count):
            size = 0
            for b in range(count):
                size += linked[a, b] & free[a] & free[b]
            if size > most:
                most, leader = size, a
        if most < 2:
            return group
        x = y = np.float32(0)
        for b in range(count):
            if linked[leader, b] and free[b]:
                x, y, free[b] = x + points[b, 0], y + points[b, 1], False
        centres[group, 0], centres[group, 1] = x / np.float32(most), y / np.float32(most)
    return len(centres)


class Flow:
    def __init__(self, image: Image, stop_px: float) -> None:
        self._stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, stop_px)
        height, width = image.shape[:2]
        self._scale = min(SIDE_PX / max(width, height), 1.0)
        self._size = (max(round(width * self._scale), 1), max(round(height * self._scale), 1))
        self._votes = np.zeros((LENGTHS, ANGLES), np.int32)
        self._grey = self._shrink(image)
        self._centres = np.zeros((GROUPS, 2), np.float32)
        # These compile now, not mid-track.
        dominant(self._centres[:0], 1.0, self._votes)
        _groups(self._centres[:0], self._centres[:0], np.float32(0), self._centres)

    def _shrink(self, image: Image) -> cv2.typing.MatLike:
        # Linear resizing reads four pixels for each one it writes, whatever the frame's size.
        twice = cv2.resize(image, (2 * self._size[0], 2 * self._size[1]))
        grey = cv2.cvtColor(twice, cv2.COLOR_BGR2GRAY)
        return cv2.resize(grey, self._size, interpolation=cv2.INTER_AREA)

    def measure(self, image: Image, target: Box) -> FlowResult:
        """`target` is where it was in the previous picture; its corners are not background."""
        before, self._grey = self._grey, self._shrink(image)
        corners = cv2.goodFeaturesToTrack(before, CORNERS, 0.01, 6)
        if corners is None:
            return FlowResult(None, [])
        moved, found, error = cv2.calcOpticalFlowPyrLK(  # type: ignore[call-overload]
            before, self._grey, corners, None, winSize=(7, 7), maxLevel=3, criteria=self._stop
        )
        good = (found[:, 0] == 1) & (error[:, 0] < 20)
        start, end = corners[good, 0], moved[good, 0]
        vectors, box = end - start, target.scaled(self._scale, self._scale)
        beside = (abs(start - box.centre) > (box.w / 2, box.h / 2)).any(axis=1)
        x, y, agreeing = dominant(vectors[beside], math.hypot(*self._size), self._votes)
        if agreeing < max(MIN_VOTES, beside.sum() / 3):
            return FlowResult(None, [])
        own = vectors - np.float32((x, y))  # type: ignore[arg-type]
        moving = np.linalg.norm(own, axis=1) > AGREE_PX
        reach_px = np.float32(max(box.w, box.h, 16) / 2)
        centres = self._centres[: _groups(end[moving], own[moving], reach_px, self._centres)]
        scale = self._scale
        return FlowResult(
            (x / scale, y / scale), [(float(a) / scale, float(b) / scale) for a, b in centres]
        )
