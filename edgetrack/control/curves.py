"""Small pieces of arithmetic that the controller's parts share."""

import math
from bisect import bisect_right
from collections.abc import Sequence

PAN, TILT, ZOOM = range(3)
AXES = (PAN, TILT)
AXIS_NAMES = ("pan", "tilt")


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def sign(value: float) -> int:
    return 1 if value > 0 else -1 if value < 0 else 0


def ramp(value: float, start: float, end: float) -> float:
    """0 at `start`, 1 at `end`, and flat beyond both."""
    return clamp((value - start) / (end - start), 0.0, 1.0)


def mix(a: float, b: float, share: float) -> float:
    return a + (b - a) * share


def fade(elapsed_s: float, time_constant_s: float) -> float:
    """The share of the way that a first-order lag covers in this time."""
    return 1 - math.exp(-max(elapsed_s, 0.0) / time_constant_s)


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Piecewise linear through rising `xs`, and flat beyond the ends."""
    index = bisect_right(xs, x)
    if index == 0 or index == len(xs):
        return ys[0 if index == 0 else -1]
    return mix(ys[index - 1], ys[index], (x - xs[index - 1]) / (xs[index] - xs[index - 1]))


def hfov_at(table: Sequence[tuple[float, float]], zoom: float) -> float:
    """The view at a zoom position; magnification grows by ratios, so logarithms are blended."""
    logs = [math.log(hfov) for _, hfov in table]
    return math.exp(interpolate(zoom, [position for position, _ in table], logs))
