"""View's pinhole model as matrices, and flat pictures drawn through it.

Space is x right, y up and z ahead, from a camera at the origin with no pan or tilt.
"""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.view import View

Matrix = NDArray[np.float64]
Vector = Sequence[float]
Region = tuple[int, int, int, int]
"""Left, top, right and bottom in whole pixels, the last two exclusive."""
_NEAR = 1e-3
_AFFINE_ERROR_PX = 0.3


def camera_matrix(view: View, width: float = 1, height: float = 1) -> Matrix:
    """From space to the picture, whose top-left corner is (0, 0)."""
    pan, tilt = math.radians(view.pan_deg), math.radians(view.tilt_deg)
    sin_p, cos_p, sin_t, cos_t = math.sin(pan), math.cos(pan), math.sin(tilt), math.cos(tilt)
    axes = [
        [cos_p, 0, -sin_p],
        [-sin_p * sin_t, cos_t, -cos_p * sin_t],
        [sin_p * cos_t, sin_t, cos_p * cos_t],
    ]
    lens = [
        [view.focal * width, 0, width / 2],
        [0, -view.focal * view.aspect * height, height / 2],
        [0, 0, 1],
    ]
    return np.asarray(np.array(lens) @ np.array(axes))


def plane(origin: Vector, across: Vector, down: Vector) -> Matrix:
    """From a flat picture to space, given its corner and one step along each of its axes."""
    return np.array([across, down, origin], dtype=np.float64).T


def corners(matrix: Matrix, box: Box) -> list[list[float]]:
    x, y, w, h = box
    points = np.array([[x, y, 1], [x + w, y, 1], [x + w, y + h, 1], [x, y + h, 1]])
    return list((points @ matrix.T).tolist())


def bounds(matrix: Matrix, box: Box) -> Box:
    """The upright box around a projected one; far outside the frame if behind the camera."""
    points = corners(matrix, box)
    if min(depth for _, _, depth in points) < _NEAR:
        return Box(math.copysign(1e3, points[0][0]), 0.0, 1.0, 1.0)
    xs, ys = [x / depth for x, _, depth in points], [y / depth for _, y, depth in points]
    return Box(min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys))


def clip(points: list[list[float]], width: float, height: float) -> list[tuple[float, float]]:
    """The part of a convex polygon, in homogeneous coordinates, that falls in the picture."""
    for a, b, c in ((1, 0, 0), (-1, 0, width), (0, 1, 0), (0, -1, height)):
        sides = [a * x + b * y + c * depth for x, y, depth in points]
        if min(sides) >= 0:
            continue
        if max(sides) < 0:
            return []
        kept = []
        for i, point in enumerate(points):
            if (sides[i - 1] < 0) != (sides[i] < 0):
                share = sides[i] / (sides[i] - sides[i - 1])
                kept.append(
                    [p + share * (q - p) for p, q in zip(point, points[i - 1], strict=True)]
                )
            if sides[i] >= 0:
                kept.append(point)
        points = kept
    return [(x / depth, y / depth) for x, y, depth in points if depth > 1e-12]


def covered(matrix: Matrix, box: Box, width: int, height: int) -> Region | None:
    """The pixels that a projected box can touch."""
    outline = clip(corners(matrix, box), width, height)
    if not outline:
        return None
    xs, ys = zip(*outline, strict=True)
    left, top = max(int(min(xs)), 0), max(int(min(ys)), 0)
    right, bottom = min(math.ceil(max(xs)), width), min(math.ceil(max(ys)), height)
    return (left, top, right, bottom) if right > left and bottom > top else None


def warp(
    source: Image,
    matrix: Matrix,
    region: Region,
    border: int = cv2.BORDER_CONSTANT,
    onto: Image | None = None,
) -> Image:
    """That region of the picture, where `matrix` takes the source's pixels to the picture's."""
    left, top, right, bottom = region
    # OpenCV counts from the centre of the first pixel, the matrices from its corner.
    before = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
    after = np.array([[1, 0, -0.5 - left], [0, 1, -0.5 - top], [0, 0, 1]])
    size = (right - left, bottom - top)
    back = np.linalg.inv(after @ matrix @ before)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    # The tangent at the middle costs half as much, and often differs by no visible amount.
    middle = np.array([size[0] / 2, size[1] / 2, 1])
    ray = back @ middle
    depth_change = (abs(back[2, 0]) * middle[0] + abs(back[2, 1]) * middle[1]) / abs(ray[2])
    if depth_change * max(middle) < _AFFINE_ERROR_PX:
        tangent = (back[:2] - np.outer(ray[:2] / ray[2], back[2] - (0, 0, ray[2]))) / ray[2]
        return np.asarray(cv2.warpAffine(source, tangent, size, onto, flags, border))
    return np.asarray(cv2.warpPerspective(source, back, size, onto, flags, border))


def rescaled(matrix: Matrix, step: float, x: float = 0, y: float = 0) -> Matrix:
    """The same plane for a picture that starts at (x, y) and whose pixels are `step` wide."""
    return np.asarray(matrix @ [[step, 0, x], [0, step, y], [0, 0, 1]])


def overlay(picture: Image, sprite: Image, matrix: Matrix, region: Region) -> None:
    """Draws a premultiplied BGRA sprite on a BGRA picture."""
    left, top, right, bottom = region
    front, behind = warp(sprite, matrix, region), picture[top:bottom, left:right]
    clear = cv2.cvtColor(cv2.bitwise_not(cv2.extractChannel(front, 3)), cv2.COLOR_GRAY2BGRA)
    cv2.add(cv2.multiply(behind, clear, scale=1 / 255), front, dst=behind)
