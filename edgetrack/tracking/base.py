"""What every tracker takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import Light
from edgetrack.core.target import Identification, Lock, Person, State


@dataclass(frozen=True, slots=True)
class Hints:
    """What the rest of the system knows about a frame, in its pixels. A tracker may ignore it."""

    camera_shift: tuple[float, float] | None = None
    """How far the camera's motion should have moved the scene since the previous frame. On an
    uncalibrated camera it can be wrong by a factor of three. None on a recording."""
    camera_zoom: float = 1.0
    """How much the lens should have magnified the scene since the previous frame."""
    following: bool = False
    """The camera is being steered to keep the target near the centre."""
    people: Sequence[Person] = ()
    """Fresh candidates, given once and up to half a second old."""
    identification: Identification | None = None
    """Fresh, and given once. It is about an earlier frame."""
    ignore: Sequence[Box] = ()
    """Where a lost target must not be picked up."""
    jumped: bool = False
    """Frames are missing before this one, so the target may be anywhere."""


NO_HINTS = Hints()


@dataclass(frozen=True, slots=True)
class Estimate:
    box: Box
    """The best guess in pixels, whatever the state."""
    confidence: float
    """0..1."""
    state: State
    scene_shift: tuple[float, float] | None = None
    """The background's motion since the previous frame in pixels, if the tracker measured it."""
    scene_zoom: float = 1.0
    light: Light | None = None
    """How the light has changed since the selection, if the tracker measured it."""
    head: Box | None = None
    lock: Lock = Lock.PIXELS
    body: Box | None = None
    """Where a matching patch puts the person's body."""
    unbroken_s: float = 0.0
    is_cut: bool = False
    facing: float = 0.0


class Tracker(Protocol):
    """Follows one target. All frames between two selections have the same size."""

    def select(self, frame: Frame, box: Box) -> None:
        """Forget any target and learn this one. The box is inside the frame, at least 4 × 4."""

    def add_view(self, frame: Frame, box: Box) -> None:
        """Learn another view of the same target. The frame may be an older one."""

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        """Find the target in the next frame, however much later that is."""


@runtime_checkable
class SelfStarting(Protocol):
    """A tracker that can find its first target without a selection."""

    def find_target(self, frame: Frame, hints: Hints = NO_HINTS) -> Box | None:
        """A box to select in this frame, once there is one."""
