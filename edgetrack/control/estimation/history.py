"""The last few seconds of what was sent to the camera, and of where it was."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from edgetrack.control.curves import interpolate, sign

KEPT_S = 5.0


class StepLog:
    """One axis's speed step against time."""

    def __init__(self) -> None:
        self._times = [-math.inf]
        self._steps = [0]

    @property
    def step(self) -> int:
        return self._steps[-1]

    @property
    def changed_s(self) -> float:
        return self._times[-1]

    def record(self, time_s: float, step: int) -> None:
        if step == self.step:
            return
        self._times.append(max(time_s, self._times[-1]))
        self._steps.append(step)
        while self._times[1] < time_s - KEPT_S:
            del self._times[0], self._steps[0]

    def mirror(self) -> None:
        self._steps = [-step for step in self._steps]

    def still_since(self, time_s: float) -> bool:
        return self.step == 0 and self.changed_s <= time_s

    def dwell(self, start_s: float, end_s: float) -> dict[int, float]:
        """Seconds spent at each step's size, negative for the time spent going backwards."""
        spent: dict[int, float] = {}
        index = bisect_right(self._times, end_s) - 1
        while index >= 0 and end_s > start_s:
            since_s, step = max(self._times[index], start_s), self._steps[index]
            if step:
                spent[abs(step)] = spent.get(abs(step), 0.0) + sign(step) * (end_s - since_s)
            end_s, index = since_s, index - 1
        return spent

    def ways(self, start_s: float, end_s: float) -> set[int]:
        """The signs of the motion commanded in this span."""
        first, last = (bisect_right(self._times, each) for each in (start_s, end_s))
        return {sign(step) for step in self._steps[max(first - 1, 0) : last] if step}

    def travel(self, start_s: float, end_s: float, speeds: Sequence[float]) -> float:
        return sum(speeds[step - 1] * spent for step, spent in self.dwell(start_s, end_s).items())


class Trail:
    """A quantity against time."""

    def __init__(self, value: float = 0.0) -> None:
        self.latest = value
        self._times: list[float] = []
        self._values: list[float] = []

    def record(self, time_s: float, value: float) -> None:
        self.latest = value
        self._times.append(time_s)
        self._values.append(value)
        if self._times[0] < time_s - KEPT_S:
            old = bisect_right(self._times, time_s - KEPT_S / 2) - 1
            del self._times[:old], self._values[:old]

    def restart(self, value: float) -> None:
        """As though it had always had this value."""
        self.latest, self._times, self._values = value, [], []

    def at(self, time_s: float) -> float:
        return interpolate(time_s, self._times, self._values) if self._times else self.latest
