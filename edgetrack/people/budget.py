"""The finder's share of the processor, of which it saves up a part for moments of doubt."""

import math

SAVED_UP_S = 8.0
"""The share that went unused for this long may be spent at once. Longer keeps the full rate through
a longer crossing, and makes the load less even."""
ROUTINE_SHARE = 0.8
"""The part of the share that routine passes may take. Less saves up sooner, and lists newcomers
later on a slow processor."""


class Budget:
    """A token bucket that starts full, and a smaller share within it for routine passes."""

    def __init__(self, core_share: float) -> None:
        self._core_share = core_share
        self._due_s = self._routine_due_s = -math.inf
        self.paced = 1.0
        """The part of the share that a slow box leaves to routine passes."""

    def allows(self, now_s: float, *, routine: bool) -> bool:
        return now_s >= max(self._due_s, self._routine_due_s if routine else now_s)

    def spend(self, now_s: float, cpu_s: float, *, routine: bool) -> None:
        earning_s = cpu_s / self._core_share
        self._due_s = max(self._due_s, now_s - SAVED_UP_S) + earning_s
        if routine:
            start_s = max(self._routine_due_s, now_s - SAVED_UP_S / 4)
            self._routine_due_s = start_s + earning_s / min(ROUTINE_SHARE, self.paced)
