"""Robust least squares for a few parameters. SciPy has it too, but is 140 MB to install."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
_MAX_STEPS = 100
_NUDGE = 1e-7
"""For the slopes; the parameters are of the order of 1."""
_SETTLED = 1e-9
"""The relative fall in cost under which the fit ends."""
_MAX_DAMPING = 1e8


class Fit(NamedTuple):
    values: Floats
    misses: Floats
    curvature: Floats
    """Of the robust cost; its inverse times the misses' variance is the values' covariance."""


def robust_fit(
    misses_of: Callable[[Floats], Floats],
    guess: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike],
    scale: float,
) -> Fit:
    """Levenberg-Marquardt on the soft L1 cost: a miss beyond `scale` counts by size, not square."""

    def softness(misses: Floats) -> Floats:
        return np.asarray(np.sqrt(1 + (misses / scale) ** 2))

    def slopes_at(values: Floats, misses: Floats) -> Floats:
        nudged = [misses_of(values + _NUDGE * axis) for axis in np.eye(len(values))]
        return np.asarray((np.array(nudged) - misses).T / _NUDGE)

    low, high = (np.asarray(each, float) for each in bounds)
    values = np.clip(np.asarray(guess, float), low, high)
    misses, damping = misses_of(values), 1e-3
    for _ in range(_MAX_STEPS):
        slopes, soft = slopes_at(values, misses), softness(misses)
        gradient, normal = slopes.T @ (misses / soft), slopes.T @ (slopes / soft[:, None])
        # A value that presses on its bound stays, so that the others can still move.
        free = ~(((values <= low) & (gradient > 0)) | ((values >= high) & (gradient < 0)))
        normal *= np.outer(free, free)
        fall = 0.0
        while fall <= 0 and damping < _MAX_DAMPING:
            step = np.linalg.pinv(normal + damping * np.diag(np.diag(normal))) @ gradient
            tried = np.clip(values - step, low, high)
            tried_misses = misses_of(tried)
            fall = float(np.nan_to_num(soft.sum() - softness(tried_misses).sum()))
            damping *= 0.1 if fall > 0 else 10
        if fall > 0:
            values, misses = tried, tried_misses
        if fall <= _SETTLED * (soft - 1).sum():
            break
    slopes = slopes_at(values, misses)
    return Fit(values, misses, slopes.T @ (slopes / softness(misses)[:, None] ** 3))
