"""What a device publishes. Readers ignore unknown fields, so later releases can add some."""

import time
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from edgetrack.core.geometry import Box
from edgetrack.core.ptz import TallyState
from edgetrack.core.target import Activity, Mode, State
from edgetrack.core.zones import Zone
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.mqtt import DeviceId

Seconds = Annotated[float, Field(ge=0, le=1e11)]
Count = Annotated[int, Field(ge=0, le=10**12)]


class Message(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, serialize_by_alias=True)


class Stamped(Message):
    ts: float = Field(default_factory=lambda: round(time.time(), 3))
    """Unix seconds."""


class Rect(Message):
    """Fractions of the frame, from its top-left corner."""

    x: float
    y: float
    w: float
    h: float

    @classmethod
    def of(cls, box: Box) -> "Rect":
        return cls(**{key: round(value, 4) for key, value in box._asdict().items()})


class Info(Message):
    """What the device is. Retained."""

    schema_version: int = Field(default=1, alias="schema")
    id: str
    version: str
    instance: str
    """Differs for every start, which shows up two boxes that share an id."""
    width: int | None
    height: int | None
    tracker: str
    protocol: str
    abilities: list[str]


class Booking(Message):
    title: str
    started: float
    """Unix seconds. For the next booking, when it will start."""
    ends: float | None = None
    """Left out for one that lasts until it is ended."""


class Status(Stamped):
    """Retained on `state` and sent on change."""

    state: State
    mode: Mode
    target_id: int | None
    name: str | None = None
    """The saved target that is followed."""
    waiting_for: str | None = None
    """The saved target that is looked for."""
    activity: Activity = Activity.IDLE
    """What the camera is doing."""
    reason: str = ""
    """Why, in plain words. The wording may change."""
    tally: TallyState = "off"
    """`program` is on air."""
    subject: Literal["person", "object"] | None = None
    """What the target is, once that is known."""
    group: list[int] | None = None
    """The candidate numbers of the members, while a group is framed."""
    preset: int | None = None
    """The preset that the camera was sent to, until it leaves."""
    booking: Booking | None = None
    next_booking: Booking | None = None


class PeopleConfig(Message):
    enabled: bool = True
    auto_start: str = "off"
    restart_after_s: float = 5


class SavedPreset(Message):
    number: int
    name: str | None = None


class Config(Message):
    """What `set`, `preset`, `save_target` and `forget_target` change. Retained."""

    framing: FramingSettings
    zones: list[Zone]
    saved_targets: list[str]
    people: PeopleConfig = Field(default_factory=PeopleConfig)
    presets: list[SavedPreset] = Field(default_factory=list)
    """Those that are known to be in use."""


class Velocity(Message):
    """Fractions of the frame a second, in the picture."""

    x: float
    y: float


class Target(Stamped):
    """Sent ten times a second while there is a target."""

    frame: int
    state: State
    target_id: int
    box: Rect
    confidence: float
    velocity: Velocity
    head: Rect | None = None
    """Once the target is known to be a person."""
    pan: float | None = None
    """Degrees; only from a camera that reports its position."""
    tilt: float | None = None
    zoom: float | None = None
    """0 is wide, 1 the optical end."""


class Candidate(Message):
    id: int
    box: Rect
    head: Rect
    confidence: float


class Candidates(Stamped):
    """Everyone in the picture."""

    frame: int
    people: list[Candidate]


class Counters(Message):
    """How following has gone."""

    followed_s: Seconds = 0
    lost_s: Seconds = 0
    manual_s: Seconds = 0
    """Steered by hand."""
    losses: Count = 0
    target_changes: Count = 0
    takeovers: Count = 0


class Health(Counters, Stamped):
    """Sent every five seconds; flat and numeric. The counters run from the start."""

    ok: int
    camera_ok: int
    ptz_ok: int
    fps: float
    frames_dropped: int
    """Since the start."""
    latency_ms_p50: float
    """From a frame entering the ring to its command reaching the driver."""
    latency_ms_p99: float
    cpu_percent: float
    """Of one core, all processes together."""
    memory_mb: float
    """Proportional set size of all processes."""
    restarts: int
    """Parts replaced since the start."""
    uptime_s: float
    slowdown: int = 0
    """From 0 to 3: how much work is left undone because the box is too slow."""
    finder_age_s: float | None = None
    """For how long a pass of the detector has been awaited; left out while none is due."""
    temperature_c: float | None = None
    """Left out where unknown."""
    standby: int = 0
    """1 while the camera sleeps, when no video is expected."""
    bookings: int = 0


class Event(Stamped):
    """Something happened; further fields give details."""

    model_config = ConfigDict(extra="allow")
    type: str


class Reply(Message):
    """The one answer to each command; it has `error` or `data`."""

    request_id: str | int | None
    verb: str
    ok: bool
    error: str | None = None
    data: dict[str, Any] | None = None


class HandoffOffer(Message):
    """Sent to a neighbour's `handoff/offer`: look for this person."""

    sender: DeviceId
    handoff_id: str = Field(min_length=1, max_length=64)
    appearance: dict[str, Any]
    name: str | None = Field(default=None, max_length=64)


class HandoffAck(Message):
    """Sent back to `handoff/ack`: at once, and again when the wait ends."""

    sender: DeviceId
    handoff_id: str = Field(min_length=1, max_length=64)
    status: Literal["waiting", "picked_up", "expired", "busy", "refused"]


class Problem(Message):
    """A fault in plain words."""

    part: str
    """camera, ptz, tracker, people, output, mqtt, web, studio, zones, schedule, speed, storage or
    settings."""
    text: str
    """What is wrong and what to try."""


_NULL_IS_SENT = {"target_id", "request_id", "width", "height"}


def encode(message: Message) -> bytes:
    """JSON without the optional fields that have no value."""
    absent = {key for key, value in message if value is None} - _NULL_IS_SENT
    return message.model_dump_json(exclude=absent).encode()
