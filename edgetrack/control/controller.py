"""Decides who steers the camera and what it does: sightings and time in, actions out."""

import math
from collections.abc import Sequence
from typing import Any

from edgetrack.control.calibration import Calibration
from edgetrack.control.curves import AXES, AXIS_NAMES, PAN, TILT, clamp, sign
from edgetrack.control.estimation.burst_filter import BurstFilter
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.framing.follow import Follower
from edgetrack.control.framing.servo import nearest_step
from edgetrack.control.framing.stepped import Stepper
from edgetrack.control.framing.zoom import Zoomer
from edgetrack.control.zone_tracker import ZoneTracker
from edgetrack.core.ptz import (
    Action,
    Drive,
    Home,
    MoveBy,
    Pose,
    PtzModel,
    RecallPreset,
    Sent,
    Stop,
)
from edgetrack.core.target import Mode, Observation, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.settings.framing import FramingSettings

STALE_S = 0.32
"""With no observation for this long the camera is stopped. It must exceed a frame at 5 fps."""
RENEW_S = 0.08
WIDEN_AFTER_S = 0.7
"""A person hidden for this long is looked for with a wider view."""
DEAD_AFTER_S = 1.5
"""Motion that the picture has not shown for this long is reported."""
LIMIT_APPROACH_S = 0.5
"""Speed towards a travel limit is held to what would reach it in this time."""

_STILL = (0, 0, 0)
_DEAD = (
    "the camera is told to {axis} and the picture does not move. Check ptz.address, ptz.baud, "
    "ptz.protocol and the cable; that the camera is on and its menu closed; that it is not at its "
    "end stop; and that camera.source is this camera"
)
_REVERSED = (
    "the {axis} axis runs backwards, as on a camera hung from the ceiling; it is reversed until "
    "the next restart. Run `edgetrack calibrate` to keep that"
)
_ERRATIC = (
    "the picture keeps moving against the {axis} commands, so following has stopped. Check that "
    "camera.source is this camera and that nothing else steers it, then resume"
)
_MISFIT = "the calibration is for another kind of head and is not used; run `edgetrack calibrate`"


