"""Steers the camera. It has a process to itself because a moving camera keeps moving."""

import logging
import signal
import time
from functools import partial

from edgetrack.control.controller import Controller
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    Drive,
    Pose,
    Power,
    Receipt,
    SavePreset,
    Stop,
    Tally,
    VideoOpened,
)
from edgetrack.core.target import Activity, Mode
from edgetrack.drivers.ptz.registry import NO_PTZ
from edgetrack.pipeline.ipc.channel import Wire
from edgetrack.pipeline.ipc.messages import (
    Configure,
    EndTravel,
    GoHome,
    GoTo,
    ManualMove,
    PtzReport,
    Ready,
    Request,
    SetMode,
    Sleep,
    Start,
    SteeringUpdate,
    UsePreset,
    Woken,
)
from edgetrack.pipeline.workers.link import BEAT_S, SupervisorLink
from edgetrack.pipeline.workers.steering.interlock import Interlock
from edgetrack.pipeline.workers.steering.orders import Orders
from edgetrack.pipeline.workers.steering.preset_watch import PresetWatch
from edgetrack.pipeline.workers.steering.rig import SteeredCamera, create_rig
from edgetrack.pipeline.workers.steering.standby import Standby
from edgetrack.recorder.tape import Tape

log = logging.getLogger(__name__)
TICK_S = 0.01
AWAKE_S = 2.0
"""After an order or an action, the camera is attended at every tick for this long. Only a speed
that has already left waits for the next frame."""
RESTING_S = 0.25
"""Between reports while it dozes with nobody to follow. Longer saves more, and must stay well
under the 0.7 s of silence after which this process is replaced."""
STEERING_EVERY_S = 0.02
STEERING_AHEAD_S = 0.05
"""So that the tracker already has the view when a frame arrives."""


def _merged(old: Pose, new: Pose) -> Pose:
    """A reply may tell of only some axes."""
    axes = (new.pan_deg, old.pan_deg), (new.tilt_deg, old.tilt_deg), (new.zoom, old.zoom)
    known = (before if now is None else now for now, before in axes)
    return Pose(new.time_s, *known, digital_zoom=new.digital_zoom)


