"""Notices that something else is moving the camera: a joystick, a remote control or a mixer."""

import math

from edgetrack.control.curves import AXES, ZOOM, sign
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.core.ptz import Pose
from edgetrack.core.target import Observation, State

SETTLE_S = 0.8
"""How long after our own command its motion may still show, beside the video's delay. Shorter
takes a camera that brakes slowly for one that is pushed."""
LEAST_DEG, LEAST_ZOOM = 1.0, 0.03
"""The change of a reported position that counts. Less takes noise in the replies for a push."""
LEAST_SPEED, LEAST_TRAVEL = 0.08, 0.05
"""The speed and distance of the picture, in frame widths, that count. Less takes a swaying pole
for a push; more lets following fight the push for longer."""
HESITATION = 0.008
"""From this distance on, following waits to see."""


class Interference:
    def __init__(self, ptz: PtzState) -> None:
        self._ptz = ptz
        self._replies: list[tuple[float, float] | None] = [None, None, None]
        self._agrees = [False, False, False]
        """The replies have been seen to count the same way as the commands."""
        self._last: Observation | None = None
        self._travel = (0.0, 0.0)
        self._box_travel = 0.0

    @property
    def suspected(self) -> bool:
        return math.hypot(*self._travel) > HESITATION and self._box_travel > HESITATION / 2

    def in_reply(self, pose: Pose) -> bool:
        """Whether the position has changed in a way that no command of ours explains."""
        ptz, pushed = self._ptz, False
        logs = (*ptz.response.logs, ptz.zoom_log)
        for axis, value in enumerate((pose.pan_deg, pose.tilt_deg, pose.zoom)):
            if value is None or not math.isfinite(value):
                continue
            before, self._replies[axis] = self._replies[axis], (pose.time_s, value)
            if before is None:
                continue
            moved = (value - before[1] + 180) % 360 - 180
            if abs(moved) < (LEAST_ZOOM if axis == ZOOM else LEAST_DEG):
                continue
            if ptz.response.disturbed(before[0] - SETTLE_S):
                ptz.still_moving(pose.time_s)
                continue
            ways = logs[axis].ways(before[0] - SETTLE_S, pose.time_s)
            if sign(moved) * (1 if axis == ZOOM else ptz.signs[axis]) in ways:
                self._agrees[axis] |= len(ways) == 1
            else:
                pushed |= not ways or self._agrees[axis]
        return pushed

    def in_picture(self, seen: Observation) -> bool:
        """Whether room and person slide across a picture that we hold still.

        A video wall slides too, but leaves the person where they are.
        """
        last, self._last, response = self._last, seen, self._ptz.response
        start_s = seen.time_s - response.delay_s - SETTLE_S
        resting = all(response.logs[n].still_since(start_s) for n in AXES)
        resting &= self._ptz.zoom_log.still_since(start_s) and not response.disturbed(start_s)
        shift, (x, y) = seen.scene_shift, self._travel
        self._travel, box_travel, self._box_travel = (0.0, 0.0), self._box_travel, 0.0
        if not (resting and shift and last and last.box and seen.box):
            return False
        dx, dy = shift[0], shift[1] / seen.aspect
        size = math.hypot(dx, dy)
        onward = dx * x + dy * y >= 0 and seen.state is State.TRACKING
        if not (onward and 1 > size > LEAST_SPEED * (seen.time_s - last.time_s) >= 0):
            return False
        (old_x, old_y), (new_x, new_y) = last.box.centre, seen.box.centre
        along = ((new_x - old_x) * dx + (new_y - old_y) / seen.aspect * dy) / size
        self._travel, self._box_travel = (x + dx, y + dy), box_travel + along
        travel = math.hypot(*self._travel)
        return travel > LEAST_TRAVEL and 0.6 * travel < self._box_travel < 1.4 * travel
