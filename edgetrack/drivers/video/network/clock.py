"""Puts a stream's own time stamps on this machine's monotonic clock."""

from collections import deque

WINDOW_S = 0.5
"""The least delayed frame in this much flowing video sets the offset between the two clocks.
Longer sees through a slower catching-up, but calls frames old for longer after a camera's clock
has paused, and lags further behind one that runs slow."""
GAP_S = 0.1
"""A stall counts for no more than this in the window, so the offset outlasts it."""
_LEAST_STEP_S = 1e-4


class StreamClock:
    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque()  # (flowing time, offset), both rising
        self._flowing_s = self._arrival_s = self._stamp_s = self._time_s = 0.0

    def time_of(self, stamp_s: float | None, arrival_s: float) -> float:
        """When the frame would have come had nothing held it up: rising, and never after it did."""
        self._flowing_s += min(arrival_s - self._arrival_s, GAP_S)
        self._arrival_s = time_s = arrival_s
        offsets = self._offsets
        if stamp_s is not None:
            if stamp_s <= self._stamp_s:  # the camera's clock has started again, or stands still
                offsets.clear()
            self._stamp_s = stamp_s
            while offsets and offsets[-1][1] >= arrival_s - stamp_s:
                offsets.pop()
            offsets.append((self._flowing_s, arrival_s - stamp_s))
            while offsets[0][0] < self._flowing_s - WINDOW_S:
                offsets.popleft()
            time_s = stamp_s + offsets[0][1]
        self._time_s = min(max(time_s, self._time_s + _LEAST_STEP_S), arrival_s)
        return self._time_s
