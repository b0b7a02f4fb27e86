"""Notices that something else is moving the camera: a joystick, a remote control or a mixer."""

import math
from dataclasses import dataclass

from edgetrack.control.curves import AXES, PAN, ZOOM, clamp, sign
from edgetrack.control.estimation.background_motion import CROSSTALK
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
BUSY_SPEED = 0.24
"""The speed that counts during a zoom, or a fast turn about the other axis."""
HESITATION = 0.008
"""From this distance on, following waits to see."""
PROOF = 0.1
"""The picture must have gone this many frame widths our way before an axis is known to obey.
Less takes a camera that is mounted upside down for one that is pushed."""
TOO_FAST = 2.5
"""A picture this many times faster than our fastest recent step is not our doing. Less takes an
uncalibrated camera for a pushed one; more misses a push in the direction of travel."""
UNLEARNED = 0.6
"""With more doubt than this in the logarithm of a step's speed, no speed is too fast for it: a lens
that does not report its zoom may be at its long end."""
COUNTED_DEG = 30.0
"""The travel from which it is judged which way the replies count. Less lets a push mislead it; more
is slower to follow a correction of the directions."""
BLIND_S = 0.25
"""A slide outlives frames that show no motion of the room for this long."""


@dataclass
class _Slide:
    """Motion of the picture along one axis that no command explains, in frame widths."""

    room: float = 0.0
    """Signed."""
    watched: float = 0.0
    """The part of it during which the person was in sight."""
    person: float = 0.0
    """How far they went the same way."""
    at_rest: bool = True
    last_s: float = -math.inf
    first_s: float = math.inf
    refuted: bool = False
    """A reply has shown that the camera stands still, so it is people who slide."""

    @property
    def carries_person(self) -> bool:
        """A video wall slides too, but leaves the person where they are."""
        most = 1.4 if self.at_rest else math.inf  # a walker adds their own pace
        return self.watched > HESITATION and 0.6 < self.person / self.watched < most


