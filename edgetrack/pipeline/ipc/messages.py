"""What the daemon's processes say to each other. None of it is public or stored."""

from dataclasses import dataclass, field
from typing import Any, Literal

from edgetrack.control.calibration import Calibration
from edgetrack.core.geometry import Box
from edgetrack.core.ptz import MoveBy, MoveTo, Pose, TallyState, ZoomTo
from edgetrack.core.target import Activity, Group, Identification, Mode, Observation, Person
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.drivers.ptz.base import PtzStatus
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.root import Settings

# Between the supervisor and every worker


@dataclass(frozen=True, slots=True)
class Configure:
    framing: FramingSettings
    zones: tuple[Zone, ...]
    people: PeopleSettings = field(default_factory=PeopleSettings)


@dataclass(frozen=True, slots=True)
class Pace:
    """How much of their work the workers do; by default all of it."""

    finder_share: float = 1.0
    """Of `people.cpu_percent`."""
    frame_gap_s: float = 0.0
    """Capture leaves frames out, as long as the rest are no further apart than this."""


@dataclass(frozen=True, slots=True)
class Start:
    settings: Settings
    descriptors: dict[str, int]
    configure: Configure
    mode: Mode
    target_id: int | None
    first_person_id: int
    calibration: Calibration | None
    activity: Activity = Activity.IDLE
    displaced: bool = False
    tally: TallyState | None = None
    standby: bool = False


@dataclass(frozen=True, slots=True)
class Beat:
    """Sent from the loop that does the work, so it ends when the work hangs."""

    next_within_s: float = 0.0
    """Announces a longer silence than usual."""


@dataclass(frozen=True, slots=True)
class Ready:
    compiled: bool = False
    """It has just filled the kernel cache, and a fresh process would hold far less memory."""


@dataclass(frozen=True, slots=True)
class Failed:
    """An expected error ended the worker."""

    error: Exception


@dataclass(frozen=True, slots=True)
class Log:
    level: int
    text: str


@dataclass(frozen=True, slots=True)
class Request:
    ticket: int
    body: object


@dataclass(frozen=True, slots=True)
class Answer:
    ticket: int
    value: Any = None
    error: Exception | None = None


# Capture


@dataclass(frozen=True, slots=True)
class VideoStatus:
    problem: str | None


@dataclass(frozen=True, slots=True)
class Play:
    """A video file waits for this, so that it does not run out while the tracker starts."""


# Tracker


@dataclass(frozen=True, slots=True)
class Still:
    """A picture that somebody pointed at."""

    number: int
    time_s: float
    size: tuple[int, int]
    jpeg: bytes


@dataclass(frozen=True, slots=True)
class Follow:
    target_id: int
    still: Still
    where: Box | tuple[float, float]
    """A box or a point, in fractions."""


@dataclass(frozen=True, slots=True)
class LearnView:
    still: Still
    box: Box


@dataclass(frozen=True, slots=True)
class Release:
    pass


@dataclass(frozen=True, slots=True)
class Tracked:
    observation: Observation
    view: View | None
    size: tuple[int, int]
    skipped: int
    """Frames that went by unseen since the last one."""
    repeat: bool
    """The picture was identical to the one before."""
    in_history: bool
    left_out: int = 0
    """Frames since the last one that capture was told to leave out."""


# Control


@dataclass(frozen=True, slots=True)
class SteeringUpdate:
    """Where the frame that arrives at `time_s` will look."""

    time_s: float
    view: View
    following: bool


@dataclass(frozen=True, slots=True)
class SetMode:
    verb: Literal["pause", "resume", "stop"]


@dataclass(frozen=True, slots=True)
class Sleep:
    asleep: bool


@dataclass(frozen=True, slots=True)
class Woken:
    """A person at the camera has ended the standby that was ordered."""


@dataclass(frozen=True, slots=True)
class EndTravel:
    """Halts an operator's move to a position, and leaves the mode as it is."""


@dataclass(frozen=True, slots=True)
class PresetTried:
    number: int
    outcome: Literal["moved", "stayed", "refused"]


@dataclass(frozen=True, slots=True)
class GoHome:
    pass


@dataclass(frozen=True, slots=True)
class GoTo:
    place: MoveTo | MoveBy | ZoomTo


@dataclass(frozen=True, slots=True)
class UsePreset:
    number: int
    action: Literal["recall", "save", "clear"]


@dataclass(frozen=True, slots=True)
class ManualMove:
    pan: float
    tilt: float
    zoom: float
    duration_s: float


@dataclass(frozen=True, slots=True)
class PtzReport:
    mode: Mode
    status: PtzStatus
    problem: str | None
    position: tuple[float | None, float | None, float | None]
    latencies_ms: list[float]
    events: list[tuple[str, dict[str, Any]]]
    activity: Activity = Activity.IDLE
    reason: str = ""
    displaced: bool = False
    reported: Pose | None = None
    """As the driver has it, without calibration, so that a `GoTo` there leads back."""
    shot: Box | None = None
    """What the virtual camera cuts out."""
    calibrated: bool = False
    seen_moving: bool = False
    unresponsive: bool = False
    """It is told to move, and the picture does not."""
    preset: int | None = None


# People


@dataclass(frozen=True, slots=True)
class Surveyed:
    """Boxes are in fractions."""

    frame: int
    time_s: float
    people: list[Person]
    identification: Identification | None = None
    group: Group | None = None
    deserted: bool = False
    """Nobody is there, and nothing has moved for a while."""
    object_id: int | None = None
    """The selection that has been looked at, and is on nobody."""


@dataclass(frozen=True, slots=True)
class FindBody:
    """Asks for the box of whoever is under a tap."""

    still: Still
    point: tuple[float, float]


@dataclass(frozen=True, slots=True)
class Lacking:
    """What the finder has to do without."""

    problem: str | None


@dataclass(frozen=True, slots=True)
class Picked:
    frame: int
    box: Box
    label: str | None
    """The label of the `Want` that was met; None for an automatic start."""
    instead_of: int | None
    """The target that was being followed in that frame."""


@dataclass(frozen=True, slots=True)
class Want:
    """Look for this person; with no appearance, stop looking."""

    appearance: dict[str, Any] | None = None
    label: str = ""


@dataclass(frozen=True, slots=True)
class MayStart:
    allowed: bool


@dataclass(frozen=True, slots=True)
class Described:
    """The target and the rest of a group, by the number of their selection.

    It is sent unasked, since a busy box may leave the finder no time to answer a question, and is
    sent back to a finder that has been replaced.
    """

    appearances: dict[int, dict[str, Any]]
