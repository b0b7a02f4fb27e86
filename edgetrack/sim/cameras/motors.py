"""The camera's motors, with a record of where they were and what they were told."""

import bisect
import heapq
import itertools
import math
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from edgetrack.core.view import View
from edgetrack.sim.cameras.spec import PtzSpec

PAN, TILT, ZOOM = range(3)
HISTORY_S = 60.0
_STEP_S = 0.005
_ZOOM_ACCEL = 8.0


@dataclass(frozen=True, slots=True)
class MotorCommand:
    time_s: float
    kind: str
    """drive, stop, goto, recall, save or clear."""
    values: tuple[float | None, ...] = ()
    """Speeds or positions for pan, tilt and zoom (None: left alone), or a preset's number."""


@dataclass(slots=True)
class _Motor:
    position: float
    limits: tuple[float, float]
    accel: float
    velocity: float = 0.0
    wanted: float = 0.0
    goal: float | None = None
    goal_speed: float = 0.0

    @property
    def active(self) -> bool:
        at_end = self.wanted != 0 and self.position == self.limits[self.wanted > 0]
        return self.velocity != 0 or self.goal is not None or (self.wanted != 0 and not at_end)

    def step(self, dt_s: float) -> None:
        wanted = self.wanted
        if self.goal is not None:
            left = self.goal - self.position
            wanted = math.copysign(min(self.goal_speed, math.sqrt(self.accel * abs(left))), left)
        change = min(max(wanted - self.velocity, -self.accel * dt_s), self.accel * dt_s)
        ramp_s = abs(change) / self.accel
        travel = self.velocity * dt_s + change * (dt_s - ramp_s / 2)
        self.velocity = wanted if ramp_s < dt_s * 0.999 else self.velocity + change
        if self.goal is not None and abs(self.goal - self.position) <= abs(travel) + 1e-9:
            self.position, self.velocity, self.goal = self.goal, 0.0, None
            return
        self.position += travel
        if not self.limits[0] <= self.position <= self.limits[1]:
            self.position, self.velocity = self.within(self.position), 0.0

    def within(self, position: float) -> float:
        return min(max(position, self.limits[0]), self.limits[1])