class _Control:
    def __init__(self, link: SupervisorLink, start: Start, rig: SteeredCamera) -> None:
        self._link = link
        self._rig, self._driver = rig, rig.driver
        self._status = rig.driver.status
        """As of the last poll, since it is costly to put together."""
        self._tracker = Wire(start.descriptors["control_to_tracker"])
        self._configure, self._target_id, self._on_air = start.configure, start.target_id, False
        self._make_controller(start.mode is Mode.PAUSED, start.activity, start.displaced)
        now_s = time.monotonic()
        self._interlock = Interlock(now_s)
        self._orders = Orders(link.send, self._obey)
        self._standby, self._presets = Standby(start.standby), PresetWatch()
        self._held = self._driven = self._seen_moving = self._has_answered = False
        self._reported: Pose | None = None
        self._asked: Action | None = None
        self._sent: Action | None = None
        self._lamp: Tally | None = None
        if start.tally:
            self._show(Tally(start.tally), now_s)
        self._aspect = 16 / 9
        self._latencies_ms: list[float] = []
        self._stepped_s = self._steered_s = self._reported_s = 0.0
        self._acted_s = now_s

    def _make_controller(self, paused: bool, activity: Activity, displaced: bool) -> None:
        self._model, self._tape = self._driver.model, Tape(partial(self._link.send, routine=True))
        self._controller = self._tape.record(
            Controller,
            self._configure.framing,
            self._model,
            calibration=self._rig.calibration,
            paused=paused,
            activity=Activity.IDLE if activity is Activity.PAUSED else activity,
            displaced=displaced,
            target_id=self._target_id,
        )
        self._controller.configure(self._configure.framing, self._configure.zones)

    def _adopt_model(self, now_s: float) -> None:
        """A driver learns the camera's speeds and lens only once it has answered."""
        old = self._controller
        resting = now_s - self._acted_s > AWAKE_S and old.activity is not Activity.GOING_HOME
        free = old.activity is Activity.FOLLOWING or resting
        if self._rig.turns and free and self._driver.model != self._model:
            self._tape.flush()
            self._make_controller(old.paused, old.activity, old.displaced)
            self._controller.set_on_air(self._on_air, now_s)

    def run(self) -> None:
        while True:
            messages = self._link.wait(self._sleep_s(time.monotonic()), self._tracker)
            now_s = time.monotonic()
            if messages:
                self._interlock.hear_supervisor(now_s)
            for message in messages:
                if isinstance(message, Configure):
                    self._configure = message
                    self._controller.configure(message.framing, message.zones)
                elif isinstance(message, Tally):
                    self._show(message, now_s)
                elif isinstance(message, VideoOpened):
                    self._submit(message, now_s)
                elif isinstance(message, Request):
                    self._acted_s = now_s
                    self._orders.add(message)
            self._keep_standby(now_s)
            self._orders.carry_out(supervised=self._interlock.supervised(now_s))
            arrivals_s = []
            for tracked in self._tracker.receive():
                believed = self._interlock.believes(tracked, now_s) or not self._rig.turns
                if believed and self._interlock.supervised(now_s):
                    self._controller.observe(self._rig.as_steered(tracked.observation), now_s)
                self._target_id = tracked.observation.target_id or self._target_id
                self._aspect = tracked.observation.aspect
                arrivals_s.append(tracked.observation.time_s)
            hold_changes = self._held == self._interlock.supervised(now_s)
            if now_s >= self._controller.due_s or hold_changes:
                self._steer(now_s)
            done_s = time.monotonic()
            self._latencies_ms += [1000 * (done_s - each) for each in arrivals_s]
            self._poll(done_s)
            self._orders.answer(partial(self._report, done_s))

    def _sleep_s(self, now_s: float) -> float:
        if self._status.awaits_reply:  # one that is read late would have its time misjudged
            return TICK_S
        cruising = isinstance(self._asked, Drive) and self._asked == self._sent
        return max(self._gap_s(now_s), self._controller.due_s - now_s if cruising else 0.0)

    def _gap_s(self, now_s: float) -> float:
        """How long it may doze, once nothing moves. A frame or a message still wakes it."""
        if now_s - self._acted_s <= AWAKE_S:
            return TICK_S
        resting = self._controller.activity in (Activity.IDLE, Activity.PAUSED, Activity.STANDBY)
        return RESTING_S if resting else BEAT_S

    def _show(self, tally: Tally, now_s: float) -> None:
        self._on_air = tally.state == "program"
        self._controller.set_on_air(self._on_air, now_s)
        self._lamp = tally

    def _keep_standby(self, now_s: float) -> None:
        status, ordered = self._status, self._standby.ordered
        if self._standby.watch(status, now_s):
            self._submit(Power(on=False), now_s)
        if ordered and not self._standby.ordered:
            self._link.send(Woken())
        asleep = self._standby.holds(status)
        if asleep != (self._controller.activity is Activity.STANDBY):
            self._controller.sleep() if asleep else self._controller.wake()

    def _steer(self, now_s: float) -> Receipt | None:
        """Hands the controller's actions to the driver, and gives the last one's receipt."""
        self._stepped_s = now_s
        actions = self._controller.step(now_s, self._status.abilities)
        held, self._held = self._held, not self._interlock.supervised(now_s)
        if self._held:
            actions = [] if held else [Stop()]
        receipts = [self._submit(action, now_s) for action in actions]
        return receipts[-1] if receipts else None

    def _submit(self, action: Action, now_s: float) -> Receipt:
        self._acted_s, self._asked = now_s, action
        try:
            receipt = self._driver.submit(action, now_s)
        except InputError as error:
            log.warning("%s", error)
            receipt = Receipt("failed", str(error), refused=True)
        if isinstance(action, Power):
            self._status = self._driver.status
        self._driven |= isinstance(action, Drive)
        self._presets.note_action(action, receipt, now_s)
        if not isinstance(action, VideoOpened):
            self._interlock.note_action(action, now_s)
        return receipt

    def _poll(self, now_s: float) -> None:
        if self._lamp and self._can("tally"):  # which may be known only once the camera answers
            self._driver.submit(self._lamp, now_s)
            self._lamp = None
        for news in self._rig.poll(now_s):
            self._controller.feed(news)
            if isinstance(news, Pose):
                self._presets.see(news)
                self._reported = _merged(self._reported or news, news)
            else:
                self._sent = news.action
        self._status = self._driver.status
        self._has_answered |= bool(self._status.answering)
        if self._driven and (self._fell_silent or not self._status.connected):
            self._controller.line_down(now_s)
        if tried := self._presets.verdict():
            self._link.send(tried)
        if self._stepped_s - self._steered_s >= STEERING_EVERY_S:
            self._steered_s, time_s = self._stepped_s, now_s + STEERING_AHEAD_S
            following = self._controller.mode is Mode.AUTO and self._can("drive")
            view = self._controller.view_at(time_s, self._aspect)
            self._tracker.send(self._rig.as_tracked(SteeringUpdate(time_s, view, following)))
        if now_s - self._reported_s >= max(self._gap_s(now_s), BEAT_S):
            self._report(now_s)
            self._adopt_model(now_s)

    @property
    def _fell_silent(self) -> bool:
        return self._has_answered and self._status.answering is False and not self._status.ok

    def _can(self, ability: str) -> bool:
        status = self._status
        return status.connected and ability in status.abilities

    def _obey(self, order: object) -> Receipt:
        now_s = time.monotonic()
        controller, receipt = self._controller, None
        match order:
            case SetMode(verb):
                getattr(controller, verb)()
                receipt = self._submit(Stop(), now_s) if verb == "stop" else Receipt("unconfirmed")
            case Sleep(asleep):
                receipt = self._switch(asleep, now_s)
            case ManualMove():
                receipt = self._move(order, now_s)
            case EndTravel():
                controller.end_travel()
            case UsePreset(number, "save" | "clear" as action):
                self._need_camera()
                kind = SavePreset if action == "save" else ClearPreset
                receipt = self._submit(kind(number), now_s)
            case UsePreset(number):
                self._need_camera()
                controller.recall(number, now_s)
            case GoHome():
                self._need_camera()
                controller.home(now_s)
            case GoTo(place):
                self._need_camera()
                controller.go(place, now_s)
        steered = self._steer(now_s)
        self._poll(now_s)
        return receipt or steered or Receipt("unconfirmed")

    def _need_camera(self) -> None:
        if self._controller.activity is Activity.STANDBY:
            raise EdgetrackError("the camera is in standby; wake it first")
        if not self._can("drive"):
            raise EdgetrackError(self._status.problem or NO_PTZ)

    def _move(self, move: ManualMove, now_s: float) -> Receipt | None:
        status, turns = self._status, move.pan or move.tilt
        try:
            self._need_camera()
        except EdgetrackError:
            # Or the move before this one would go on once the line is back.
            if self._controller.mode is not Mode.AUTO:
                self._controller.move(0, 0, 0, 0, now_s)
            raise
        self._controller.move(move.pan, move.tilt, move.zoom, move.duration_s, now_s)
        if move.zoom and not turns and "zoom" not in status.abilities:
            raise InputError("this camera has no zoom")
        unheard = self._fell_silent and (turns or move.zoom)
        return Receipt("failed", status.problem) if unheard else None

    def _switch(self, asleep: bool, now_s: float) -> Receipt | None:
        """A camera that cannot sleep rests at its home."""
        abilities, receipt = self._status.abilities, None
        self._standby.order(asleep, now_s)
        if "power" in abilities:
            receipt = self._submit(Power(on=not asleep), now_s)
        self._keep_standby(now_s)
        if receipt is None and asleep and "drive" in abilities:
            self._controller.home(now_s)
            return None
        return receipt or Receipt("confirmed")

    def _report(self, now_s: float) -> None:
        controller, pose = self._controller, self._controller.pose
        shot = self._rig.shot
        if controller.moved_by_other:
            self._presets.current = None
        self._seen_moving |= controller.seen_moving or bool(shot and self._driven)
        report = PtzReport(
            controller.mode,
            self._status,
            controller.problem,
            (pose.pan_deg, pose.tilt_deg, pose.zoom) if pose else (None, None, None),
            self._latencies_ms,
            controller.events(),
            controller.activity,
            controller.reason,
            controller.displaced,
            self._reported,
            shot,
            calibrated=controller.calibrated or "drive" not in self._status.abilities,
            seen_moving=self._seen_moving,
            unresponsive=controller.unresponsive,
            preset=self._presets.current,
        )
        self._link.send(report, routine=True)
        self._link.beat()
        self._latencies_ms, self._reported_s = [], now_s


def _leave(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise EOFError


def run(link: SupervisorLink, start: Start) -> None:
    rig = create_rig(start)
    driver = rig.driver
    try:
        signal.signal(signal.SIGTERM, _leave)
        driver.poll(time.monotonic())  # opens the line and sends stop
        control = _Control(link, start, rig)
        link.send(Ready())
        control.run()
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        driver.close()
