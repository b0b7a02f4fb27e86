"""How long the person has been out of sight, and what that calls for."""

import math

from edgetrack.settings.framing import FramingSettings

STALE_S = 0.32
"""With no observation for this long the camera is stopped. It must exceed a frame at 5 fps."""
WIDEN_AFTER_S = 0.5
"""A person hidden for this long is looked for with a wider view. Shorter makes the lens breathe
for every passer-by; longer lets the person walk out of a tight shot."""
RELEASED_WIDEN_S = 5.0
"""After a release, the shot stays until this long before going home, or for half the wait."""


class Absence:
    """Time without video does not count, as it says nothing of the person."""

    def __init__(self) -> None:
        self.hidden_s = 0.0
        self.in_sight = False
        self._heard_s = -math.inf

    def hear(self, now_s: float, in_sight: bool) -> None:
        self._heard_s, self.in_sight = now_s, in_sight
        if in_sight:
            self.hidden_s = 0.0

    def has_video(self, now_s: float) -> bool:
        return now_s - self._heard_s <= STALE_S

    def advance(self, now_s: float, elapsed_s: float) -> None:
        if self.has_video(now_s) and not self.in_sight:
            self.hidden_s += elapsed_s

    def calls_for_home(self, framing: FramingSettings) -> bool:
        return 0 < framing.home_after_s < self.hidden_s

    def calls_for_widening(self, framing: FramingSettings, released: bool) -> bool:
        after_s = WIDEN_AFTER_S
        if released:
            wait_s = framing.home_after_s or math.inf
            after_s = max(wait_s - RELEASED_WIDEN_S, wait_s / 2)
        return framing.zoom != "off" and self.hidden_s >= after_s