class SimPtz:
    """Time is whatever its user says it is. Safe to share between threads.

    `view_at`, `place` and `set_preset` speak of the picture; the rest speaks of the motors, which
    on a ceiling run the other way.
    """

    def __init__(
        self,
        spec: PtzSpec | None = None,
        pan_deg: float = 0.0,
        tilt_deg: float = 0.0,
        zoom: float = 0.0,
    ) -> None:
        self.spec = spec = spec or PtzSpec()
        self.lock = threading.RLock()
        self.time_s = 0.0
        self.commands: deque[MotorCommand] = deque(maxlen=20_000)
        self.stopped_at_s = 0.0
        """When the last velocity was taken back."""
        self.reversed = spec.ceiling
        self.lamps = {"red": False, "green": False}
        self.presets: dict[int, tuple[float, ...]] = {1: (0.0, 0.0, 0.0)}
        self.motors = (
            _Motor(0.0, spec.pan_range_deg, spec.accel_dps2),
            _Motor(0.0, spec.tilt_range_deg, spec.accel_dps2),
            _Motor(0.0, (0.0, 1.0), _ZOOM_ACCEL),
        )
        self._times: list[float] = []
        self._poses: list[tuple[float, ...]] = []
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self.place(pan_deg, tilt_deg, zoom)

    @property
    def moving(self) -> bool:
        return any(motor.active for motor in self.motors)

    @property
    def driven(self) -> bool:
        """A velocity is in force, even if an end stop holds the motor."""
        return any(motor.wanted for motor in self.motors)

    @property
    def position(self) -> tuple[float, ...]:
        return tuple(motor.position for motor in self.motors)

    def _turned(self, pan: float, tilt: float, zoom: float) -> tuple[float, ...]:
        return (-pan, -tilt, zoom) if self.reversed else (pan, tilt, zoom)

    def place(self, pan_deg: float, tilt_deg: float, zoom: float = 0.0) -> None:
        """Put the camera somewhere at once, as if it had always been there."""
        with self.lock:
            for motor, to in zip(self.motors, self._turned(pan_deg, tilt_deg, zoom), strict=True):
                motor.position, motor.velocity, motor.goal = motor.within(to), 0.0, None
            self._times, self._poses = [self.time_s], [self.position]

    def set_preset(self, number: int, pan_deg: float, tilt_deg: float, zoom: float = 0.0) -> None:
        self.presets[number] = self._turned(pan_deg, tilt_deg, zoom)

    def at(self, time_s: float, event: Callable[[], None]) -> None:
        """Have `advance` call `event` when it gets there. The caller sees to `lock`."""
        heapq.heappush(self._events, (time_s, next(self._order), event))

    @property
    def next_event_s(self) -> float:
        with self.lock:
            return self._events[0][0] if self._events else math.inf

    def advance(self, time_s: float) -> None:
        with self.lock:
            while self._events and self._events[0][0] <= time_s:
                due_s, _, event = heapq.heappop(self._events)
                self._turn_until(due_s)
                event()
            self._turn_until(time_s)

    def _turn_until(self, time_s: float) -> None:
        while self.time_s < time_s:
            active = [motor for motor in self.motors if motor.active]
            until_s = min(self.time_s + _STEP_S, time_s) if active else time_s
            for motor in active:
                motor.step(until_s - self.time_s)
            self.time_s, pose = until_s, self.position
            if self._poses[-2:] == [pose, pose]:
                self._times[-1] = until_s
            else:
                self._times.append(until_s)
                self._poses.append(pose)
        if len(self._times) > 1000 and self._times[1000] < time_s - HISTORY_S:
            del self._times[:1000], self._poses[:1000]

    def _pose_at(self, time_s: float) -> tuple[float, ...]:
        with self.lock:
            self.advance(time_s)
            after = bisect.bisect_right(self._times, time_s)
            if after in (0, len(self._times)):
                return self._poses[max(after - 1, 0)]
            start_s, end_s = self._times[after - 1 : after + 1]
            share = (time_s - start_s) / (end_s - start_s)
            pairs = zip(self._poses[after - 1], self._poses[after], strict=True)
            return tuple(a + share * (b - a) for a, b in pairs)

    def view_at(self, time_s: float) -> View:
        pan, tilt, zoom = self._turned(*self._pose_at(time_s))
        return View(pan, tilt, self.spec.hfov_deg(zoom), self.spec.aspect)

    def zoom_at(self, time_s: float) -> float:
        return self._pose_at(time_s)[ZOOM]

    # What the protocols' decoders call.

    def drive(self, *speeds: float | None) -> None:
        """Pan, tilt and zoom; None leaves an axis as it is."""
        was_driven = self.driven
        for motor, speed in zip(self.motors, speeds, strict=True):
            if speed is not None:
                motor.wanted, motor.goal = speed, None
        self._record("drive" if any(speeds) else "stop", speeds, was_driven)

    def go_to(self, goals: tuple[float | None, ...], speeds: tuple[float, ...]) -> None:
        was_driven = self.driven
        for motor, goal, speed in zip(self.motors, goals, speeds, strict=True):
            if goal is not None:
                motor.wanted, motor.goal, motor.goal_speed = 0.0, motor.within(goal), speed
        self._record("goto", goals, was_driven)

    def preset(self, verb: str, number: int, speeds: tuple[float, ...]) -> None:
        self._record(verb, (number,), False)
        if verb == "save":
            self.presets[number] = self.position
        elif verb == "clear":
            self.presets.pop(number, None)
        elif number in self.presets:
            self.go_to(self.presets[number], speeds)

    def _record(self, kind: str, values: tuple[float | None, ...], was_driven: bool) -> None:
        self.commands.append(MotorCommand(self.time_s, kind, values))
        if was_driven and not self.driven:
            self.stopped_at_s = self.time_s
