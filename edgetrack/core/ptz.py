"""The language between the controller and a PTZ driver. Positive is right, up and in."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class PtzModel:
    """What a camera is believed to do: from its profile, or measured by calibration."""

    pan_speeds_dps: tuple[float, ...]
    """Degrees a second at step 1, 2, ...; never falling."""
    tilt_speeds_dps: tuple[float, ...]
    zoom_speeds_per_s: tuple[float, ...]
    """Share of the optical zoom range crossed per second at step 1, 2, ..."""
    hfov_by_zoom: tuple[tuple[float, float], ...]
    """(zoom in 0..1, horizontal view in degrees), from wide to narrow."""
    pan_range_deg: tuple[float, float] | None = None
    """None for a camera that turns endlessly or whose range is unknown."""
    tilt_range_deg: tuple[float, float] | None = None
    command_gap_s: float = 0.04
    """The shortest time between two commands."""
    video_delay_s: float = 0.15
    """From a motion of the camera to the arrival of the frame that shows it."""
    calibrated: bool = False
    position_step_deg: float = 0.0
    """Above 0, the camera turns by being sent positions this far apart, at exactly these speeds."""


@dataclass(frozen=True, slots=True)
class Pose:
    """A position reply. An axis that it does not cover is None."""

    time_s: float
    """The best estimate of when the camera was there."""
    pan_deg: float | None = None
    tilt_deg: float | None = None
    zoom: float | None = None
    digital_zoom: float = field(default=1.0, kw_only=True)
    """Further magnification, where `zoom` is 1 and the camera goes on by cropping."""


@dataclass(frozen=True, slots=True)
class Drive:
    """Signed speed steps (step n is entry n - 1 of the model's table; 0 is still).

    The driver stops the camera unless another Drive follows within `ttl_s`.
    """

    pan: int = 0
    tilt: int = 0
    zoom: int = 0
    ttl_s: float = 0.3


@dataclass(frozen=True, slots=True)
class Stop:
    """Halt every axis, ahead of anything queued, position moves included."""


@dataclass(frozen=True, slots=True)
class Home:
    """Go to the camera's own home position."""


@dataclass(frozen=True, slots=True)
class RecallPreset:
    number: int


@dataclass(frozen=True, slots=True)
class SavePreset:
    number: int


@dataclass(frozen=True, slots=True)
class ClearPreset:
    number: int


@dataclass(frozen=True, slots=True)
class MoveTo:
    pan_deg: float
    tilt_deg: float
    speed: float = 1.0
    """Share of the top speed."""


@dataclass(frozen=True, slots=True)
class MoveBy:
    pan_deg: float
    tilt_deg: float
    speed: float = 1.0


@dataclass(frozen=True, slots=True)
class ZoomTo:
    zoom: float


TallyState = Literal["off", "preview", "program"]


@dataclass(frozen=True, slots=True)
class Tally:
    """Set the lamp of a camera with the "tally" ability. It holds, and is never reported `Sent`."""

    state: TallyState


PowerState = Literal["on", "standby"]


@dataclass(frozen=True, slots=True)
class Power:
    """Wake a camera with the "power" ability, or stop it and put it in standby."""

    on: bool


@dataclass(frozen=True, slots=True)
class VideoOpened:
    """The camera's video has come back. Some USB cameras ignore every command without it."""


Action = (
    Drive
    | Stop
    | Home
    | RecallPreset
    | SavePreset
    | ClearPreset
    | MoveTo
    | MoveBy
    | ZoomTo
    | Tally
    | Power
    | VideoOpened
)
Outcome = Literal["confirmed", "unconfirmed", "failed"]


@dataclass(slots=True, eq=False)
class Receipt:
    """What became of an action. The driver fills it in as it is polled, within a few seconds.

    "unconfirmed" means that it left for a camera that acknowledges nothing, or is of a kind that
    is not followed up, as a Drive is. After "failed" a driver still goes on trying to stop.
    """

    outcome: Outcome | None = None
    problem: str | None = None
    """Why it failed."""
    refused: bool = False
    """It failed because the camera itself said no."""

    def settle(self, outcome: Outcome, problem: str | None = None) -> None:
        if self.outcome is None:
            self.outcome, self.problem = outcome, problem

    def refuse(self, why: str) -> None:
        if self.outcome is None:
            self.outcome, self.problem, self.refused = "failed", why, True


@dataclass(frozen=True, slots=True)
class Sent:
    """An action as it went on the wire, which pacing can make later than it was asked for."""

    time_s: float
    """When its last byte will have reached the camera."""
    action: Action
