"""Two reasons to hold the camera still that the controller cannot see for itself."""

import math

from edgetrack.core.ptz import Drive
from edgetrack.pipeline.ipc.messages import Tracked

SUPERVISOR_SILENCE_S = 0.35
"""Without the supervisor nobody can say stop. Shorter would trip on a busy machine."""
CATCH_UP_S = 0.15
"""After such a silence the camera is held this much longer, as a stop may still wait to be read."""
MOTION_SHOWS_S = 0.7
"""By then a turning camera has changed the picture, whatever the video delay."""
STILL_SHOWS_S = 0.25
"""A picture that stops changing sooner than this after a stop has frozen. Longer takes a still
scene for a frozen one; shorter lets the camera set off again on a picture that has just frozen."""


class Interlock:
    def __init__(self, now_s: float) -> None:
        self._heard_s, self._back_s = now_s, -math.inf
        self._turning_since_s = math.inf
        self._stopped_s = -math.inf
        self._frozen = self._repeating = False
        self._target_id: int | None = None

    def hear_supervisor(self, now_s: float) -> None:
        if now_s - self._heard_s >= SUPERVISOR_SILENCE_S:
            self._back_s = now_s
        self._heard_s = now_s

    def supervised(self, now_s: float) -> bool:
        return now_s - self._heard_s < SUPERVISOR_SILENCE_S and now_s - self._back_s >= CATCH_UP_S

    def note_action(self, action: object, now_s: float) -> None:
        turning = isinstance(action, Drive) and bool(action.pan or action.tilt or action.zoom)
        if not turning and self._turning_since_s < math.inf:
            self._stopped_s = now_s
        self._turning_since_s = min(self._turning_since_s, now_s) if turning else math.inf

    def believes(self, tracked: Tracked, now_s: float) -> bool:
        """False for a frozen picture, whose target would stay off centre however far we turned.

        A compressed still scene repeats its frames too, so repeats that began while the camera was
        still count until its motion ought to show.
        """
        if not tracked.repeat or tracked.observation.target_id != self._target_id:
            self._frozen = False
        elif self._repeating:
            self._frozen |= now_s - self._turning_since_s > MOTION_SHOWS_S
        else:
            self._frozen = now_s > self._turning_since_s or now_s - self._stopped_s < STILL_SHOWS_S
        self._target_id, self._repeating = tracked.observation.target_id, tracked.repeat
        return not self._frozen