class Interference:
    def __init__(self, ptz: PtzState) -> None:
        self._ptz = ptz
        self._began_s = math.inf
        """The camera may still be braking from what a controller before this one told it."""
        self._replies: list[tuple[float, float] | None] = [None, None, None]
        self._agrees = [False, False, False]
        """The replies have been seen to count the same way as the commands."""
        self._rested_s = [-math.inf, -math.inf]
        """When a reply last showed each axis unmoved."""
        self._turned: list[tuple[float, int]] = [(-math.inf, 0)] * 2
        """When a reply last showed each axis moved, and which way the commands call that."""
        self._counted_deg = [0.0, 0.0]
        """How far the replies have gone the way of the commands; negative if they count back."""
        self._obeyed = [0.0, 0.0]
        self._last: Observation | None = None
        self._slides = [_Slide(), _Slide()]

    @property
    def suspected(self) -> bool:
        return any(
            each.at_rest
            and not each.refuted
            and abs(each.room) > HESITATION
            and each.person > HESITATION / 2
            for each in self._slides
        )

    def in_reply(self, pose: Pose) -> bool:
        """Whether the position has changed in a way that no command of ours explains."""
        ptz, pushed = self._ptz, False
        self._began_s = min(self._began_s, pose.time_s)
        logs = (*ptz.response.logs, ptz.zoom_log)
        for axis, value in enumerate((pose.pan_deg, pose.tilt_deg, pose.zoom)):
            if value is None or not math.isfinite(value):
                continue
            before, self._replies[axis] = self._replies[axis], (pose.time_s, value)
            if before is None or before[0] < self._began_s + SETTLE_S:
                continue
            moved = (value - before[1] + 180) % 360 - 180
            ways = logs[axis].ways(before[0] - SETTLE_S, pose.time_s)
            if axis != ZOOM:
                self._note_turn(axis, moved, ways, pose.time_s)
            if abs(moved) < (LEAST_ZOOM if axis == ZOOM else LEAST_DEG):
                continue
            if ptz.response.disturbed(before[0] - SETTLE_S):
                ptz.still_moving(pose.time_s)
                continue
            if sign(moved) * (1 if axis == ZOOM else ptz.signs[axis]) in ways:
                self._agrees[axis] |= len(ways) == 1
            else:
                pushed |= not ways or self._agrees[axis]
        return pushed

    def _note_turn(self, axis: int, moved_deg: float, ways: set[int], time_s: float) -> None:
        if abs(moved_deg) < LEAST_DEG / 10:
            self._rested_s[axis] = time_s
            return
        self._turned[axis] = time_s, sign(moved_deg * self._counted_deg[axis])
        counted_deg = self._counted_deg[axis] + moved_deg * sum(ways)
        self._counted_deg[axis] = clamp(counted_deg, -COUNTED_DEG, COUNTED_DEG)

    def in_picture(self, observation: Observation) -> bool:
        """Whether room and person slide across the picture in a way that we did not ask for."""
        last, self._last, response = self._last, observation, self._ptz.response
        self._began_s = min(self._began_s, observation.time_s)
        start_s = observation.time_s - response.delay_s - SETTLE_S
        if last is None or start_s < self._began_s or response.disturbed(start_s):
            self._slides = [_Slide(), _Slide()]
            return False
        for axis in AXES:
            if observation.time_s - self._slides[axis].last_s > BLIND_S:
                self._slides[axis] = _Slide()
            if observation.scene_shift and observation.time_s > last.time_s:
                self._watch(axis, last, observation, start_s)
        return any(
            abs(slide.room) > LEAST_TRAVEL and slide.carries_person and self._is_real(axis, slide)
            for axis, slide in enumerate(self._slides)
        )

    def _is_real(self, axis: int, slide: _Slide) -> bool:
        """People who walk together over a bare floor look just the same, and so does one who fills
        a tight shot. So where there are replies, they must bear the slide out."""
        if not self._ptz.reports(axis):
            return True
        time_s, way = self._turned[axis]
        lately = time_s > slide.first_s - self._ptz.response.delay_s
        return not slide.at_rest and lately and way * slide.room > 0

    def _watch(
        self, axis: int, last: Observation, observation: Observation, start_s: float
    ) -> None:
        assert observation.scene_shift
        # To frame widths, in the direction that the camera turned.
        scale = -1.0 if axis == PAN else 1 / observation.aspect
        turned = observation.scene_shift[axis] * scale
        if not abs(turned) < 1 or self._is_ours(
            axis, turned, last.time_s, observation.time_s, start_s
        ):
            self._slides[axis] = _Slide()
            return
        if turned * self._slides[axis].room < 0:
            self._slides[axis] = _Slide()
        slide, logs = self._slides[axis], self._ptz.response.logs
        if not slide.room:
            slide.at_rest = all(log.still_since(start_s) for log in logs)
        slide.room, slide.last_s = slide.room + turned, observation.time_s
        slide.first_s = min(slide.first_s, observation.time_s)
        slide.refuted = self._rested_s[axis] > slide.first_s
        if last.box and observation.box and last.state is observation.state is State.TRACKING:
            slide.watched += abs(turned)
            slide.person += (
                (observation.box.centre[axis] - last.box.centre[axis]) * scale * sign(turned)
            )

    def _is_ours(
        self, axis: int, turned: float, last_s: float, now_s: float, start_s: float
    ) -> bool:
        ptz, speed = self._ptz, abs(turned) / (now_s - last_s)
        logs, speeds = ptz.response.logs, ptz.response.speeds
        ways, known = logs[axis].ways(start_s, now_s), self._obeyed[axis] > PROOF
        if len(ways) == 1 and not known:
            self._obeyed[axis] = max(self._obeyed[axis] + turned * sum(ways), 0.0)
        # A zoom shifts the picture too, and so does a turn about the other axis, a little.
        other_dps = speeds.picture_dps[1 - axis]
        steps = logs[1 - axis].dwell(start_s, now_s)
        crosstalk = CROSSTALK * other_dps[max(steps) - 1] / ptz.hfov_deg(now_s) if steps else 0.0
        zooming = not ptz.zoom_log.still_since(start_s)
        least = BUSY_SPEED if zooming else min(LEAST_SPEED + crosstalk, BUSY_SPEED)
        if speed < least or (ways and not known):
            return True
        if sign(turned) not in ways:
            return False
        step = max(logs[axis].dwell(start_s, now_s), default=1)
        spread = speeds.spread(axis, step)
        most_dps = speeds.picture_dps[axis][step - 1] * math.exp(2 * spread)
        return spread > UNLEARNED or speed < least + TOO_FAST * most_dps / ptz.hfov_deg(now_s)
