"""One axis: from the person's offset and speed to a speed step. Lengths are in frame widths."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edgetrack.control.curves import clamp, fade, mix, sign


@dataclass(frozen=True, slots=True)
class Gains:
    """How eagerly an axis follows."""

    gain: float
    """Speed asked for each frame width of error. Higher centres sooner and passes more noise."""
    bandwidth: float
    """Of the filter on the person's motion, in radians a second."""
    acceleration: float
    """The most, in frame widths a second squared."""
    braking: float
    ease_s: float
    """Acceleration builds up over this long, which limits jerk."""

    def towards(self, other: "Gains", share: float) -> "Gains":
        if share <= 0:
            return self
        gain = mix(self.gain, other.gain, share)
        return replace(self, gain=gain, bandwidth=mix(self.bandwidth, other.bandwidth, share))


LOCKED = Gains(gain=3.0, bandwidth=7.0, acceleration=4.0, braking=5.0, ease_s=0.04)
RESTING = 0.04
"""Below this many frame widths a second the person stands."""
WARY_LAG_S, WARY_BANDWIDTH, MOST_WARY_BANDWIDTH = 0.15, 1.5, 5.0
"""A wary gain is one over the delay and this lag, and its bandwidth so many times that, up to the
last. Bolder swings when the camera is faster than believed."""
PUSH_EASES = 1.5
"""A gap in speed is closed over this many `ease_s`. Fewer jerks."""
BURST_ENDS = 0.6
"""Under this share of the slowest step, a burst ends once the person is reached. More makes more
and shorter bursts."""
_HYSTERESIS = 0.25
"""Share of the gap between two steps that the wish must pass their middle by."""


def wary(delay_s: float) -> Gains:
    """For when the camera's own motion cannot be told from the person's."""
    reach = 1 / (delay_s + WARY_LAG_S)
    return replace(
        LOCKED,
        gain=min(reach, LOCKED.gain),
        bandwidth=min(WARY_BANDWIDTH * reach, MOST_WARY_BANDWIDTH),
    )


class Ramp:
    """Follows a wanted speed with bounded acceleration and jerk."""

    def __init__(self) -> None:
        self.speed = 0.0
        self._acceleration = 0.0

    def reset(self, speed: float = 0.0) -> None:
        self.speed, self._acceleration = speed, 0.0

    def advance(self, wanted: float, elapsed_s: float, gains: Gains, width: float) -> float:
        """Speeds are in any unit of which a frame is `width` wide."""
        gap = wanted - self.speed
        most = width * (gains.braking if gap * self.speed < 0 else gains.acceleration)
        push = clamp(gap / (PUSH_EASES * gains.ease_s), -most, most)
        self._acceleration += fade(elapsed_s, gains.ease_s / 2) * (push - self._acceleration)
        change = self._acceleration * elapsed_s
        self.speed += gap if change * gap > gap**2 else change
        return self.speed


def nearest_step(speed: float, speeds: Sequence[float], current: int = 0, slack: float = 0) -> int:
    """The signed step, at least the first; `current` is kept unless another is clearly nearer."""
    size = abs(speed)
    above = min(bisect_left(speeds, size), len(speeds) - 1)
    best = min(max(above - 1, 0), above, key=lambda n: abs(speeds[n] - size))
    if sign(current) == sign(speed) != 0:
        held = speeds[abs(current) - 1]
        margin = max(2 * _HYSTERESIS * abs(held - speeds[best]), slack)
        if abs(held - size) <= abs(speeds[best] - size) + margin:
            return current
    return int(math.copysign(best + 1, speed))


def choose_step(
    speed: float, error: float, band: float, speeds: Sequence[float], current: int, slack: float
) -> int:
    """Below its slowest step a camera runs in bursts: from an error of `band` until it is gone."""
    slowest = speeds[0]
    if current and sign(current) == sign(speed):
        if abs(speed) < BURST_ENDS * slowest and error * sign(current) <= 0:
            return 0
        return nearest_step(speed, speeds, current, slack)
    if abs(speed) >= slowest or (error * sign(speed) > band and not current):
        return nearest_step(speed, speeds)
    return 0
