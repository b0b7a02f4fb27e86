"""What is known about the people in a picture, as it passes between the layers."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState

HEADS_TALL = 6.8
"""A standing adult, in head heights."""
HEAD_BOX = 1.25
"""A head box in head heights: it has a margin, so that a turn or a nod stays inside."""
DOUBTFUL = 0.35
"""The most confidence in a person whom the detector has just looked for in vain."""
SURE = 0.6
"""The confidence above which the daemon may look less often. Lower saves more, and is later to
notice a slip."""
_GROUP_LIFE_S = 1.5


class State(StrEnum):
    IDLE = "idle"
    TRACKING = "tracking"
    OCCLUDED = "occluded"
    LOST = "lost"


class Lock(StrEnum):
    """How the target is held. `tracking/lock.py` has the table."""

    PIXELS = "pixels"
    LOCKED = "locked"
    CHECKING = "checking"
    DOUBTED = "doubted"
    OCCLUDED = "occluded"
    LOST = "lost"


class Mode(StrEnum):
    AUTO = "auto"
    MANUAL = "manual"
    PAUSED = "paused"


class Activity(StrEnum):
    """What the controller is doing with the camera."""

    IDLE = "idle"
    FOLLOWING = "following"
    COASTING = "coasting"
    SEARCHING = "searching"
    GOING_HOME = "going_home"
    HOLDING_PRESET = "holding_preset"
    MANUAL = "manual"
    PAUSED = "paused"
    HALTED = "halted"
    STANDBY = "standby"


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
    head: Box | None = None
    """Of a target that is a person. It may lie outside the frame."""
    scene: SceneState = field(default_factory=SceneState)
    group: Box | None = None
    """Round all the members of a group who are in sight."""
    group_heads: tuple[Box, ...] = ()
    facing: float = 0.0
    """-1..1: how steadily the person has faced or gestured to the picture's left or right."""
    lock: Lock = Lock.PIXELS
    body: Box | None = None
    """Where the patch tracker has carried a person's body, while its patch matches."""
    unbroken_s: float = 0.0
    """For how long the patch has matched without a break."""

    @property
    def is_sure(self) -> bool:
        return self.state is State.TRACKING and self.confidence > SURE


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


@dataclass(frozen=True, slots=True)
class Identification:
    """The people finder's word on the target in one frame, once it knows them for a person."""

    target_id: int
    time_s: float
    seen: bool
    """They were identified in this frame. If not, the boxes are where their course leads."""
    body: Box
    """It may reach outside the frame."""
    head: Box
    velocity: tuple[float, float]
    """Against the background, for each second."""
    others: tuple[Box, ...] = ()
    """People who are not the target."""
    clarity: float = 0.0
    """0..1: how plainly a detector saw them."""
    faced: bool = False
    """The head was measured on their face."""
    facing: float = 0.0

    def scaled(self, sx: float, sy: float) -> "Identification":
        return replace(
            self,
            body=self.body.scaled(sx, sy),
            head=self.head.scaled(sx, sy),
            velocity=(self.velocity[0] * sx, self.velocity[1] * sy),
            others=tuple(each.scaled(sx, sy) for each in self.others),
        )


@dataclass(frozen=True, slots=True)
class Member:
    """One of a group. The box may reach outside the frame."""

    id: int
    body: Box
    head: Box
    velocity: tuple[float, float]


@dataclass(frozen=True, slots=True)
class Group:
    """Those who belong in a group shot, as they were in one frame; in fractions of it."""

    time_s: float
    scene: SceneState
    members: tuple[Member, ...]

    def members_at(self, time_s: float, scene: SceneState) -> list[Member]:
        """Carried forward to a later frame."""
        shift, late_s = scene.since(self.scene), time_s - self.time_s
        carried = []
        for each in self.members if late_s <= _GROUP_LIFE_S else ():
            dx, dy = (late_s * speed for speed in each.velocity)
            body, head = (shift.moved(box).shifted(dx, dy) for box in (each.body, each.head))
            carried.append(replace(each, body=body, head=head))
        return carried
