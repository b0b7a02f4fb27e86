"""Keeps frames that the network held up from being taken for fresh ones.

Frames are timed on arrival. One that was held up shows the person where they were, as if they had
stopped; the burst after it, as if they had leapt.
"""

from collections import deque
from dataclasses import replace

from edgetrack.core.target import Observation

LATE_S, LATE_FRAMES = 0.06, 1.2
"""A frame is in doubt when later than both. Less also skips frames for ordinary jitter."""
CAUGHT_UP_S = 0.02
BURST = 0.6
"""Frames that come within this share of their interval are a burst. More holds fresh ones back."""
LONGEST_HOLD_S = 0.25
"""The camera is steered on prediction alone for no longer than this."""


class BurstFilter:
    def __init__(self) -> None:
        self._arrivals: deque[tuple[int, float]] = deque(maxlen=50)
        self._passed: Observation | None = None
        self._held: list[Observation] = []
        self._interval_s = 0.0

    def timely(self, observation: Observation) -> Observation | None:
        """None while the frame's age is in doubt; the next one carries its background motion."""
        if self._arrivals and observation.frame <= self._arrivals[-1][0]:
            self._arrivals.clear()
        doubtful = len(self._arrivals) >= 5 and self._in_doubt(observation)
        self._arrivals.append((observation.frame, observation.time_s))
        self._held.append(observation)
        if doubtful:
            return None
        shifts = [each.scene_shift for each in self._held if each.scene_shift]
        if len(self._held) > 1:
            whole = (sum(x for x, _ in shifts), sum(y for _, y in shifts))
            observation = replace(
                observation, scene_shift=whole if len(shifts) == len(self._held) else None
            )
        self._passed, self._held = observation, []
        return observation

    def _in_doubt(self, observation: Observation) -> bool:
        passed = self._passed
        if not passed or (observation.state, observation.target_id) != (
            passed.state,
            passed.target_id,
        ):
            return False
        (first, first_s), (last, last_s) = self._arrivals[0], self._arrivals[-1]
        if not self._held:
            self._interval_s = (last_s - first_s) / (last - first)
        late_s = (
            observation.time_s
            - passed.time_s
            - (observation.frame - passed.frame) * self._interval_s
        )
        if not self._held:
            return late_s > max(LATE_S, LATE_FRAMES * self._interval_s)
        # If no burst follows, the missing frames were dropped and this one is fresh.
        burst = observation.time_s - last_s < BURST * (observation.frame - last) * self._interval_s
        waited_s = observation.time_s - self._held[0].time_s
        return burst and late_s > CAUGHT_UP_S and waited_s < LONGEST_HOLD_S
