"""Steers the camera. It has a process to itself because a moving camera keeps moving."""

import logging
import signal
import time
from dataclasses import asdict, replace
from functools import partial

from edgetrack.control.controller import Controller
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.ptz import Action, ClearPreset, Drive, Pose, SavePreset, Stop, Tally
from edgetrack.core.target import Activity, Mode
from edgetrack.drivers.ptz.registry import NO_PTZ
from edgetrack.pipeline.ipc.channel import Wire
from edgetrack.pipeline.ipc.messages import (
    Configure,
    GoHome,
    GoTo,
    ManualMove,
    PtzReport,
    Ready,
    Request,
    SetMode,
    Start,
    Steering,
    UsePreset,
)
from edgetrack.pipeline.workers.interlock import Interlock
from edgetrack.pipeline.workers.link import BEAT_S, Link
from edgetrack.pipeline.workers.rig import Rig, create_rig
from edgetrack.recorder.tape import Tape

log = logging.getLogger(__name__)
TICK_S = 0.01
AWAKE_S = 2.0
"""After an order or an action, the camera is attended at every tick for this long."""
RESTING_S = 0.25
"""Between reports while it dozes with nobody to follow. Longer saves more, and must stay well
under the 0.7 s of silence after which this process is replaced."""
STEERING_EVERY_S = 0.02
STEERING_AHEAD_S = 0.05
"""So that the tracker already has the view when a frame arrives."""


