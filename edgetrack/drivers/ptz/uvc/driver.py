"""The driver for USB cameras."""

import math
from functools import partial

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    Home,
    MoveBy,
    MoveTo,
    Pose,
    RecallPreset,
    Receipt,
    SavePreset,
    Sent,
    ZoomTo,
)
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Job, VelocityChannel
from edgetrack.drivers.ptz.driver import PendingRequest, UpkeepMessage, UpkeepTask
from edgetrack.drivers.ptz.driver.calls import CallDriver
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.profiles import mirrored
from edgetrack.drivers.ptz.uvc import codec
from edgetrack.drivers.ptz.uvc.carrier import ThreadCarrier, UvcCarrier, UvcResult, Work
from edgetrack.drivers.ptz.uvc.device import UvcDevice
from edgetrack.drivers.ptz.uvc.makers import Maker, maker_of, start_stream
from edgetrack.drivers.ptz.uvc.motors import Motor, find_motors
from edgetrack.drivers.ptz.uvc.presets import Presets
from edgetrack.settings.ptz import PtzSettings

_LONGEST_STRIDE_S = 0.15
"""A target moves on by at most this much time, however long this process or the camera stalled."""
_SETTLED_S = 1.0
"""This long after it was sent somewhere, a camera that is elsewhere was moved by someone else."""
_LAG_DEG = 8.0
"""On a stop, a camera further behind its target is held where it is. Less makes it jerk back."""
_WAKING_S = 1.5
"""From the start of a stream until a camera that needs one obeys."""
_TRIP_S = 5.0
"""A move to a position that is younger than this when video returns is made again."""
_ONE_SPEED = 'its motors have only one speed: set ptz.model = "one-speed", and calibrate'


