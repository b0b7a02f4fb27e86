"""What a camera still has to be told, whatever its protocol: the rules against running away."""

import math
from collections import deque
from dataclasses import dataclass, field, replace

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    Drive,
    MoveBy,
    MoveTo,
    Power,
    RecallPreset,
    Receipt,
    SavePreset,
    Stop,
    ZoomTo,
)
from edgetrack.drivers.ptz.link_health import LinkHealth
from edgetrack.drivers.ptz.profiles import Profile

PAN, TILT, ZOOM = range(3)
REFRESH_S = 0.4
"""A velocity or unconfirmed stop is said again this often: the longest that a lost one matters."""
BLIND_STOPS_S = 5.0
"""How long an unconfirmed stop is repeated at full rate. Longer fights a remote control."""
MAX_TTL_S = 60.0
_STOP_COPIES = 3
_STOP_SPACING_S = 0.08
_POSITION_MOVE_S = 15.0
"""Time allowed for a position move on a camera that cannot confirm the stop before it."""
_JOB_LIFE_S = 3.0
"""A command that could not leave within this time would now come as a surprise."""
_MAX_JOBS = 16
_MAX_DEG = 3600  # guessed degrees can be several times the true ones


class VelocityChannel:
    """Axes whose velocities travel in one message."""

    def __init__(self, *axes: int) -> None:
        self.axes = axes
        self.still = (0,) * len(axes)
        self.wanted = self.still
        self.sent = self.still
        self.sent_s = -math.inf
        self.urgent = False
        """A stop must go out before anything else."""
        self.halts = self.halts_sent = self.halts_confirmed = 0
        """How many stops were asked for; and up to which they have left, and been acknowledged."""
        self._released = True
        """The axes are known to be still, or a position move has them: say nothing."""
        self._stale = self._has_moved = False
        self._copies = self._confirmed = 0
        self._since_s = 0.0
        self._held_until_s = -math.inf

    def halt(self) -> None:
        self.wanted, self.urgent = self.still, True
        self.halts += 1

    def changed(self) -> bool:
        return self.wanted != self.sent or self._stale

    def repeat_due(self, now_s: float, link_health: LinkHealth) -> bool:
        waited_s = now_s - self.sent_s
        if self.sent != self.still:
            return waited_s >= REFRESH_S
        if self._released or now_s < self._held_until_s:
            return False
        if self._copies < _STOP_COPIES:
            return waited_s >= _STOP_SPACING_S
        # Two, since VISCA has no checksum: noise can turn one stop into an acknowledged move.
        self._released = self._confirmed >= 2
        self._has_moved = self._has_moved and not self._released
        age_s = now_s - self._since_s
        missing = link_health.unreachable(now_s) or (
            self._has_moved and link_health.would_confirm(now_s)
        )
        if age_s <= BLIND_STOPS_S or missing:
            return not self._released and waited_s >= REFRESH_S
        # With a camera that never answers a cut line cannot be seen, so go on, ever more rarely.
        owed = self._held_until_s > self.sent_s
        self._released = self._released or (link_health.ever and not owed) or not self._has_moved
        return not self._released and waited_s >= age_s / 5

    def stopped_surely(self, *, would_confirm: bool = False) -> bool:
        """A position move may follow. If the camera refuses it, no old velocity is left."""
        if self.sent != self.still or self.urgent or self._stale:
            return False
        return self._released or self._confirmed > 0 or (self._copies >= 2 and not would_confirm)

    def stop_repeated(self) -> bool:
        return self.stopped_surely() and (self._released or self._copies >= _STOP_COPIES)

    def take(self, now_s: float) -> tuple[int, ...]:
        """The steps to send now."""
        steps = self.still if self.urgent else self.wanted
        if steps != self.sent or self.urgent:
            self._copies, self._confirmed, self._since_s = 0, 0, now_s
        self._copies += 1
        self.halts_sent = self.halts
        self._has_moved = self._has_moved or any(steps)
        self.sent, self.sent_s, self._held_until_s = steps, now_s, -math.inf
        self.urgent = self._stale = self._released = False
        return steps

    def confirm(self) -> None:
        self._confirmed += 1
        self.halts_confirmed = self.halts_sent

    def doubt(self, *, resend: bool = False) -> None:
        """The last message may not have been obeyed."""
        self._confirmed = 0
        self._stale = self._stale or (resend and not self._released)

    def release(self, now_s: float) -> None:
        """A position move has the axes. Further stops would end it, so any still owed wait."""
        self._released = self._released or self._confirmed > 0 or not self._has_moved
        self._held_until_s = now_s + _POSITION_MOVE_S


