"""Tells whether a recalled preset exists. Most cameras acknowledge an empty one and stay put."""

import math
from dataclasses import dataclass

from edgetrack.core.ptz import (
    Action,
    Drive,
    Home,
    MoveBy,
    MoveTo,
    Pose,
    RecallPreset,
    Receipt,
    SavePreset,
    Stop,
    ZoomTo,
)
from edgetrack.pipeline.ipc.messages import PresetTried

_LEAST = {"pan_deg": 0.5, "tilt_deg": 0.5, "zoom": 0.02}
"""A smaller change is noise."""
COAST_S = 0.4
"""How long a camera runs on after a recall. Less takes that for a trip to the preset."""
SETS_OFF_S = 2.0
"""A camera that has not moved by then never will. Shorter wrongs a slow one."""
TRIP_S = 4.0


@dataclass(frozen=True, slots=True)
class _Trial:
    number: int
    receipt: Receipt
    around: dict[str, tuple[float, float]]
    """For each axis, where it was and how far it may coast."""


class PresetWatch:
    def __init__(self) -> None:
        self.current: int | None = None
        """The preset that the camera was sent to, until something else moves it."""
        self._axes: dict[str, tuple[float, float, float]] = {}
        """The time, value and speed of the last reply."""
        self._trial: _Trial | None = None
        self._recalled_s = -math.inf

    def note_action(self, action: Action, receipt: Receipt, now_s: float) -> None:
        if isinstance(action, RecallPreset):
            around = {
                axis: (value, _LEAST[axis] + speed * (now_s - time_s + COAST_S))
                for axis, (time_s, value, speed) in self._axes.items()
            }
            self.current, self._recalled_s = action.number, now_s
            self._trial = _Trial(action.number, receipt, around)
        elif isinstance(action, SavePreset):
            self.current, self._trial = action.number, None
        elif isinstance(action, Drive | Home | MoveTo | MoveBy | ZoomTo) or (
            isinstance(action, Stop) and now_s - self._recalled_s < TRIP_S
        ):
            self.current = self._trial = None

    def see(self, pose: Pose) -> None:
        for axis in _LEAST:
            if (value := getattr(pose, axis)) is not None:
                time_s, last, _ = self._axes.get(axis, (-math.inf, value, 0.0))
                speed = abs(value - last) / max(pose.time_s - time_s, 0.01)
                self._axes[axis] = pose.time_s, value, speed

    def verdict(self) -> PresetTried | None:
        """Given once. A camera that reports no position may never give one."""
        if (trial := self._trial) is None:
            return None
        now = [(self._axes[axis], *was) for axis, was in trial.around.items()]
        if trial.receipt.outcome == "failed":
            self.current = self._trial = None
            return PresetTried(trial.number, "refused") if trial.receipt.refused else None
        moved = any(abs(reply[1] - value) > slack for reply, value, slack in now)
        waited = "pan_deg" in trial.around and all(
            reply[0] > self._recalled_s + SETS_OFF_S for reply, *_ in now
        )
        if not (moved or waited):
            return None
        self._trial = None
        return PresetTried(trial.number, "moved" if moved else "stayed")