class Controller:
    """Call `step` every 10 ms or so, and at once after `observe`."""

    def __init__(
        self,
        framing: FramingSettings,
        model: PtzModel,
        *,
        calibration: Calibration | None = None,
        paused: bool = False,
    ) -> None:
        self._framing = framing
        self._misfit = calibration is not None and not calibration.fits(model)
        self._ptz = PtzState(model, None if self._misfit else calibration)
        self._burst_filter = BurstFilter()
        self._follower = Follower(self._ptz)
        self._zoomer = Zoomer(self._ptz)
        self._stepper = Stepper()
        self._zones = ZoneTracker()
        self._paused = paused
        self._manual_since_s: float | None = None
        self._manual = (_STILL, -math.inf)
        self._queued: list[Action] = []
        self._events: list[tuple[str, dict[str, Any]]] = []
        self._seen: Observation | None = None
        self._fresh = False
        self._received_s = self._sighted_s = -math.inf
        self._searching = False
        """The camera followed someone and has not yet gone home or been moved by hand."""
        self._homing = False
        self._held: Zone | None = None
        self._reversals = [0, 0]
        self._reported: str | None = None
        self._steps, self._sent_s = _STILL, -math.inf
        self._time_s: float | None = None

    @property
    def mode(self) -> Mode:
        if self._paused:
            return Mode.PAUSED
        return Mode.AUTO if self._manual_since_s is None else Mode.MANUAL

    @property
    def pose(self) -> Pose | None:
        """The last reply for each axis; None for a camera that has never given one."""
        return self._ptz.pose

    @property
    def delay_s(self) -> float:
        """The present belief about the time from a command to the frame that shows it."""
        return self._ptz.response.delay_s

    @property
    def problem(self) -> str | None:
        for axis, name in enumerate(AXIS_NAMES):
            if self._reversals[axis] > 2:
                return _ERRATIC.format(axis=name)
            halted = self._follower.guard.problem is not None
            if self._ptz.response.unseen_s(axis) > (DEAD_AFTER_S / 5 if halted else DEAD_AFTER_S):
                return _DEAD.format(axis=name)
        backwards = [name for name, n in zip(AXIS_NAMES, self._reversals, strict=True) if n % 2]
        return (
            self._follower.guard.problem
            or (_REVERSED.format(axis=" and the ".join(backwards)) if backwards else None)
            or (_MISFIT if self._misfit else None)
        )

    def events(self) -> list[tuple[str, dict[str, Any]]]:
        """What has happened since the last call."""
        events, self._events = self._events, []
        return events

    def view_at(self, frame_time_s: float, aspect: float) -> View:
        """Where the frame that arrives at this time looks."""
        return self._ptz.view_at(frame_time_s, aspect)

    def configure(self, framing: FramingSettings, zones: Sequence[Zone] = ()) -> None:
        if framing.style != self._framing.style:
            self._follower.subject = None  # each style aims at its own point
            self._stepper.restart()
        if framing != self._framing:
            self._zoomer.restart()
        self._framing, self._zones.zones = framing, tuple(zones)

    def feed(self, report: Pose | Sent) -> None:
        self._ptz.feed(report)

    def observe(self, seen: Observation, now_s: float) -> None:
        self._ptz.advance(now_s)
        if timely := self._burst_filter.timely(seen):
            self._take(timely, now_s)
            return
        # The frame shows that the video lives, and that the person is still seen if they were.
        if self._sighted_s == self._received_s:
            self._sighted_s = now_s
        self._received_s = now_s

    def _take(self, seen: Observation, now_s: float) -> None:
        if seen.target_id != (self._seen.target_id if self._seen else None):
            self._start_afresh()
            if seen.target_id is not None:
                self._manual_since_s = None
        self._seen, self._received_s, self._fresh = seen, now_s, True
        self._follower.odometry.update(seen)
        for axis in AXES:
            if self._ptz.response.take_reversal(axis):
                self._reverse(axis)
        box = seen.box
        if seen.state != State.TRACKING or not box or not math.isfinite(sum(box)) or box.area <= 0:
            return
        self._sighted_s = now_s
        self._follower.see(seen, box, self._framing)
        if self._zones.zones or self._zones.held or self._zones.ignored:
            direction = self.view_at(seen.time_s, seen.aspect).direction(*box.centre)
            self._zones.update(direction, box.centre[0], now_s, self._ptz.response.disturbed(now_s))

    def pause(self) -> None:
        """Stop following. A manual move under way goes on."""
        self._paused, self._searching = True, False

    def resume(self) -> None:
        self._paused, self._manual_since_s = False, None
        self._manual = (_STILL, -math.inf)
        self._reversals = [count % 2 for count in self._reversals]
        self._follower.guard.restart()

    def stop(self) -> None:
        """Halt everything and pause."""
        self.pause()
        self._manual, self._steps, self._queued = (_STILL, -math.inf), _STILL, [Stop()]

    def home(self, now_s: float) -> None:
        self._take_over(now_s)
        self._queued = [self._home()]

    def recall(self, number: int, now_s: float) -> None:
        self._take_over(now_s)
        self._queued = [RecallPreset(number)]

    def move(self, pan: float, tilt: float, zoom: float, duration_s: float, now_s: float) -> None:
        """Speeds are shares of the steps, from -1 to 1; all zeros ends a move."""
        model = self._ptz.model
        tables = (model.pan_speeds_dps, model.tilt_speeds_dps, model.zoom_speeds_per_s)
        a, b, c = (
            sign(share) * math.ceil(min(abs(share), 1) * len(table) - 1e-9)
            for share, table in zip((pan, tilt, zoom), tables, strict=True)
        )
        until_s = now_s + (duration_s if a or b or c else 0)
        self._take_over(until_s)
        self._manual = ((a, b, c), until_s)
        self._queued = [each for each in self._queued if isinstance(each, Stop)]

    def step(self, now_s: float, abilities: frozenset[str]) -> list[Action]:
        elapsed_s = clamp(now_s - (now_s if self._time_s is None else self._time_s), 0, 0.1)
        self._time_s = now_s
        self._ptz.advance(now_s)
        hold_s = self._framing.manual_hold_s
        if self._manual_since_s is not None and hold_s and now_s > self._manual_since_s + hold_s:
            self._manual_since_s = None
        steps = _STILL
        if self.mode == Mode.AUTO:
            steps = self._automatic(now_s, elapsed_s, abilities)
        else:
            self._follower.halt()
            self._follower.guard.restart()
            if now_s < self._manual[1]:
                steps = self._manual[0]
        self._fresh = False
        if self.problem != self._reported:
            self._reported = self.problem
            if self._reported:
                self._events.append(("ptz_problem", {"text": self._reported}))
        return self._actions(steps, now_s, abilities)

    def _start_afresh(self) -> None:
        for part in (self._follower, self._zoomer, self._stepper, self._zones):
            part.restart()

    def _reverse(self, axis: int) -> None:
        self._ptz.reverse(axis)
        self._reversals[axis] += 1
        self._follower.restart()

    def _take_over(self, until_s: float) -> None:
        self._manual_since_s, self._manual = until_s, (_STILL, -math.inf)
        self._searching, self._homing, self._held = False, False, None
        self._zoomer.forget_position()
        self._stepper.restart()

    def _home(self) -> Action:
        preset = self._framing.home_preset
        return Home() if preset is None else RecallPreset(preset)

    def _automatic(self, now_s: float, dt_s: float, able: frozenset[str]) -> tuple[int, int, int]:
        seen, framing, follower = self._seen, self._framing, self._follower
        if seen is None or now_s - self._received_s > STALE_S or max(self._reversals) > 2:
            if now_s - self._received_s > 1:  # after a mere hiccup, go on at the same speed
                follower.halt()
            if self._stepper.moving:
                self._stepper.restart()
                self._queued = [Stop()]
            return _STILL
        hidden_s = 0.0 if self._sighted_s == self._received_s else now_s - self._sighted_s
        coasting = seen.state == State.OCCLUDED and hidden_s < framing.coast_s and self._searching
        if follower.subject is None or (hidden_s and not coasting):
            follower.halt()
            return 0, 0, self._search(seen, hidden_s, dt_s, able)
        if self._homing and self._ptz.response.disturbed(now_s):
            self._queued.append(Stop())
        self._searching, self._homing = True, False
        if self._hold_preset(able) or self._zones.ignored:
            follower.halt()
            return 0, 0, self._zoomer.hold()
        if framing.style == "stepped" and "relative" in able:
            pan = tilt = 0
            if self._fresh and not hidden_s:
                self._step_once(seen)
            if self._stepper.moving or follower.subject is None:
                return _STILL
        else:
            pan, tilt = follower.steer(framing, now_s, dt_s, hidden_s)
        if framing.zoom == "off" or follower.guard.problem:
            zoom = 0
        elif hidden_s:
            zoom = self._zoomer.widen(dt_s) if hidden_s > WIDEN_AFTER_S else self._zoomer.hold()
        else:
            sure = seen.confidence > 0.4
            zoom = self._zoomer.follow(framing, follower.subject, seen.aspect, sure, dt_s)
        return pan, tilt, zoom

    def _search(self, seen: Observation, hidden_s: float, dt_s: float, able: frozenset[str]) -> int:
        """With nobody in sight: widen, then go home once. Gives the zoom step."""
        framing = self._framing
        if not self._searching:
            return 0
        if framing.home_after_s and hidden_s > framing.home_after_s:
            self._searching, self._held = False, None
            self._zones.restart()
            home = self._home()
            if ("home" if isinstance(home, Home) else "presets") in able:
                self._queued.append(home)
                self._events.append(("went_home", {}))
                self._homing = True
                self._zoomer.forget_position()
            return 0
        after_s = WIDEN_AFTER_S
        if seen.state == State.IDLE:  # released: the shot stays until shortly before going home
            after_s = max(framing.home_after_s - 5, 5) if framing.home_after_s else math.inf
        if framing.zoom == "off" or hidden_s < after_s:
            return self._zoomer.hold()
        return self._zoomer.widen(dt_s)

    def _hold_preset(self, abilities: frozenset[str]) -> bool:
        zone = self._zones.held if "presets" in abilities else None
        if zone != self._held:
            if self._held:
                self._events.append(("zone_left", {"zone": self._held.name}))
            if zone and zone.preset is not None:
                self._queued.append(RecallPreset(zone.preset))
                self._events.append(("zone_entered", {"zone": zone.name, "preset": zone.preset}))
                self._zoomer.forget_position()
            self._held = zone
        return zone is not None

    def _step_once(self, seen: Observation) -> None:
        follower, ptz, stepper = self._follower, self._ptz, self._stepper
        view, width = (follower.odometry.deg[PAN], follower.odometry.deg[TILT]), ptz.hfov_deg()
        measured = follower.odometry.measured > 0.5
        stepper.watch(seen.time_s, view if measured else None, self.delay_s, width)
        offset = (
            follower.offset_deg[PAN],
            follower.offset_deg[TILT] * (not self._framing.pan_only),
        )
        for axis in AXES:
            if stepper.backwards[axis]:
                self._reverse(axis)
        if follower.guard.problem or follower.subject is None:
            return
        move = stepper.plan(seen.time_s, offset, view, seen.confidence, self.delay_s, width)
        if move:
            deg = [each * stepper.scale for each in move]
            for axis in AXES:
                deg[axis] = clamp(deg[axis], -self._room(axis, -1), self._room(axis, 1))
            follower.guard.jumped(move[PAN])
            self._queued.append(MoveBy(deg[PAN] * ptz.signs[PAN], deg[TILT] * ptz.signs[TILT]))

    def _room(self, axis: int, direction: int) -> float:
        """Degrees left before the travel limit."""
        limits = (self._framing.pan_limits_deg, self._framing.tilt_limits_deg)[axis]
        if not limits:
            return math.inf
        return max(0.0, direction * (limits[direction > 0] - self._ptz.position(axis)))

    def _limited(self, axis: int, step: int) -> int:
        room = self._room(axis, sign(step)) if step else math.inf
        if room == math.inf:
            return step
        speeds = self._ptz.response.speeds.picture_dps[axis]
        room /= self._ptz.position_per_picture_deg(axis)
        # From rest it takes more room, so that noise in the position cannot make it creep.
        if room < speeds[0] * (0.15 if self._steps[axis] else 0.4):
            return 0
        return sign(step) * min(abs(step), nearest_step(room / LIMIT_APPROACH_S, speeds))

    def _actions(
        self, steps: tuple[int, int, int], now_s: float, abilities: frozenset[str]
    ) -> list[Action]:
        pan, tilt = (self._limited(n, steps[n]) * ("drive" in abilities) for n in AXES)
        steps = (pan, tilt, steps[2] * ("zoom" in abilities))
        actions, self._queued = self._queued, []
        if actions:
            steps = _STILL
        if steps != _STILL and (steps != self._steps or now_s - self._sent_s >= RENEW_S):
            signs = self._ptz.signs
            actions.append(Drive(pan * signs[PAN], tilt * signs[TILT], steps[2]))
            self._sent_s = now_s
        elif steps == _STILL != self._steps:
            actions.insert(0, Stop())
        self._steps = steps
        return actions