@dataclass(slots=True, eq=False)
class Job:
    """An action that is sent once, as opposed to a velocity."""

    action: Action
    asked_s: float
    tries: int = 0
    part: int = 0
    """How many of its messages have gone, where it takes several."""
    accepted_s: float | None = None
    receipt: Receipt = field(default_factory=Receipt)

    @property
    def axes(self) -> set[int]:
        """The axes that it moves."""
        if isinstance(self.action, SavePreset | ClearPreset | Power):
            return set()
        if isinstance(self.action, ZoomTo):
            return {ZOOM}
        return {PAN, TILT} if isinstance(self.action, MoveTo | MoveBy) else {PAN, TILT, ZOOM}


def _clamp(value: float, limits: tuple[float, float] | None) -> float:
    return value if limits is None else min(max(value, limits[0]), limits[1])


class CommandQueue:
    def __init__(self, profile: Profile, channels: list[VelocityChannel]) -> None:
        self.channels = channels
        self.jobs: deque[Job] = deque()
        self.epoch = 0
        """Rises whenever an action overrules earlier ones, which must then not be retried."""
        self.profile = profile
        self._expires_s = math.inf

    def submit(self, action: Action, now_s: float) -> Job | None:
        if action in (Stop(), Power(on=False)):
            self.halt()
            self._drop_moves({PAN, TILT, ZOOM})
        if isinstance(action, Drive):
            self._drive(action, now_s)
        elif not isinstance(action, Stop):
            self._queue(job := Job(self.check(action), now_s))
            return job
        return None

    def halt(self) -> None:
        for channel in self.channels:
            channel.halt()

    def expire(self, now_s: float) -> None:
        if now_s >= self._expires_s:
            self._expires_s = math.inf
            for channel in self.channels:
                if any(channel.wanted) or any(channel.sent):
                    channel.halt()
        while self.jobs and now_s - self.jobs[0].asked_s > _JOB_LIFE_S:
            self.jobs.popleft()

    def keep_waiting(self, now_s: float) -> None:
        """The jobs wait for something that has a time limit of its own."""
        for job in self.jobs:
            job.asked_s = now_s

    def sent(self) -> Drive:
        """The velocities now in force."""
        steps = {a: s for each in self.channels for a, s in zip(each.axes, each.sent, strict=True)}
        return Drive(steps[PAN], steps[TILT], steps[ZOOM])

    def channels_of(self, job: Job) -> list[VelocityChannel]:
        return [channel for channel in self.channels if job.axes.intersection(channel.axes)]

    def _drive(self, drive: Drive, now_s: float) -> None:
        if not 0 <= drive.ttl_s <= MAX_TTL_S:
            raise InputError(f"a move lasts from 0 to {MAX_TTL_S:g} s")
        model = self.profile.model
        tables = (model.pan_speeds_dps, model.tilt_speeds_dps, model.zoom_speeds_per_s)
        steps = [
            int(_clamp(step, (-len(table), len(table))))
            for step, table in zip((drive.pan, drive.tilt, drive.zoom), tables, strict=True)
        ]
        self._expires_s = now_s + drive.ttl_s
        for channel in self.channels:
            channel.wanted = tuple(steps[axis] for axis in channel.axes)
            if any(channel.wanted):
                self._drop_moves(set(channel.axes))

    def _queue(self, job: Job) -> None:
        if len(self.jobs) >= _MAX_JOBS:
            raise InputError("the camera cannot keep up with so many commands")
        if job.axes and not isinstance(job.action, MoveBy):
            self._drop_moves(job.axes, only_covered=True)
        for channel in self.channels_of(job):
            channel.wanted = channel.still
        self.jobs.append(job)

    def _drop_moves(self, axes: set[int], *, only_covered: bool = False) -> None:
        self.epoch += 1
        self.jobs = deque(
            job
            for job in self.jobs
            if not job.axes & axes or (only_covered and not job.axes <= axes)
        )

    def check(self, action: Action) -> Action:
        """The action within the camera's travel; raises InputError if it is unsafe."""
        if isinstance(action, RecallPreset | SavePreset | ClearPreset):
            self.profile.check_preset(action.number)
        elif isinstance(action, ZoomTo):
            if not 0 <= action.zoom <= 1:
                raise InputError("zoom runs from 0 (wide) to 1")
        elif isinstance(action, MoveTo | MoveBy):
            if not (abs(action.pan_deg) <= _MAX_DEG and abs(action.tilt_deg) <= _MAX_DEG):
                raise InputError(f"pan and tilt are degrees, from -{_MAX_DEG} to {_MAX_DEG}")
            if not 0 < action.speed <= 1:
                raise InputError("speed is a share of the top speed, above 0 and up to 1")
            if isinstance(action, MoveTo):
                model = self.profile.model
                pan = _clamp(action.pan_deg, model.pan_range_deg)
                return replace(
                    action, pan_deg=pan, tilt_deg=_clamp(action.tilt_deg, model.tilt_range_deg)
                )
        return action
