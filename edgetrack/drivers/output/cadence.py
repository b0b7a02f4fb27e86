"""A live source's frame rate, and regular time stamps for frames that arrive unevenly."""

import math
from collections import deque
from fractions import Fraction
from itertools import combinations
from statistics import median

USUAL_RATES = (5, 7.5, 10, 12.5, 15, 20, 24, 25, 30, 48, 50, 60)
SNAP = 0.03
"""A measured rate within this share of a usual one is that one."""
MEASURED_S = 2.0
"""Longer is surer of the rate, and starts the stream later."""
SLIP = 2.5
"""Time stamps stay regular until they are this many frames off the clock."""


class RateMeter:
    def __init__(self) -> None:
        self._marks: deque[tuple[int, float]] = deque(maxlen=21)

    def note(self, number: int, time_s: float) -> None:
        """Frames may be left out, since their numbers tell."""
        waited_s = time_s - self._marks[-1][1] if self._marks else math.inf
        if waited_s > 1.5 * MEASURED_S:
            self._marks.clear()
        if waited_s > MEASURED_S / 20:
            self._marks.append((number, time_s))

    def rate(self) -> Fraction | None:
        marks = self._marks
        if len(marks) < 3 or marks[-1][1] - marks[0][1] < MEASURED_S:
            return None
        # The median of all slopes, which a stall and the burst after it do not move.
        fps = median((b[0] - a[0]) / (b[1] - a[1]) for a, b in combinations(marks, 2))
        usual = min(USUAL_RATES, key=lambda each: abs(each - fps))
        return Fraction(usual if abs(fps / usual - 1) < SNAP else max(1, round(fps)))


class Cadence:
    def __init__(self, rate: Fraction) -> None:
        self.rate = rate
        self._start_s: float | None = None
        self._slot = -1

    def stamp(self, time_s: float) -> float | None:
        """None for a frame that is one too many."""
        self._start_s = time_s if self._start_s is None else self._start_s
        due = (time_s - self._start_s) * self.rate
        if due < self._slot + 1 - SLIP:
            return None
        self._slot = max(self._slot + 1, math.ceil(due - SLIP))
        return float(self._slot / self.rate)
