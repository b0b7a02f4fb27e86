"""Turns speed steps into control values, for motors with speeds and those with positions only."""

import math
from dataclasses import dataclass

from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM
from edgetrack.drivers.ptz.profiles import Profile
from edgetrack.drivers.ptz.uvc import codec
from edgetrack.drivers.ptz.uvc.codec import Control


@dataclass(slots=True)
class Motor:
    """One axis. Without a speed control it glides: a target moves, and the camera is sent after."""

    sign: int
    """Of positions."""
    speed_sign: int
    speeds: tuple[float, ...]
    counts: float
    """In one unit of `speeds`: a degree, or the whole zoom range."""
    position: Control | None
    top_speed: int
    """Of the speed control; 0 where that is not used."""
    written: int = 0
    target: float = 0.0
    """Between two values that the camera takes, this keeps the part of a step."""

    @property
    def glides(self) -> bool:
        return self.position is not None and not self.top_speed

    def speed_value(self, step: int) -> int:
        if step == 0:
            return 0
        value = max(round(self.top_speed * self.speeds[abs(step) - 1] / self.speeds[-1]), 1)
        return value if step * self.speed_sign > 0 else -value

    def place(self, value: int) -> None:
        self.written = value
        self.target = float(value)

    def advance(self, step: int, elapsed_s: float) -> bool:
        """True if the camera must now be sent on."""
        if self.position is None or not self.glides or step == 0:
            return False
        travel = self.speeds[abs(step) - 1] * self.counts * elapsed_s
        self.target = self.position.within(self.target + math.copysign(travel, step * self.sign))
        return self.position.snap(self.target) != self.written

    def take(self, step: int) -> int:
        """The value to write. What a halted axis has not been sent is dropped."""
        assert self.position is not None
        if step:
            self.written = self.position.snap(self.target)
        else:
            slack = 0.49 * self.position.step
            self.target = min(max(self.target, self.written - slack), self.written + slack)
        return self.written


def _top_speeds(controls: dict[int, Control], axes: tuple[int, ...]) -> dict[int, int]:
    speeds = {axis: found for axis in axes if (found := controls.get(codec.SPEEDS[axis]))}
    tops = {axis: max(min(each.high, -each.low), 0) for axis, each in speeds.items()}
    if not any(codec.POSITIONS[axis] in controls for axis in axes):
        return tops
    # Many kernels report the slowest speed as the limit for left and down, and clamp to it.
    graded = all(each.low == -each.high and each.high > 1 for each in speeds.values())
    return tops if graded and len(speeds) == len(axes) and axes != (ZOOM,) else {}


def find_motors(
    controls: dict[int, Control], profile: Profile, pan_position_sign: int = 1
) -> dict[int, Motor]:
    """By axis. Speeds are smoother for pan and tilt; a zoom position is also readable."""
    model, motors = profile.model, {}
    tops = _top_speeds(controls, (PAN, TILT)) | _top_speeds(controls, (ZOOM,))
    for axis, sign, speeds, counts in (
        (PAN, profile.pan_sign, model.pan_speeds_dps, profile.pan_counts_per_deg),
        (TILT, profile.tilt_sign, model.tilt_speeds_dps, profile.tilt_counts_per_deg),
        (ZOOM, 1, model.zoom_speeds_per_s, None),
    ):
        position = controls.get(codec.POSITIONS[axis])
        if position or tops.get(axis):
            span = position.high - position.low if position else 1
            placed = sign * pan_position_sign if axis == PAN else sign
            motors[axis] = Motor(placed, sign, speeds, counts or span, position, tops.get(axis, 0))
    return motors
