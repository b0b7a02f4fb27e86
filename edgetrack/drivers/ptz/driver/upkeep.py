"""Keeps a camera fit to be steered: awake, with its own tracking off and its lamp right.

Standby is how people get privacy. So a camera is woken when it is first met and when that is
asked for, and once it has been seen awake it is left as people put it.
"""

import math
from typing import Literal

from edgetrack.core.ptz import PowerState, TallyState
from edgetrack.settings.ptz import PtzSettings

UpkeepTask = Literal["wake", "stop tracking"] | TallyState
_AGAIN_S = 3.0
"""Between tries to wake a camera or end its tracking. A camera takes some seconds over either."""
_TALLY_S = 6.0
"""Some lamps go out 15 s after the last order, so even a lost one must leave time for the next."""
_OFF_COPIES = 2
_FALLING_ASLEEP_S = 5.0
"""For this long after it was sent to standby, a camera may still say that it is on."""


class Upkeep:
    def __init__(self, settings: PtzSettings) -> None:
        self.power: PowerState | None = None
        self.wanted: PowerState | None = "on" if settings.wake else None
        """None once the camera is awake: what happens to it then is someone's wish."""
        self.tracks_itself = False
        self._ordered_s = -math.inf
        self._settings = settings
        self._suspect = self._stop_tracking_due = False
        self._tally: TallyState | None = None
        self._tally_copies = 0
        self._last_s: dict[str, float] = {}

    @property
    def asleep(self) -> bool:
        return self.power == "standby"

    def order(self, power: PowerState, now_s: float) -> None:
        self.wanted, self._ordered_s, self._suspect = power, now_s, False
        self._last_s["wake"] = now_s

    def falling_asleep(self, now_s: float) -> bool:
        return self.wanted == "standby" and now_s - self._ordered_s < _FALLING_ASLEEP_S

    def start_over(self) -> None:
        """The camera may have forgotten everything."""
        self._stop_tracking_due, self._tally_copies = True, 0
        self._last_s.pop("tally", None)

    def suspect_standby(self) -> None:
        """For a camera that cannot be asked. Waking one that is awake does no harm."""
        self._suspect = True

    def show(self, state: TallyState) -> None:
        if state != self._tally:
            self._tally, self._tally_copies = state, 0
            self._last_s.pop("tally", None)

    def due(self, now_s: float, *, tracking_is_asked: bool) -> UpkeepTask | None:
        """Where its tracking cannot be asked about, a camera is told once to end it."""
        settings = self._settings
        if (self.asleep or self._suspect) and self.wanted == "on" and self._turn("wake", now_s):
            self._suspect = False
            return "wake"
        if self.asleep or self.falling_asleep(now_s):
            return None
        tracking = self.tracks_itself or (self._stop_tracking_due and not tracking_is_asked)
        if tracking and settings.stop_own_tracking and self._turn("tracking", now_s):
            self._stop_tracking_due = False
            return "stop tracking"
        wanted = self._tally is not None and (
            self._tally != "off" or self._tally_copies < _OFF_COPIES
        )
        if wanted and self._turn("tally", now_s, _TALLY_S):
            self._tally_copies += 1
            return self._tally
        return None

    def _turn(self, task: str, now_s: float, every_s: float = _AGAIN_S) -> bool:
        if now_s - self._last_s.get(task, -math.inf) < every_s:
            return False
        self._last_s[task] = now_s
        return True

    @property
    def problem(self) -> str | None:
        if self.asleep:
            cure = "edgetrack is waking it" if self.wanted == "on" else "switch it on, or send wake"
            problem = f"is in standby; {cure}"
        elif self.tracks_itself:
            problem = "has its own auto tracking on; if this lasts, end it in its menu"
        else:
            return None
        return f"the camera on {self._settings.shown_port} {problem}"
