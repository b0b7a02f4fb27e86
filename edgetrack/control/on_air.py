"""What the mixer's tally allows: while viewers watch, the camera makes no fast move."""

import math

from edgetrack.control.curves import AXES, fade, mix, sign
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.estimation.subject import Subject
from edgetrack.control.framing.servo import nearest_step
from edgetrack.control.framing.zoom import zoom_step
from edgetrack.settings.framing import FramingSettings

CATCH_UP = 0.15
"""On air the camera outruns the person by at most this many frame widths a second, beside
`PACE_MARGIN`. Lower is calmer, and takes longer to win back someone near the frame's edge."""
PACE_MARGIN = 1.3
"""The person's measured pace lags when they set off. Less lets a brisk start leave the frame."""
PACE_HOLD_S = 0.6
"""How slowly the allowance falls after the person slows. Shorter makes the speed flutter."""
ZOOM_PER_S = 0.2
"""The fastest zoom on air, in the logarithm of magnification. Lower finds a lost person later."""
REFRAME_S, REFRAME_ZONE = 2.0, 0.08
"""For this long after leaving the air the quiet zone is this narrow, so that the next shot starts
well framed. A narrower one moves the camera for a person's sway."""


class OnAir:
    def __init__(self, ptz: PtzState) -> None:
        self.live = False
        self._ptz = ptz
        self._left_s = -math.inf
        self._pace_dps = [0.0, 0.0]
        self._most = [1, 1]

    def switch(self, live: bool, now_s: float) -> None:
        self.live, self._left_s = live, -math.inf if live else now_s

    def framing(self, framing: FramingSettings, now_s: float) -> FramingSettings:
        if now_s - self._left_s < REFRAME_S and framing.quiet_zone > REFRAME_ZONE:
            return framing.model_copy(update={"quiet_zone": REFRAME_ZONE})
        return framing

    def calmed(self, steps: list[int], subject: Subject, elapsed_s: float) -> list[int]:
        """The limit rises with the person's own pace, so that a walker is never outrun."""
        for axis in AXES:
            held = mix(self._pace_dps[axis], 0.0, fade(elapsed_s, PACE_HOLD_S))
            self._pace_dps[axis] = max(abs(subject.tracks[axis].dps), held)
            most_dps = PACE_MARGIN * self._pace_dps[axis] + CATCH_UP * self._ptz.hfov_deg()
            speeds = self._ptz.response.speeds.picture_dps[axis]
            self._most[axis] = nearest_step(most_dps, speeds, self._most[axis])
        if not self.live:
            return steps
        return [sign(steps[n]) * min(abs(steps[n]), self._most[n]) for n in AXES]

    def calmed_zoom(self, step: int) -> int:
        if not (self.live and step):
            return step
        return sign(step) * min(abs(step), zoom_step(self._ptz, ZOOM_PER_S))
