"""What is known about the people in a picture, as it passes between the layers."""

from dataclasses import dataclass
from enum import StrEnum

from edgetrack.core.geometry import Box


class State(StrEnum):
    IDLE = "idle"
    TRACKING = "tracking"
    OCCLUDED = "occluded"
    LOST = "lost"


class Mode(StrEnum):
    AUTO = "auto"
    MANUAL = "manual"
    PAUSED = "paused"


@dataclass(frozen=True, slots=True)
class Observation:
    """The tracker's word on one frame. There is one for every tracked frame, idle ones too."""

    frame: int
    time_s: float
    """When the frame arrived; the light is older by the video delay."""
    aspect: float
    """Frame width over height."""
    state: State = State.IDLE
    target_id: int | None = None
    """Changes with every selection."""
    box: Box | None = None
    """Fractions of the frame; None while idle."""
    confidence: float = 0.0
    scene_shift: tuple[float, float] | None = None
    """How far the background moved since the previous observation, in fractions of the frame
    (positive is right and down), measured from the picture; None when unknown."""


@dataclass(frozen=True, slots=True)
class Person:
    """Someone the finder sees. Boxes are in pixels of the frame they were found in."""

    id: int
    body: Box
    """As much of the person as is in the picture."""
    head: Box
    confidence: float

    def scaled(self, sx: float, sy: float) -> "Person":
        return Person(self.id, self.body.scaled(sx, sy), self.head.scaled(sx, sy), self.confidence)
