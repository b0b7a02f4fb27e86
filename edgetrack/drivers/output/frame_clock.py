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
SLIP_S, SLIP_FRAMES = 0.015, 10
"""Time stamps stay regular until so many in a row are so far off the clock. More is smoother, and
puts the picture further out of step with the sound."""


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


class FrameClock:
    """The stamps count from `start_s`, and keep so near to the clock that sound can go by it."""

    def __init__(self, rate: Fraction) -> None:
        self._interval_s = float(1 / rate)
        self.start_s = math.nan
        self._time_s = self._stamp_s = 0.0
        self._errors_s: deque[float] = deque(maxlen=SLIP_FRAMES)

    def stamp(self, time_s: float) -> float | None:
        """None for a frame that is one too many."""
        if math.isnan(self.start_s):
            self.start_s = time_s
            return 0.0
        time_s, interval_s, errors_s = time_s - self.start_s, self._interval_s, self._errors_s
        steps = max(1, math.floor((time_s - self._time_s) / interval_s + 0.15))
        stamp_s = self._stamp_s + steps * interval_s
        if stamp_s - time_s > interval_s:
            return None
        errors_s.append(time_s - stamp_s)
        if steps > 1 and abs(time_s - stamp_s) > SLIP_S:
            stamp_s = time_s
            errors_s.clear()
        elif len(errors_s) == SLIP_FRAMES and (min(errors_s) > SLIP_S or max(errors_s) < -SLIP_S):
            stamp_s += max(median(errors_s), -interval_s / 2)
            errors_s.clear()
        self._time_s, self._stamp_s = time_s, stamp_s
        return stamp_s
