"""Decides how much work a box that is too slow leaves undone. It reads no clock."""

from dataclasses import dataclass
from typing import NamedTuple

from edgetrack.pipeline.ipc.messages import Pace


class SlowdownStep(NamedTuple):
    pace: Pace
    words: str


STEPS = (
    SlowdownStep(Pace(), ""),
    SlowdownStep(Pace(finder_share=0.5), "people are looked for less often"),
    SlowdownStep(
        Pace(finder_share=0.33, frame_gap_s=0.09),
        "people are looked for less often, and about 15 frames a second are tracked",
    ),
    SlowdownStep(
        Pace(finder_share=0.2, frame_gap_s=0.13),
        "people are seldom looked for, and about 10 frames a second are tracked",
    ),
)
"""Fewer frames still would lose a fast walker."""

ENOUGH_FPS = 22
"""A box that tracks so many frames is fast enough, however many more the camera sends."""
DROPPED, SPARE_DROPPED = 0.15, 0.03
"""The share of frames that the tracker misses on a box that is too slow, and on one with time to
spare. Closer together, the steps would alternate."""
BUSY, SPARE_BUSY = 0.9, 0.6
"""The same for capture, as its share of time spent running or waiting for a core."""
STARVED, SPARE_STARVED = 0.6, 0.25
"""The same for the finder, as its share of time spent waiting for a core. It gives way to the other
workers, so it stalls before any frame is dropped."""
SLOW_FOR_S = 3.0
"""Shorter reacts sooner, and also to a passing load such as an upgrade."""
SPARE_FOR_S, LONGEST_SPARE_S = 20.0, 640.0
"""Before a step is taken back. It doubles whenever that proves wrong."""


@dataclass(frozen=True, slots=True)
class Load:
    """What was seen over a second or so."""

    duration_s: float
    tracked: int
    dropped: int
    capture_busy: float
    finder_starved: float

    @property
    def too_high(self) -> bool:
        behind = self._dropped_share > DROPPED or self.capture_busy > BUSY
        too_few = self.tracked < ENOUGH_FPS * self.duration_s
        return (behind and too_few) or self.finder_starved > STARVED

    @property
    def low(self) -> bool:
        return (
            self._dropped_share < SPARE_DROPPED
            and self.capture_busy < SPARE_BUSY
            and self.finder_starved < SPARE_STARVED
        )

    @property
    def _dropped_share(self) -> float:
        return self.dropped / max(self.tracked + self.dropped, 1)


class Slowdown:
    def __init__(self) -> None:
        self.step = 0
        self._slow_s = self._spare_s = 0.0
        self._spare_for_s = SPARE_FOR_S
        self._on_trial_s = 0.0

    def observe(self, load: Load) -> None:
        # One good second among bad ones does not start the count afresh, nor the other way round.
        passed_s = load.duration_s
        self._slow_s = max(0.0, self._slow_s + (passed_s if load.too_high else -passed_s))
        self._spare_s = max(0.0, self._spare_s + (passed_s if load.low else -3 * passed_s))
        if 0 < self._on_trial_s <= passed_s:
            self._spare_for_s = SPARE_FOR_S
        self._on_trial_s = max(0.0, self._on_trial_s - passed_s)
        if self._slow_s >= SLOW_FOR_S:
            if self._on_trial_s:
                self._spare_for_s = min(2 * self._spare_for_s, LONGEST_SPARE_S)
            self._move_to(min(self.step + 1, len(STEPS) - 1), on_trial_s=0.0)
        elif self.step and self._spare_s >= self._spare_for_s:
            self._move_to(self.step - 1, on_trial_s=SPARE_FOR_S)

    def _move_to(self, step: int, on_trial_s: float) -> None:
        self.step, self._on_trial_s = step, on_trial_s
        self._slow_s = self._spare_s = 0.0

    @property
    def problem(self) -> str | None:
        if not self.step:
            return None
        return (
            f"this box is too slow for the video, so {STEPS[self.step].words}. Choose a smaller "
            "picture in the camera, as `edgetrack check --speed` advises"
        )