class _Control:
    def __init__(self, link: Link, start: Start, rig: Rig) -> None:
        self._link = link
        self._rig, self._driver = rig, rig.driver
        self._tracker = Wire(start.descriptors["control_to_tracker"])
        self._controller = Tape(partial(link.send, routine=True)).record(
            Controller,
            start.configure.framing,
            rig.driver.model,
            calibration=rig.calibration,
            paused=start.mode is Mode.PAUSED,
            activity=Activity.IDLE if start.activity is Activity.PAUSED else start.activity,
            displaced=start.displaced,
            target_id=start.target_id,
        )
        self._controller.configure(start.configure.framing, start.configure.zones)
        now_s = time.monotonic()
        self._interlock = Interlock(now_s)
        self._held = self._driven = self._seen_moving = False
        self._reported: Pose | None = None
        self._lamp: Tally | None = None
        if start.tally:
            self._show(Tally(start.tally), now_s)
        self._aspect = 16 / 9
        self._latencies_ms: list[float] = []
        self._steered_s = self._reported_s = 0.0
        self._acted_s = now_s

    def run(self) -> None:
        while True:
            # A reply that is read late would have its time misjudged.
            gap_s = TICK_S if self._driver.status.awaits_reply else self._gap_s(time.monotonic())
            messages = self._link.wait(gap_s, self._tracker)
            now_s = time.monotonic()
            if messages:
                self._interlock.hear_supervisor(now_s)
            for message in messages:
                if isinstance(message, Configure):
                    self._controller.configure(message.framing, message.zones)
                elif isinstance(message, Tally):
                    self._show(message, now_s)
                elif isinstance(message, Request):
                    self._acted_s = now_s
                    self._link.answer(message, self._obey)
            arrivals_s = []
            for tracked in self._tracker.receive():
                believed = self._interlock.believes(tracked, now_s) or not self._rig.turns
                if believed and self._interlock.supervised(now_s):
                    self._controller.observe(self._rig.as_steered(tracked.observation), now_s)
                self._aspect = tracked.observation.aspect
                arrivals_s.append(tracked.observation.time_s)
            self._steer(now_s)
            done_s = time.monotonic()
            self._latencies_ms += [1000 * (done_s - each) for each in arrivals_s]
            self._poll(done_s)

    def _gap_s(self, now_s: float) -> float:
        """How long it may doze, once nothing moves. A frame or a message still wakes it."""
        if now_s - self._acted_s <= AWAKE_S:
            return TICK_S
        resting = self._controller.activity in (Activity.IDLE, Activity.PAUSED)
        return RESTING_S if resting else BEAT_S

    def _show(self, tally: Tally, now_s: float) -> None:
        self._controller.set_on_air(tally.state == "program", now_s)
        self._lamp = tally

    def _steer(self, now_s: float) -> list[InputError]:
        """Hands the controller's actions to the driver and returns its refusals."""
        actions = self._controller.step(now_s, self._driver.status.abilities)
        held, self._held = self._held, not self._interlock.supervised(now_s)
        if self._held:
            actions = [] if held else [Stop()]
        refusals = []
        for action in actions:
            try:
                self._submit(action, now_s)
            except InputError as error:
                log.warning("%s", error)
                refusals.append(error)
        return refusals

    def _submit(self, action: Action, now_s: float) -> None:
        self._acted_s = now_s
        self._driver.submit(action, now_s)
        self._driven |= isinstance(action, Drive)
        self._interlock.note_action(action, now_s)

    def _poll(self, now_s: float) -> None:
        if self._lamp and self._can("tally"):  # which may be known only once the camera answers
            self._driver.submit(self._lamp, now_s)
            self._lamp = None
        for news in self._rig.poll(now_s):
            self._controller.feed(news)
            if isinstance(news, Pose):
                known = {key: each for key, each in asdict(news).items() if each is not None}
                self._reported = replace(self._reported or news, **known)
        if now_s - self._steered_s >= STEERING_EVERY_S:
            self._steered_s, time_s = now_s, now_s + STEERING_AHEAD_S
            following = self._controller.mode is Mode.AUTO and self._can("drive")
            view = self._controller.view_at(time_s, self._aspect)
            self._tracker.send(self._rig.as_tracked(Steering(time_s, view, following)))
        if now_s - self._reported_s >= max(self._gap_s(now_s), BEAT_S):
            self._report(now_s)

    def _can(self, ability: str) -> bool:
        status = self._driver.status
        return status.connected and ability in status.abilities

    def _obey(self, order: object) -> None:
        now_s = time.monotonic()
        controller = self._controller
        if not isinstance(order, SetMode) and not self._can("drive"):
            raise EdgetrackError(self._driver.status.problem or NO_PTZ)
        match order:
            case SetMode("pause"):
                controller.pause()
            case SetMode("resume"):
                controller.resume()
            case SetMode("stop"):
                controller.stop()
                self._submit(Stop(), now_s)
            case GoHome():
                controller.home(now_s)
            case GoTo(place):
                controller.go(place, now_s)
            case UsePreset(number, "recall"):
                controller.recall(number, now_s)
            case UsePreset(number, action):
                self._submit(SavePreset(number) if action == "save" else ClearPreset(number), now_s)
            case ManualMove(pan, tilt, zoom, duration_s):
                controller.move(pan, tilt, zoom, duration_s, now_s)
        refusals = self._steer(now_s)
        self._poll(now_s)
        self._report(now_s)  # ahead of the answer, so that the new mode is known by then
        if refusals:
            raise refusals[0]

    def _report(self, now_s: float) -> None:
        controller, pose = self._controller, self._controller.pose
        shot = self._rig.shot
        self._seen_moving |= controller.seen_moving or bool(shot and self._driven)
        report = PtzReport(
            controller.mode,
            self._driver.status,
            controller.problem,
            (pose.pan_deg, pose.tilt_deg, pose.zoom) if pose else (None, None, None),
            self._latencies_ms,
            controller.events(),
            controller.activity,
            controller.reason,
            controller.displaced,
            self._reported,
            shot,
            calibrated=controller.calibrated or "drive" not in self._driver.status.abilities,
            seen_moving=self._seen_moving,
            unresponsive=controller.unresponsive,
        )
        self._link.send(report, routine=True)
        self._link.beat()
        self._latencies_ms, self._reported_s = [], now_s


def _leave(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise EOFError


def run(link: Link, start: Start) -> None:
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
