"""How the scene moved between two looks, and what moved in it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.people.picture import Picture

PIXELS = 384 * 216
MIN_INLIERS = 10
"""Fewer corners that agree are as likely to be chance, or a person, as the room."""
CHANGE = 22
"""Grey levels that count as motion: lower sees fainter people, and more noise."""


class Shift(NamedTuple):
    """Moves a point of the earlier picture to `zoom` × point + (x, y)."""

    x: float = 0.0
    y: float = 0.0
    zoom: float = 1.0

    def moved(self, box: Box) -> Box:
        x, y, w, h = box.scaled(self.zoom, self.zoom)
        return Box(x + self.x, y + self.y, w, h)


class SceneMotion:
    def __init__(self) -> None:
        self._grey: Image | None = None
        self._view: View | None = None
        self._changed: Image | None = None
        self._scale = 1.0

    def update(self, picture: Picture, view: View | None, people: Sequence[Box]) -> Shift:
        """`people` are where they were in the previous picture; they are not the scene."""
        grey = np.asarray(cv2.cvtColor(picture.whole(PIXELS), cv2.COLOR_BGR2GRAY), np.uint8)
        before, self._grey = self._grey, grey
        told, self._view = _told(self._view, view, grey), view
        self._scale, self._changed = grey.shape[1] / picture.width, None
        if before is None or before.shape != grey.shape:
            return Shift()
        mask = np.full_like(grey, 255)
        for box in people:
            mask[self._slices(box)] = 0
        matrix = _measured(before, grey, mask, told)
        self._changed = _changed(before, grey, told if matrix is None else matrix)
        matrix = told if matrix is None else matrix
        zoom = math.hypot(matrix[0, 0], matrix[1, 0])
        centre = np.array([grey.shape[1] / 2, grey.shape[0] / 2])
        x, y = (matrix @ [*centre, 1] - zoom * centre) / self._scale
        return Shift(float(x), float(y), zoom)

    def blobs(self, known: Sequence[Box]) -> list[Box]:
        """Person-shaped boxes round the motion outside the known boxes, largest first."""
        if self._changed is None or self._changed.mean() > 0.4:
            return []
        changed = self._changed.copy()
        for box in known:
            changed[self._slices(Box.around(*box.centre, box.w * 1.3, box.h * 1.1))] = 0
        joined = cv2.morphologyEx(changed, cv2.MORPH_CLOSE, np.ones((11, 5), np.uint8))
        stats = np.asarray(cv2.connectedComponentsWithStats(joined)[2])[1:]
        boxes = []
        for x, y, w, h, area in stats[np.argsort(-stats[:, 4])[:8]].tolist():
            if area >= 16 and h >= 7 and w < 2.5 * h:
                tall = max(h * 1.15, len(changed) * 0.08)
                box = Box.around(x + w / 2, y + h / 2, max(w, tall * 0.4), tall)
                boxes.append(box.scaled(1 / self._scale, 1 / self._scale))
        return boxes

    def _slices(self, box: Box) -> tuple[slice, slice]:
        x, y, w, h = box.scaled(self._scale, self._scale)
        left, top, right, bottom = (max(0, round(side)) for side in (x, y, x + w, y + h))
        return slice(top, bottom), slice(left, right)


def _told(before: View | None, now: View | None, grey: Image) -> NDArray[np.float64]:
    """The motion that the head reports, as an affine matrix."""
    if before is None or now is None:
        return np.eye(2, 3)
    x, y = now.point(before.pan_deg, before.tilt_deg)
    zoom, (height, width) = now.focal / before.focal, grey.shape
    return np.array([[zoom, 0, (x - zoom / 2) * width], [0, zoom, (y - zoom / 2) * height]])


def _measured(
    before: Image, now: Image, mask: Image, told: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """Corners are followed from each first guess in turn: an uncalibrated head's can be far off."""
    corners = cv2.goodFeaturesToTrack(before, 100, 0.02, 12, mask=mask)
    if corners is None or len(corners) < MIN_INLIERS:
        return None
    start = np.asarray(corners, np.float32).reshape(-1, 2)
    best, most = None, MIN_INLIERS - 1
    for attempt in range(2):
        guess = told if attempt == 0 else _correlated(before, now)
        ahead = (start @ guess[:, :2].T + guess[:, 2]).astype(np.float32)
        end, status, _ = cv2.calcOpticalFlowPyrLK(
            before, now, start, ahead, winSize=(13, 13), flags=cv2.OPTFLOW_USE_INITIAL_FLOW
        )
        followed = np.asarray(status).ravel() == 1
        if followed.sum() < MIN_INLIERS:
            continue
        matrix, inliers = cv2.estimateAffinePartial2D(
            start[followed], np.asarray(end)[followed], ransacReprojThreshold=1.5, maxIters=200
        )
        if matrix is not None and 0.5 < matrix[0, 0] < 2 and abs(matrix[1, 0]) < 0.1:
            count = int(np.sum(inliers))
            if count > most:
                best, most = np.asarray(matrix, np.float64), count
        if most > len(start) / 2:
            break
    return best


def _correlated(before: Image, now: Image) -> NDArray[np.float64]:
    first, second = (cv2.pyrDown(each).astype(np.float32) for each in (before, now))
    window = cv2.createHanningWindow(first.shape[::-1], cv2.CV_32F)
    (x, y), _ = cv2.phaseCorrelate(first, second, window)
    return np.array([[1, 0, 2 * x], [0, 1, 2 * y]], np.float64)


def _changed(before: Image, now: Image, matrix: NDArray[np.float64]) -> Image:
    """1 where a pixel is outside the range of its old neighbours, which forgives a pixel's slip."""
    moved = cv2.warpAffine(
        before, matrix, now.shape[::-1], dst=now.copy(), borderMode=cv2.BORDER_TRANSPARENT
    )
    near = np.ones((3, 3), np.uint8)
    still = np.abs(matrix - np.eye(2, 3)).max() < 0.3
    low, high = (moved, moved) if still else (cv2.erode(moved, near), cv2.dilate(moved, near))
    beyond = cv2.max(cv2.subtract(now, high), cv2.subtract(low, now))
    return (np.asarray(beyond) > CHANGE).astype(np.uint8)
