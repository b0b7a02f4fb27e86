"""Speed and starting time of a steady motion, from readings against time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Line:
    slope: float
    time_s: float
    value: float
    """At `time_s`."""
    gaining: bool = False
    """It was still speeding up, so the slope is too low."""

    def reaches(self, value: float) -> float:
        return self.time_s + (value - self.value) / self.slope


def fit_line(times_s: Sequence[float], values: Sequence[float]) -> Line | None:
    """Through the part before any end stop; None if that has fewer than three readings."""
    if len(times_s) < 3:
        return None
    times, ys = np.array(times_s), np.array(values)
    rises = np.diff(ys) * np.sign(ys[-1] - ys[0])
    moving = np.flatnonzero(rises > 0.3 * np.percentile(rises, 80))
    if len(moving) and moving[-1] < len(rises) - 2:
        times, ys = times[: moving[-1] + 1], ys[: moving[-1] + 1]
    if len(times) < 3 or times[-1] <= times[0]:
        return None
    slope = float(np.polyfit(times - times[0], ys, 1)[0])
    middle = len(times) // 2
    early, late = (ys[middle] - ys[0]) / middle, (ys[-1] - ys[middle]) / (len(ys) - 1 - middle)
    return Line(slope, float(times.mean()), float(ys.mean()), bool(abs(late) > 1.07 * abs(early)))


def evened(times_s: Sequence[float]) -> list[float]:
    """Arrival times with their jitter taken out, unless frames are missing among them."""
    if len(times_s) < 8:
        return list(times_s)
    counts = np.arange(len(times_s))
    period, first = np.polyfit(counts, np.array(times_s) - times_s[0], 1)
    even = times_s[0] + first + period * counts
    # A missing frame shows as a lasting step in the lateness; jitter does not last.
    lateness = np.convolve(times_s - even, np.ones(4) / 4, "valid")
    return list(even if np.abs(lateness).max() < 0.42 * period else times_s)
