"""Decides who steers the camera and what it does: observations and time in, actions out."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from edgetrack.control.calibration import Calibration
from edgetrack.control.curves import AXES, PAN, TILT, clamp, sign
from edgetrack.control.estimation.burst_filter import BurstFilter
from edgetrack.control.estimation.interference import Interference
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.framing.composition import framed
from edgetrack.control.framing.follow import Follower
from edgetrack.control.framing.stepped import Stepper
from edgetrack.control.framing.zoom import Zoomer
from edgetrack.control.limits import limited, room_deg
from edgetrack.control.problems import MISFIT, MOST_REVERSALS, steering_problem
from edgetrack.control.recovery import Absence
from edgetrack.control.runaway import RESTORED
from edgetrack.control.states import Event, StateMachine
from edgetrack.control.zone_tracker import ZoneTracker
from edgetrack.core.ptz import Action, Drive, Home, MoveBy, Pose, PtzModel, RecallPreset, Sent, Stop
from edgetrack.core.target import Activity, Mode, Observation
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.settings.framing import FramingSettings

RENEW_S = 0.08
"""How often a speed is sent again, so that the driver does not let it expire."""
LONGEST_TICK_S = 0.1
"""A longer gap between steps counts as this long, so that a hiccup makes no leap."""
SURE = 0.39
"""The tracker's confidence above which the lens may zoom in. Higher waits for a better match."""

Steps = tuple[int, int, int]
_STILL = (0, 0, 0)
_MODES = {Activity.PAUSED: Mode.PAUSED, Activity.MANUAL: Mode.MANUAL}
_STEERING = (Activity.FOLLOWING, Activity.COASTING)
_NO_VIDEO = "no pictures are arriving, so the camera holds still"


