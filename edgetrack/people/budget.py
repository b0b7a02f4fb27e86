"""The finder's share of the processor, of which it saves up a part for moments of doubt."""

import math
from dataclasses import dataclass
from enum import Enum, auto

SAVED_UP_S = 15.0
"""The share that went unused for this long may be spent at once, on doubt. Longer keeps the full
rate through a longer crossing, and makes the load less even."""
ROUTINE_SAVED_UP_S = 3.0
"""The same for routine passes. Longer leaves less for doubt."""
ROUTINE_SHARE = 0.8
"""The part of the share that routine passes may take. Less saves up sooner, and lists newcomers
later on a slow processor."""


class Need(Enum):
    ROUTINE = auto()
    """Nobody is selected, or the target is sure and unhindered."""
    DOUBT = auto()
    MISSING = auto()


@dataclass(slots=True)
class _TokenBucket:
    saved_up_s: float
    due_s: float = -math.inf

    def spend(self, now_s: float, earning_s: float) -> None:
        self.due_s = max(self.due_s, now_s - self.saved_up_s) + earning_s


class Budget:
    def __init__(self, core_share: float) -> None:
        self._core_share = core_share
        self._whole, self._routine = _TokenBucket(SAVED_UP_S), _TokenBucket(ROUTINE_SAVED_UP_S)
        self.paced = 1.0
        """The part of the share that a slow box leaves the finder."""

    def allows(self, now_s: float, need: Need) -> bool:
        is_held = self._is_held_back(need) and now_s < self._routine.due_s
        return now_s >= self._whole.due_s and not is_held

    def spend(self, now_s: float, need: Need, cpu_s: float) -> None:
        earning_s = cpu_s / self._core_share
        self._whole.spend(now_s, earning_s)
        if self._is_held_back(need):
            self._routine.spend(now_s, earning_s / min(ROUTINE_SHARE, self.paced))

    def _is_held_back(self, need: Need) -> bool:
        """A slow box saves nothing on a missing target, whom only a pass may find again."""
        return need is Need.ROUTINE or (need is Need.DOUBT and self.paced < 1)
