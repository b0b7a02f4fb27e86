"""Geometry of matched points: how far the camera turned or zoomed, and its focal length.

Points are in frame widths from the picture's centre, x right and y down.
"""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.calibration.fitting import robust_fit

Points = NDArray[np.float64]
Match = tuple[Points, Points]


def _rays(points: Points, focal: float, barrel: float = 0.0) -> Points:
    straight = points * (1 + barrel * (points**2).sum(axis=1, keepdims=True))
    rays = np.column_stack([straight, np.full(len(points), focal)])
    return np.asarray(rays / np.linalg.norm(rays, axis=1, keepdims=True))


def _rotation(before: Points, after: Points) -> Points:
    """Kabsch's best rotation from one set of rays to the other."""
    left, _, right = np.linalg.svd(after.T @ before)
    return np.asarray(left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right)


def turn_deg(match: Match, focal: float) -> tuple[float, float]:
    """Pan and tilt, right and up. A tilted camera's pan shows partly as a roll."""
    rotation = _rotation(_rays(match[0], focal), _rays(match[1], focal))
    x, y, z = np.degrees(cv2.Rodrigues(rotation)[0].ravel())
    return -math.copysign(math.hypot(y, z), y), -float(x)


def log_magnification(match: Match) -> float:
    before, after = (points - points.mean(axis=0) for points in match)
    return math.log(float(np.linalg.norm(after) / np.linalg.norm(before)))


def fit_focal(matches: Sequence[Match], guess: float) -> float | None:
    """The focal length under which the matches are pure rotations; None if they do not tell."""

    def misses(values: Points) -> Points:
        focal, barrel = math.exp(values[0]), float(values[1])
        parts = [np.array([0.002 * barrel])]  # a weak pull towards a straight lens
        for before, after in matches:
            old, new = _rays(before, focal, barrel), _rays(after, focal, barrel)
            turned = old @ _rotation(old, new).T
            gap = turned[:, :2] / turned[:, 2:] - new[:, :2] / new[:, 2:]
            parts.append(focal * gap.ravel())
        return np.concatenate(parts)

    if len(matches) < 2:
        return None
    bounds = ([math.log(0.2), -0.5], [math.log(8), 1.0])
    fit = robust_fit(misses, [math.log(guess), 0], bounds, scale=5e-4)
    doubt = math.sqrt(np.linalg.pinv(fit.curvature)[0, 0] * np.mean(fit.misses**2))
    focal = math.exp(fit.values[0])
    return focal if doubt < 0.03 and 0.22 < focal < 5 else None


def hfov_of(focal: float) -> float:
    return 2 * math.degrees(math.atan(0.5 / focal))
