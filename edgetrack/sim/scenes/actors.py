"""People and their scripted paths, in metres: x to the camera's right, z ahead of it."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from edgetrack.core.errors import InputError
from edgetrack.sim.scenes.outfit import Outfit

Spot = tuple[float, float]
Path = Callable[[float], Spot | None]
"""From a time in seconds to (x_m, z_m), or to None while the person is out of the room."""


@dataclass(frozen=True)
class Actor:
    path: Path
    outfit: Outfit | None = None
    """By default chosen by the room's seed, in a colour that no other default actor wears."""
    facing_deg: float = 0.0
    """When not walking: 0 faces the camera, 90 the picture's right, 180 away."""
    seated: bool = False


def standing(x_m: float, z_m: float) -> Path:
    return lambda _: (x_m, z_m)


def swaying(x_m: float, z_m: float, reach_m: float = 0.12, period_s: float = 4.0) -> Path:
    """Shifting from foot to foot, at most `reach_m` each way, never quite repeating."""

    def path(time_s: float) -> Spot:
        turn = math.tau * time_s / period_s
        return x_m + reach_m * (0.7 * math.sin(turn) + 0.3 * math.sin(0.37 * turn)), z_m

    return path


def waypoints(
    *points: tuple[float, float, float] | tuple[float, None],
    ease_s: float = 0.5,
    loop: bool = False,
) -> Path:
    """Straight walks between (time_s, x_m, z_m) points; repeat a spot to stand there.

    (time_s, None) leaves the room from then until the next point. Each change of velocity is
    spread over `ease_s`, centred on its point. With `loop`, time wraps at the last point.
    """
    times = [point[0] for point in points]
    if not points or any(late < early for early, late in pairwise(times)):
        raise InputError("a path needs at least one waypoint, and its times cannot go back")
    spots = [(point[1], point[2]) if len(point) == 3 else None for point in points]
    velocities = [0j] * (len(points) + 1)  # complex numbers serve as vectors on the floor
    for i, (start, end) in enumerate(pairwise(spots), 1):
        if start and end and times[i] > times[i - 1]:
            velocities[i] = (complex(*end) - complex(*start)) / (times[i] - times[i - 1])

    # Easing cuts a corner, which would move the start and break a loop's join.
    ends = (0, times[-1]) if loop else (0,)
    corners = [(i, corner_s) for i, corner_s in enumerate(times) if corner_s not in ends]

    def path(time_s: float) -> Spot | None:
        if loop and times[-1] > 0:
            time_s %= times[-1]
        leg = bisect_right(times, time_s)
        last = max(leg - 1, 0)
        if (spot := spots[last]) is None:
            return None
        at = complex(*spot) + velocities[leg] * (time_s - times[last])
        for i, corner_s in corners:
            if (inside_s := ease_s / 2 - abs(time_s - corner_s)) > 0:
                at += (velocities[i + 1] - velocities[i]) * inside_s**2 / (2 * ease_s)
        return at.real, at.imag

    return path
