"""Decides who steers the camera and what it does: observations and time in, actions out."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from edgetrack.control.calibration import Calibration
from edgetrack.control.curves import AXES, PAN, clamp, sign
from edgetrack.control.estimation.burst_filter import BurstFilter
from edgetrack.control.estimation.interference import Interference
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.framing.board import BoardShot
from edgetrack.control.framing.composition import framed
from edgetrack.control.problems import MISFIT, MOST_REVERSALS, is_dead, steering_problem
from edgetrack.control.recovery import Absence
from edgetrack.control.runaway import RESTORED
from edgetrack.control.states import ControlEvent, StateMachine
from edgetrack.control.steering import STILL, Steering, Steps
from edgetrack.control.zone_tracker import ZoneTracker
from edgetrack.core.ptz import Action, Home, Pose, PtzModel, RecallPreset, Sent, Stop
from edgetrack.core.target import Activity, Mode, Observation
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.settings.framing import FramingSettings

LONGEST_TICK_S = 0.1
"""A longer gap between steps counts as this long, so that a hiccup makes no leap."""
FRAME_WAIT_S = 0.048
"""How long a step waits for the next frame, if they come that often. Longer saves steps below
25 fps too, and makes the changes of speed coarser."""
FAST_GAP_S = 0.02
"""A camera that takes commands this often is steered between frames as well."""

_MODES = {Activity.PAUSED: Mode.PAUSED, Activity.STANDBY: Mode.PAUSED, Activity.MANUAL: Mode.MANUAL}
_STEERING = (Activity.FOLLOWING, Activity.COASTING)
_NO_VIDEO = "no pictures are arriving, so the camera holds still"


class Controller:
    """Call `step` at once after `observe` or an order, and from `due_s` on every 10 ms or so.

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
        self.paused = paused
        self._beyond: str | None = None
        self._misfit = calibration is not None and not calibration.fits(model)
        self._ptz = PtzState(model, None if self._misfit else calibration)
        self._burst_filter, self._absence = BurstFilter(), Absence()
        self._interference = Interference(self._ptz)
        self._steering = Steering(self._ptz, framing, self._absence)
        self._follower, self._zones = self._steering.follower, ZoneTracker()
        if self.activity is Activity.HALTED:
            self._follower.guard.problem = RESTORED
        self._target_id = target_id
        self._latest: Observation | None = None
        self._fresh = False
        self._frame_due_s = -math.inf
        self._manual: tuple[Steps, float | None] = (STILL, None)
        """What the operator asked for, and until when; None until there is a time to count from."""
        self._held: Zone | None = None
        self._board = BoardShot()
        self._events: list[tuple[str, dict[str, Any]]] = []
        self._reported: str | None = None
        self._time_s: float | None = None

    @property
    def _framing(self) -> FramingSettings:
        return self._steering.framing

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
        if self.activity is Activity.FOLLOWING and (board := self._board.board):
            return f"the person is at {board.name}, so the shot holds both"
        if self.activity is Activity.SEARCHING and self._steering.on_air.live:
            return ControlEvent.ON_AIR.value
        return self._machine.reason

    @property
    def mode(self) -> Mode:
        return _MODES.get(self.activity, Mode.AUTO)

    @property
    def due_s(self) -> float:
        """Before this time a step has little to add, as the next frame is on its way.

        A lens, and a camera that tells no position, are steered by the length of each command, so
        they keep the finer steps.
        """
        ptz = self._ptz
        timed = ptz.zoom_log.step or not ptz.reports(PAN) or ptz.model.command_gap_s <= FAST_GAP_S
        return (
            -math.inf if self._fresh or timed or self.mode is not Mode.AUTO else self._frame_due_s
        )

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
        found = steering_problem(
            self._ptz.response, self._steering.reversals, self._follower.guard.problem
        )
        return found or self._beyond or (MISFIT if self._misfit else None)

    @property
    def unresponsive(self) -> bool:
        """The camera is told to move, and the picture does not."""
        return any(is_dead(self._ptz.response, n, self._follower.guard.problem) for n in AXES)

    @property
    def seen_moving(self) -> bool:
        return self._ptz.response.seen_moving

    @property
    def calibrated(self) -> bool:
        return self._ptz.model.calibrated

    @property
    def moved_by_other(self) -> bool:
        return self._machine.cause is ControlEvent.MOVED_BY_OTHER

    def events(self) -> list[tuple[str, dict[str, Any]]]:
        """What has happened since the last call."""
        events, self._events = self._events, []
        return events

    def view_at(self, frame_time_s: float, aspect: float) -> View:
        """Where the frame that arrives at this time looks."""
        return self._ptz.view_at(frame_time_s, aspect)

    def configure(self, framing: FramingSettings, zones: Sequence[Zone] = ()) -> None:
        self._steering.configure(framing)
        self._zones.zones = tuple(zones)

    def feed(self, report: Pose | Sent) -> None:
        self._ptz.feed(report)
        if isinstance(report, Pose) and self._interference.in_reply(report):
            self._take_over(ControlEvent.MOVED_BY_OTHER, report.time_s)

    def line_down(self, now_s: float) -> None:
        """Call for as long as commands may be getting lost."""
        self._ptz.response.distrust_commands(now_s)

    def observe(self, observation: Observation, now_s: float) -> None:
        self._ptz.advance(now_s)
        timely = self._burst_filter.timely(observation)
        if timely is None:  # it shows that the video lives, and nothing new
            self._absence.hear(now_s, self._absence.in_sight)
            return
        if self._latest and timely.time_s - self._latest.time_s < FRAME_WAIT_S:
            self._frame_due_s = now_s + FRAME_WAIT_S
        observation = self._latest = timely
        self._fresh = True
        # A tracker that restarts says nothing of a target for a while, which is no new selection.
        if observation.target_id not in (None, self._target_id):
            self._target_id = observation.target_id
            self._steering.restart()
            self._zones.restart()
            self._board.restart()
            self._fire(ControlEvent.SELECTED)
        self._follower.odometry.update(observation)
        for axis in AXES:
            if self._ptz.response.take_reversal(axis):
                self._steering.reverse(axis)
        if self._interference.in_picture(observation) and self._ptz.steerable:
            self._take_over(ControlEvent.MOVED_BY_OTHER, now_s)
        shot = framed(observation, self._framing)
        if self._board.board or any(zone.kind == "board" for zone in self._zones.zones):
            view = self.view_at(observation.time_s, observation.aspect)
            shot = self._board.framed(observation, self._zones.zones, view) or shot
        self._absence.hear(now_s, shot is not None)
        if shot:
            self._follower.see(observation, shot, self._framing)
            centre = (observation.box or shot.box).centre
            if self._zones.zones or self._zones.held or self._zones.ignored:
                direction = self.view_at(observation.time_s, observation.aspect).direction(*centre)
                self._zones.update(direction, centre[0], now_s, self._ptz.response.disturbed(now_s))

    def pause(self) -> None:
        """Stop following. A manual move under way goes on."""
        self.paused = True
        self._fire(ControlEvent.PAUSE)

    def sleep(self) -> None:
        """Halt, and follow nobody until `wake`. A pause holds through both."""
        self._fire(ControlEvent.SLEEP)
        self._manual = (STILL, -math.inf)

    def wake(self) -> None:
        if self._fire(ControlEvent.WAKE) and self.paused:
            self._fire(ControlEvent.PAUSE)

    def end_travel(self) -> None:
        """Halt an operator's move to a position."""
        if self.mode is not Mode.AUTO and self._manual[0] == STILL:
            self._steering.stop()

    def resume(self) -> None:
        self.paused = False
        self._manual = (STILL, -math.inf)
        self._steering.reversals = [count % 2 for count in self._steering.reversals]
        self._follower.guard.restart()
        self._fire(ControlEvent.RESUME)

    def stop(self) -> None:
        """Halt everything and pause."""
        self.pause()
        self._manual = (STILL, -math.inf)
        self._steering.stop()

    def home(self, now_s: float) -> None:
        self.go(self._home(), now_s)

    def recall(self, number: int, now_s: float) -> None:
        self.go(RecallPreset(number), now_s)

    def go(self, place: Action, now_s: float) -> None:
        """An operator's move to a position."""
        self._take_over(ControlEvent.MOVED_BY_HAND, now_s)
        self._steering.queued = [each for each in self._steering.queued if isinstance(each, Stop)]
        self._steering.go_to(place, now_s)

    def set_on_air(self, live: bool, now_s: float) -> None:
        """On air, only an operator makes a fast move."""
        if live != self._steering.on_air.live:
            self._steering.on_air.switch(live, now_s)
            self._steering.zoomer.forget_position()  # widening goes on at another rate

    def move(self, pan: float, tilt: float, zoom: float, duration_s: float, now_s: float) -> None:
        """Speeds are shares of the steps, from -1 to 1; all zeros ends a move."""
        model = self._ptz.model
        tables = (model.pan_speeds_dps, model.tilt_speeds_dps, model.zoom_speeds_per_s)
        a, b, c = (
            sign(share) * math.ceil(min(abs(share), 1) * len(table) - 1e-9)
            for share, table in zip((pan, tilt, zoom), tables, strict=True)
        )
        until_s = now_s + (duration_s if a or b or c else 0)
        self._take_over(ControlEvent.MOVED_BY_HAND, until_s)
        self._manual = ((a, b, c), until_s)
        self._steering.queued = [each for each in self._steering.queued if isinstance(each, Stop)]

    def step(self, now_s: float, abilities: frozenset[str]) -> list[Action]:
        elapsed_s = clamp(
            now_s - (now_s if self._time_s is None else self._time_s), 0, LONGEST_TICK_S
        )
        self._time_s, self._ptz.steerable = now_s, "drive" in abilities
        self._ptz.advance(now_s)
        self._absence.advance(now_s, elapsed_s)
        if self._manual[1] is None:
            self._manual = (STILL, now_s)
        for _ in Activity:  # one event may open the way for the next
            if not any(self._fire(each, abilities) for each in self._due(now_s, abilities)):
                break
        steps = self._steer(now_s, elapsed_s, abilities)
        self._fresh = False
        self._beyond = self._steering.trips.problem(self._framing, now_s)
        if self.problem != self._reported:
            self._reported = self.problem
            if self._reported:
                self._events.append(("ptz_problem", {"text": self._reported}))
        return self._steering.actions(steps, now_s, abilities)

    def _due(self, now_s: float, abilities: frozenset[str]) -> Iterator[ControlEvent]:
        """The events whose conditions hold, most urgent first."""
        absence, framing, hold_s = self._absence, self._framing, self._framing.manual_hold_s
        if hold_s and now_s > (self._manual[1] or 0.0) + hold_s:
            yield ControlEvent.HOLD_OVER
        if not self._ptz.response.disturbed(now_s):
            yield ControlEvent.ARRIVED
        if on_air := self._steering.on_air.live:
            yield ControlEvent.ON_AIR
        if not (self._latest and absence.has_video(now_s)):
            return
        in_sight = absence.in_sight and self._follower.subject is not None
        if self._follower.guard.problem or max(self._steering.reversals) > MOST_REVERSALS:
            yield ControlEvent.RUNAWAY
        elif in_sight:
            yield ControlEvent.FREED
        zone = self._zones.held if "presets" in abilities else None
        if zone != self._held:
            yield ControlEvent.ZONE_LEFT
        if in_sight:
            yield ControlEvent.SIGHTED
            if zone and not on_air:
                yield ControlEvent.ZONE_ENTERED
        elif not absence.in_sight:
            if self._latest.target_id is None and framing.subjects == "one":
                yield ControlEvent.RELEASED
            coasts = self._follower.subject is not None and absence.hidden_s < framing.coast_s
            yield ControlEvent.HIDDEN if coasts else ControlEvent.MISSING
            if self.displaced:
                yield ControlEvent.STRANDED
            if absence.calls_for_home(framing) and not on_air:
                yield ControlEvent.SEARCH_OVER

    def _fire(self, event: ControlEvent, abilities: frozenset[str] = frozenset()) -> bool:
        before = self.activity
        if not self._machine.fire(event):
            return False
        if before is not self.activity:
            self._leave(before, event)
            self._enter(self.activity, event, abilities)
        return True

    def _leave(self, state: Activity, event: ControlEvent) -> None:
        ours = event is not ControlEvent.MOVED_BY_OTHER
        if self.activity not in _STEERING:
            self._steering.end_step(stop=ours)
        if state is Activity.MANUAL and self.mode is Mode.AUTO:
            self._manual = (STILL, -math.inf)  # or a later pause would take the move up again
        if state is Activity.GOING_HOME and event is ControlEvent.ARRIVED:
            self.displaced = False
        elif state is Activity.GOING_HOME or (self._held and event is ControlEvent.PAUSE):
            self._steering.queued = [Stop()] * ours
        if state is Activity.HOLDING_PRESET and self._held:
            self._events.append(("zone_left", {"zone": self._held.name}))
            self._held = None

    def _enter(self, state: Activity, event: ControlEvent, abilities: frozenset[str]) -> None:
        if state is Activity.FOLLOWING:
            self.displaced = True
        elif event is ControlEvent.STRANDED:
            self._absence.hidden_s = 0.0
        elif state is Activity.GOING_HOME:
            self._zones.restart()
            home = self._home()
            if ("home" if isinstance(home, Home) else "presets") in abilities:
                self._steering.go_to(home, self._time_s or 0.0)
                self._events.append(("went_home", {}))
        elif state is Activity.HOLDING_PRESET:
            zone = self._held = self._zones.held
            assert zone and zone.preset is not None
            self._steering.go_to(RecallPreset(zone.preset), self._time_s or 0.0)
            self._events.append(("zone_entered", {"zone": zone.name, "preset": zone.preset}))

    def _take_over(self, event: ControlEvent, until_s: float) -> None:
        if event is ControlEvent.MOVED_BY_OTHER and until_s < (self._manual[1] or 0.0):
            return  # an operator's own move is under way
        self._manual = (STILL, until_s)
        self.displaced = False
        self._steering.zoomer.forget_position()
        self._fire(event)

    def _home(self) -> Action:
        preset = self._framing.home_preset
        return Home() if preset is None else RecallPreset(preset)

    def _steer(self, now_s: float, dt_s: float, abilities: frozenset[str]) -> Steps:
        observation, state, steering = self._latest, self.activity, self._steering
        live = observation is not None and self._absence.has_video(now_s)
        waits = self._zones.ignored or self._interference.suspected
        if observation and live and state in _STEERING and self._follower.subject and not waits:
            return steering.follow(observation, self._fresh, now_s, dt_s, abilities)
        self._follower.halt()
        if self.mode is not Mode.AUTO:
            self._follower.guard.restart()
            steps, until_s = self._manual
            return steps if now_s < (until_s or 0.0) else STILL
        if not live:
            steering.end_step()
        elif state is Activity.SEARCHING and not self._interference.suspected:
            released = self._machine.cause is ControlEvent.RELEASED
            if self._absence.calls_for_widening(self._framing, released):
                return 0, 0, steering.widen(dt_s)
        return 0, 0, steering.zoomer.hold()