class UvcDriver(CallDriver[Work, UvcResult]):
    reply_timeout_s = 1.0

    def __init__(self, settings: PtzSettings, carrier: UvcCarrier) -> None:
        question = Question("position", (PAN, TILT, ZOOM))
        super().__init__(settings, [VelocityChannel(PAN, TILT, ZOOM)], [question], carrier)
        self._opener = carrier
        self._presets = Presets(settings.presets_file)
        self._motors: dict[int, Motor] = {}
        self._descriptors, self._maker = b"", Maker()
        self._video_due_s: float | None = None
        """When the stream that this driver has opened will have woken the camera."""
        self._trip: dict[int, int] = {}
        self._reading: dict[int, int] = {}
        self._polled_s = self._sent_on_s = -math.inf
        self._sent_steps = (0, 0, 0)
        self._travelling = False
        self._stale = self._live = False
        """After a move by speed, some cameras go on reporting where they were last sent."""

    def _placed(self, *axes: int) -> list[int]:
        """Those of the axes that can be sent to a position."""
        return [axis for axis in axes if axis in self._motors and self._motors[axis].position]

    @property
    def _logitech(self) -> int | None:
        """Its own presets are used only where there are no positions to keep."""
        return None if self._placed(PAN, TILT) else codec.logitech_unit(self._descriptors)

    def abilities(self) -> set[str]:
        found = {"drive"} | ({"zoom"} if ZOOM in self._motors or not self._motors else set())
        if self._placed(PAN, TILT):
            found |= {"presets", "home", "absolute"}
            if self.can_ask("position") and PAN in self._reading and not self._stale:
                found |= {"position", "relative"}
        return found | (set() if self._logitech is None else {"presets", "home"})

    def saved_presets(self) -> frozenset[int] | None:
        return self._presets.numbers if self._placed(PAN, TILT) else None

    def presets_problem(self) -> str | None:
        return self._presets.problem

    def open_line(self, now_s: float) -> bool:
        if (device := self._opener.open(now_s)) is None:
            return False
        self._maker = maker_of(device.descriptors)
        sign = self._maker.pan_position_sign if self.settings.recognise else 1
        motors = find_motors(device.controls, self.profile, sign)
        if not motors.keys() & {PAN, TILT}:
            raise LinkError(
                f"{self.settings.shown_port} has no pan or tilt control. If the camera has motors, "
                'try its other video device or its VISCA port; if not, set ptz.protocol = "none"',
                retry_s=5,
            )
        self._motors, self._descriptors, self.upkeep_queue = motors, device.descriptors, []
        self._reading, self._sent_steps = device.first_reading, (0, 0, 0)
        for axis, motor in motors.items():
            if place := motor.position:
                motor.place(self._reading.get(axis, place.snap(place.default)))
            if place and axis != ZOOM:
                travel = mirrored((place.low / motor.counts, place.high / motor.counts), motor.sign)
                self.amend_model(**{f"{('pan', 'tilt')[axis]}_range_deg": travel})
            if place and axis != ZOOM and motor.glides:
                self.amend_model(position_step_deg=place.step / motor.counts)
            if axis != ZOOM and motor.top_speed == 1 and len(motor.speeds) > 1:
                self.notes["speeds"] = _ONE_SPEED
        self.heard(now_s)
        return True

    def messages_for(self, task: UpkeepTask) -> list[UpkeepMessage]:
        mode = self._maker.mode
        return self.upkeep_messages(mode.end_tracking) if mode and task == "stop tracking" else []

    def open_video(self, now_s: float) -> None:
        if self._maker.needs_video:
            self._video_due_s = now_s + _WAKING_S
            self.upkeep_queue += self.upkeep_messages(self._start_stream)

    def _start_stream(self, device: UvcDevice) -> None:
        if not start_stream(device):
            self._video_due_s = None

    @property
    def awaits_video(self) -> bool:
        return self._video_due_s is not None

    def on_video(self, now_s: float) -> None:
        """Whatever it was last told may have been ignored, a stop above all."""
        if not self._maker.needs_video:
            return
        self.upkeep.start_over()
        if self._travelling and now_s - self._sent_on_s < _TRIP_S:
            still = {axis: 0 for axis, motor in self._motors.items() if not motor.glides}
            self.upkeep_queue += self.upkeep_messages(
                partial(self._resume, still, self.queue.epoch)
            )
        else:
            self.queue.channels[0].urgent = True

    def _resume(self, speeds: dict[int, int], epoch: int, device: UvcDevice) -> None:
        if epoch == self.queue.epoch:  # or a later command has overruled the move
            self._steer(speeds, self._trip, {}, device)

    def poll(self, now_s: float) -> list[Pose | Sent]:
        if self._video_due_s is not None and now_s >= self._video_due_s:
            self._video_due_s = None
            self.on_video(now_s)
        elapsed_s, self._polled_s = min(now_s - self._polled_s, _LONGEST_STRIDE_S), now_s
        stalled = self.command is not None and now_s - self.command.sent_s > _LONGEST_STRIDE_S
        if self._open and not stalled:
            for axis, motor in self._motors.items():
                if motor.advance(self._sent_steps[axis], elapsed_s):
                    self.queue.channels[0].doubt(resend=True)
        return super().poll(now_s)

    def send_steps(
        self, channel: VelocityChannel, steps: tuple[int, ...], request: PendingRequest
    ) -> float:
        before, self._sent_steps = self._sent_steps, (steps[PAN], steps[TILT], steps[ZOOM])
        speeds, places, leeway = {}, {}, {}
        for group in ((PAN, TILT), (ZOOM,)):
            moving = any(steps[axis] for axis in group)
            for axis in self._motors.keys() & group:
                motor = self._motors[axis]
                if not motor.glides:
                    speeds[axis] = motor.speed_value(steps[axis])
                    self._stale |= moving and axis != ZOOM and not self._live
                    continue
                if self._travelling and moving and axis in self._reading:
                    motor.place(self._reading[axis])
                value = motor.take(steps[axis])
                if moving:
                    places[axis], self._sent_on_s = value, request.sent_s
                elif axis != ZOOM and (before[PAN] or before[TILT]):
                    leeway[axis] = _LAG_DEG * motor.counts
        if self._travelling and not any(steps):
            leeway = dict.fromkeys(self._placed(PAN, TILT, ZOOM), 0)
        self._travelling = False
        goals = {axis: (self._motors[axis].written, far) for axis, far in leeway.items()}
        return self.start(request, partial(self._steer, speeds, places, goals))

    @staticmethod
    def _steer(
        speeds: dict[int, int],
        places: dict[int, int],
        goals: dict[int, tuple[int, float]],
        device: UvcDevice,
    ) -> dict[int, int]:
        """A camera that is still far from one of `goals` is sent to where it is."""
        device.write(codec.SPEEDS, speeds)
        device.write(codec.POSITIONS, places)
        here = device.read() if goals else {}
        if here.keys() >= goals.keys() and any(
            abs(here[axis] - goal) > far for axis, (goal, far) in goals.items()
        ):
            device.write(codec.POSITIONS, held := {axis: here[axis] for axis in goals})
            return held
        return {}

    def send_question(self, question: Question, request: PendingRequest) -> float:
        return self.start(request, UvcDevice.read)

    def submit(self, action: Action, now_s: float) -> Receipt:
        if self._motors and (lack := self._lack(action)):
            raise InputError(lack)
        return super().submit(action, now_s)

    def _lack(self, action: Action) -> str | None:
        """What this camera is missing for the action."""
        placed = bool(self._placed(PAN, TILT))
        match action:
            case ZoomTo() if not self._placed(ZOOM):
                return "this USB camera cannot go to a zoom position"
            case RecallPreset(n) | SavePreset(n) if self._logitech is not None:
                return None if 1 <= n <= 8 else "this camera has presets 1 to 8"
            case Home() if self._logitech is not None:
                return None
            case Home() | RecallPreset() | SavePreset() | ClearPreset() | MoveTo() | MoveBy():
                if not placed:
                    return "this USB camera can only be driven; it has no positions"
                if self._stale and isinstance(action, SavePreset | MoveBy):
                    return "this USB camera does not report where it has been driven to"
        return None

    def send_job(self, action: Action, job: Job, request: PendingRequest) -> float:
        self._travelling = self._travelling or bool(job.axes)
        return self.start(request, partial(self._carry_out, action))

    def _carry_out(self, action: Action, device: UvcDevice) -> dict[int, int] | None:
        if lack := self._lack(action):  # it was queued before the camera was known
            raise InputError(lack)
        if (unit := self._logitech) is not None and not isinstance(action, ZoomTo):
            if isinstance(action, RecallPreset | SavePreset):
                save = isinstance(action, SavePreset)
                device.node.ioctl(codec.logitech_preset(unit, action.number, save=save))
            else:
                device.node.ioctl(codec.logitech_home(unit))
            return None
        if isinstance(action, SavePreset | ClearPreset):
            saved = self._whereabouts(device) if isinstance(action, SavePreset) else None
            self._presets.put(action.number, saved)
            return None
        goal = {}
        for axis, value in self._goal(action, device).items():
            if axis in self._motors and (control := self._motors[axis].position):
                goal[axis] = control.snap(value)
        device.write(codec.POSITIONS, goal)
        self._trip = goal
        return goal

    def _whereabouts(self, device: UvcDevice) -> dict[int, int]:
        last_sent = {axis: self._motors[axis].written for axis in self._placed(PAN, TILT, ZOOM)}
        return last_sent | device.read()

    def _goal(self, action: Action, device: UvcDevice) -> dict[int, float]:
        match action:
            case RecallPreset(number):
                return dict(self._presets.get(number))
            case ZoomTo(zoom):
                lens = self._motors[ZOOM]
                assert lens.position is not None
                return {ZOOM: lens.position.low + zoom * lens.counts}
            case MoveTo(pan_deg, tilt_deg) | MoveBy(pan_deg, tilt_deg):
                start = self._whereabouts(device) if isinstance(action, MoveBy) else {}
                return {
                    axis: start.get(axis, 0) + degrees * motor.sign * motor.counts
                    for axis, degrees in ((PAN, pan_deg), (TILT, tilt_deg))
                    if (motor := self._motors.get(axis))
                }
        return {PAN: 0, TILT: 0}

    def on_result(self, request: PendingRequest, result: UvcResult, now_s: float) -> None:
        if request.about is None:
            self.command = None
        elif result.refusal is not None:
            self.rejected(now_s, result.refusal)
        else:
            self.accepted(now_s)
        for axis, value in result.positions.items():
            self._motors[axis].place(value)
            self._sent_on_s, self._stale = now_s, self._stale and axis == ZOOM

    def on_answer(self, question: Question, result: UvcResult, now_s: float) -> None:
        before, self._reading = self._reading, result.positions
        axes, settled = {}, now_s - self._sent_on_s > _SETTLED_S
        for axis, value in self._reading.items():
            motor = self._motors[axis]
            assert motor.position is not None
            changed = value != before.get(axis, value)
            if self._stale and changed and axis != ZOOM and value != motor.written:
                self._stale, self._live = False, True
            resting = settled and not any(self._sent_steps)
            if resting and abs(value - motor.written) > motor.position.step:
                motor.place(value)
            if axis == ZOOM:
                axes["zoom"] = (value - motor.position.low) / motor.counts
            elif not self._stale:
                axes[("pan_deg", "tilt_deg")[axis]] = value * motor.sign / motor.counts
        if axes:
            self.located(now_s, trusted=True, **axes)
        else:
            self.unanswered(now_s, refused=True)


def create(settings: PtzSettings, *, lock: bool) -> UvcDriver:
    if not settings.port:
        raise InputError("ptz.port is needed for uvc, unless camera.source is the video device")
    return UvcDriver(settings, ThreadCarrier(settings, lock=lock))