class Controller:
    """Call `step` every 10 ms or so, and at once after `observe`.

    `activity`, `displaced` and `target_id` are what a controller before a restart left behind.
    """

    def __init__(
        self,
        framing: FramingSettings,
        model: PtzModel,
        *,
        calibration: Calibration | None = None,
        paused: bool = False,
        activity: Activity = Activity.IDLE,
        displaced: bool = False,
        target_id: int | None = None,
    ) -> None:
        self.displaced = displaced
        """The camera is where following left it, so a trip home is owed."""
        self._machine = StateMachine(Activity.PAUSED if paused else activity)
        self._framing = framing
        self._misfit = calibration is not None and not calibration.fits(model)
        self._ptz = PtzState(model, None if self._misfit else calibration)
        self._burst_filter, self._absence = BurstFilter(), Absence()
        self._interference = Interference(self._ptz)
        self._follower, self._zoomer = Follower(self._ptz), Zoomer(self._ptz)
        self._stepper, self._zones = Stepper(), ZoneTracker()
        if self.activity is Activity.HALTED:
            self._follower.guard.problem = RESTORED
        self._target_id = target_id
        self._seen: Observation | None = None
        self._fresh = False
        self._manual: tuple[Steps, float | None] = (_STILL, None)
        """What the operator asked for, and until when; None until there is a time to count from."""
        self._held: Zone | None = None
        self._reversals = [0, 0]
        self._queued: list[Action] = []
        self._events: list[tuple[str, dict[str, Any]]] = []
        self._reported: str | None = None
        self._steps, self._sent_s = _STILL, -math.inf
        self._time_s: float | None = None

    @property
    def activity(self) -> Activity:
        return self._machine.state

    @property
    def reason(self) -> str:
        """Why it is in this state, in plain words."""
        waits = self.mode is Mode.AUTO and self.activity not in (Activity.IDLE, Activity.HALTED)
        if waits and not self._absence.has_video(self._time_s or 0.0):
            return _NO_VIDEO
        if self.activity is Activity.FOLLOWING and self._zones.ignored:
            return "the person is in an ignored zone, so the camera waits"
        return self._machine.reason

    @property
    def mode(self) -> Mode:
        return _MODES.get(self.activity, Mode.AUTO)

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
        found = steering_problem(self._ptz.response, self._reversals, self._follower.guard.problem)
        return found or (MISFIT if self._misfit else None)

    def events(self) -> list[tuple[str, dict[str, Any]]]:
        """What has happened since the last call."""
        events, self._events = self._events, []
        return events

    def view_at(self, frame_time_s: float, aspect: float) -> View:
        """Where the frame that arrives at this time looks."""
        return self._ptz.view_at(frame_time_s, aspect)

    def configure(self, framing: FramingSettings, zones: Sequence[Zone] = ()) -> None:
        aims = ("style", "shot", "zoom", "subjects")
        if any(getattr(framing, key) != getattr(self._framing, key) for key in aims):
            self._follower.subject = None  # each aims at its own point
            self._stepper.restart()
        if framing != self._framing:
            self._zoomer.restart()
        self._framing, self._zones.zones = framing, tuple(zones)

    def feed(self, report: Pose | Sent) -> None:
        self._ptz.feed(report)
        if isinstance(report, Pose) and self._interference.in_reply(report):
            self._take_over(Event.MOVED_BY_OTHER, report.time_s)

    def observe(self, seen: Observation, now_s: float) -> None:
        self._ptz.advance(now_s)
        timely = self._burst_filter.timely(seen)
        if timely is None:  # it shows that the video lives, and nothing new
            self._absence.hear(now_s, self._absence.in_sight)
            return
        seen = self._seen = timely
        self._fresh = True
        # A tracker that restarts says nothing of a target for a while, which is no new selection.
        if seen.target_id not in (None, self._target_id):
            self._target_id = seen.target_id
            for part in (self._follower, self._zoomer, self._stepper, self._zones):
                part.restart()
            self._fire(Event.SELECTED)
        self._follower.odometry.update(seen)
        for axis in AXES:
            if self._ptz.response.take_reversal(axis):
                self._reverse(axis)
        if self._interference.in_picture(seen) and self._ptz.steerable:
            self._take_over(Event.MOVED_BY_OTHER, now_s)
        shot = framed(seen, self._framing)
        self._absence.hear(now_s, shot is not None)
        if shot:
            self._follower.see(seen, shot, self._framing)
            centre = (seen.box or shot.box).centre
            if self._zones.zones or self._zones.held or self._zones.ignored:
                direction = self.view_at(seen.time_s, seen.aspect).direction(*centre)
                self._zones.update(direction, centre[0], now_s, self._ptz.response.disturbed(now_s))

    def pause(self) -> None:
        """Stop following. A manual move under way goes on."""
        self._fire(Event.PAUSE)

    def resume(self) -> None:
        self._manual = (_STILL, -math.inf)
        self._reversals = [count % 2 for count in self._reversals]
        self._follower.guard.restart()
        self._fire(Event.RESUME)

    def stop(self) -> None:
        """Halt everything and pause."""
        self.pause()
        self._manual, self._steps, self._queued = (_STILL, -math.inf), _STILL, [Stop()]

    def home(self, now_s: float) -> None:
        self._take_over(Event.MOVED_BY_HAND, now_s)
        self._queued = [self._home()]

    def recall(self, number: int, now_s: float) -> None:
        self._take_over(Event.MOVED_BY_HAND, now_s)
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
        self._take_over(Event.MOVED_BY_HAND, until_s)
        self._manual = ((a, b, c), until_s)
        self._queued = [each for each in self._queued if isinstance(each, Stop)]

    def step(self, now_s: float, abilities: frozenset[str]) -> list[Action]:
        elapsed_s = clamp(
            now_s - (now_s if self._time_s is None else self._time_s), 0, LONGEST_TICK_S
        )
        self._time_s, self._ptz.steerable = now_s, "drive" in abilities
        self._ptz.advance(now_s)
        self._absence.advance(now_s, elapsed_s)
        if self._manual[1] is None:
            self._manual = (_STILL, now_s)
        for _ in Activity:  # one event may open the way for the next
            if not any(self._fire(each, abilities) for each in self._due(now_s, abilities)):
                break
        steps = self._steer(now_s, elapsed_s, abilities)
        self._fresh = False
        if self.problem != self._reported:
            self._reported = self.problem
            if self._reported:
                self._events.append(("ptz_problem", {"text": self._reported}))
        return self._actions(steps, now_s, abilities)

    def _due(self, now_s: float, abilities: frozenset[str]) -> Iterator[Event]:
        """The events whose conditions hold, most urgent first."""
        absence, framing, hold_s = self._absence, self._framing, self._framing.manual_hold_s
        if hold_s and now_s > (self._manual[1] or 0.0) + hold_s:
            yield Event.HOLD_OVER
        if not self._ptz.response.disturbed(now_s):
            yield Event.ARRIVED
        if not (self._seen and absence.has_video(now_s)):
            return
        in_sight = absence.in_sight and self._follower.subject is not None
        if self._follower.guard.problem or max(self._reversals) > MOST_REVERSALS:
            yield Event.RUNAWAY
        elif in_sight:
            yield Event.FREED
        zone = self._zones.held if "presets" in abilities else None
        if zone != self._held:
            yield Event.ZONE_LEFT
        if in_sight:
            yield Event.SIGHTED
            if zone:
                yield Event.ZONE_ENTERED
        elif not absence.in_sight:
            if self._seen.target_id is None and framing.subjects == "one":
                yield Event.RELEASED
            coasts = self._follower.subject is not None and absence.hidden_s < framing.coast_s
            yield Event.HIDDEN if coasts else Event.MISSING
            if self.displaced:
                yield Event.STRANDED
            if absence.calls_for_home(framing):
                yield Event.SEARCH_OVER

    def _fire(self, event: Event, abilities: frozenset[str] = frozenset()) -> bool:
        before = self.activity
        if not self._machine.fire(event):
            return False
        if before is not self.activity:
            self._leave(before, event)
            self._enter(self.activity, event, abilities)
        return True

    def _leave(self, state: Activity, event: Event) -> None:
        ours = event is not Event.MOVED_BY_OTHER
        if self.activity not in _STEERING and self._stepper.moving:
            self._stepper.restart()
            self._queued = [Stop()] * ours
        if state is Activity.GOING_HOME and event is Event.ARRIVED:
            self.displaced = False
        elif state is Activity.GOING_HOME or (state, event) == (
            Activity.HOLDING_PRESET,
            Event.PAUSE,
        ):
            self._queued = [Stop()] * ours
        if state is Activity.HOLDING_PRESET and self._held:
            self._events.append(("zone_left", {"zone": self._held.name}))
            self._held = None

    def _enter(self, state: Activity, event: Event, abilities: frozenset[str]) -> None:
        if state is Activity.FOLLOWING:
            self.displaced = True
        elif event is Event.STRANDED:
            self._absence.hidden_s = 0.0
        elif state is Activity.GOING_HOME:
            self._zones.restart()
            home = self._home()
            if ("home" if isinstance(home, Home) else "presets") in abilities:
                self._go_to(home)
                self._events.append(("went_home", {}))
        elif state is Activity.HOLDING_PRESET:
            zone = self._held = self._zones.held
            assert zone and zone.preset is not None
            self._go_to(RecallPreset(zone.preset))
            self._events.append(("zone_entered", {"zone": zone.name, "preset": zone.preset}))

    def _go_to(self, place: Action) -> None:
        self._queued.append(place)
        self._zoomer.forget_position()
        self._ptz.expect_position_move()

    def _take_over(self, event: Event, until_s: float) -> None:
        if event is Event.MOVED_BY_HAND or (self._manual[1] or 0.0) < until_s:
            self._manual = (_STILL, until_s)
        self.displaced = False
        self._zoomer.forget_position()
        self._fire(event)

    def _reverse(self, axis: int) -> None:
        self._ptz.reverse(axis)
        self._reversals[axis] += 1
        self._follower.restart()

    def _home(self) -> Action:
        preset = self._framing.home_preset
        return Home() if preset is None else RecallPreset(preset)

    def _steer(self, now_s: float, dt_s: float, abilities: frozenset[str]) -> Steps:
        seen, state, framing, follower = self._seen, self.activity, self._framing, self._follower
        live = seen is not None and self._absence.has_video(now_s)
        waits = self._zones.ignored or self._interference.suspected
        if seen and live and state in _STEERING and follower.subject and not waits:
            return self._follow(seen, now_s, dt_s, abilities)
        follower.halt()
        if self.mode is not Mode.AUTO:
            follower.guard.restart()
            steps, until_s = self._manual
            return steps if now_s < (until_s or 0.0) else _STILL
        if not live and self._stepper.moving:
            self._stepper.restart()
            self._queued = [Stop()]
        if seen and live and state is Activity.SEARCHING:
            released = seen.target_id is None and framing.subjects == "one"
            if self._absence.calls_for_widening(framing, released):
                return 0, 0, self._zoomer.widen(dt_s)
        return 0, 0, self._zoomer.hold()

    def _follow(self, seen: Observation, now_s: float, dt_s: float, able: frozenset[str]) -> Steps:
        framing, follower = self._framing, self._follower
        hidden_s = 0.0 if self._absence.in_sight else max(self._absence.hidden_s, 1e-6)
        if framing.style == "stepped" and "relative" in able:
            pan = tilt = 0
            if self._fresh and not hidden_s:
                self._step_once(seen)
            if self._stepper.moving:
                return _STILL
        else:
            pan, tilt = follower.steer(framing, now_s, dt_s, hidden_s)
        if framing.zoom == "off" or follower.guard.problem or follower.subject is None:
            return pan, tilt, 0
        if hidden_s:
            widens = self._absence.calls_for_widening(framing, released=False)
            return pan, tilt, self._zoomer.widen(dt_s) if widens else self._zoomer.hold()
        sure = seen.confidence > SURE or follower.subject.kind == "group"
        return pan, tilt, self._zoomer.follow(framing, follower.subject, seen.aspect, sure, dt_s)

    def _step_once(self, seen: Observation) -> None:
        follower, ptz, stepper = self._follower, self._ptz, self._stepper
        view, width = (follower.odometry.deg[PAN], follower.odometry.deg[TILT]), ptz.hfov_deg()
        measured = follower.odometry.measured > 0.5
        stepper.watch(seen.time_s, view if measured else None, self.delay_s, width)
        pan_deg, tilt_deg = follower.offset_deg
        offset = pan_deg, tilt_deg * (not self._framing.pan_only)
        for axis in AXES:
            if stepper.backwards[axis]:
                self._reverse(axis)
        if follower.guard.problem or follower.subject is None:
            return
        if move := stepper.plan(seen.time_s, offset, view, seen.confidence, self.delay_s, width):
            deg = [each * stepper.scale for each in move]
            for axis in AXES:
                low, high = (room_deg(ptz, self._framing, axis, way) for way in (-1, 1))
                deg[axis] = clamp(deg[axis], -low, high) * ptz.signs[axis]
            follower.guard.jumped(move[PAN])
            self._queued.append(MoveBy(deg[PAN], deg[TILT]))

    def _actions(self, steps: Steps, now_s: float, abilities: frozenset[str]) -> list[Action]:
        pan, tilt = (
            limited(self._ptz, self._framing, n, steps[n], bool(self._steps[n]))
            * ("drive" in abilities)
            for n in AXES
        )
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
