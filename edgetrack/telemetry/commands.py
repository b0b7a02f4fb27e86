"""The commands that MQTT and HTTP take, and their decoding."""

import contextlib
import json
import re
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.model import Typed, explain, respell, suggestion
from edgetrack.core.ptz import TallyState
from edgetrack.core.text import decode
from edgetrack.core.zones import MAX_ZONES, Zone, ZoneKind
from edgetrack.settings.mqtt import DeviceId

MAX_PAYLOAD_BYTES = 65_536
MAX_NESTING = 8
_PRESS = re.compile(r"press|on|true|\d{10,}(\.\d+)?|\d{4}-\d\d-\d\d[t ].*", re.IGNORECASE)
_OVERHANG = 1.0
"""A box may hang over the frame's edge; beyond this it can only be pixels."""


def _printable(text: str) -> str:
    if not text.strip() or any(letter < " " or letter == "\x7f" for letter in text):
        raise ValueError("a name cannot be blank or hold control characters")
    return unicodedata.normalize("NFC", text.strip())


Name = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_printable)]
Speed = Annotated[float, Field(ge=-1, le=1)]
_PIXELS = "looks like pixels; give fractions of the frame, from 0 to 1"


class FractionBox(Typed):
    """Fractions of the frame, from its top-left corner."""

    x: float
    y: float
    w: float
    h: float

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(map(abs, self.as_box())) > 1 + _OVERHANG:
            raise ValueError(f"the box {_PIXELS}")
        if self.w <= 0 or self.h <= 0:
            raise ValueError("the box has no size: w and h must be above zero")
        if self.as_box().intersection(Box(0, 0, 1, 1)).area == 0:
            raise ValueError("the box is outside the frame")
        return self

    def as_box(self) -> Box:
        return Box(self.x, self.y, self.w, self.h)


class Point(Typed):
    """Fractions of the frame, from its top-left corner."""

    x: float
    y: float

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(self.x, self.y) > 1 + _OVERHANG:
            raise ValueError(f"the point {_PIXELS}")
        if not (0 <= self.x <= 1 and 0 <= self.y <= 1):
            raise ValueError("the point is outside the frame")
        return self


class Command(Typed):
    """A command with no arguments."""

    request_id: (
        Annotated[int, Field(strict=True)] | Annotated[str, Field(max_length=128)] | None
    ) = None
    """Echoed in the reply. A command whose id was seen lately is answered but not run again."""


class Select(Command):
    """Follow someone. Give exactly one of box, point, candidate, name and next."""

    box: FractionBox | None = None
    point: Point | None = None
    candidate: int | None = None
    name: Name | None = None
    next: bool = False
    """The next candidate to the right of the target, and then round again."""
    frame: int | None = Field(default=None, ge=0)
    """The picture that box or point refers to, up to 10 s old; by default the newest."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        ways = (self.box, self.point, self.candidate, self.name, self.next or None)
        if sum(way is not None for way in ways) != 1:
            raise ValueError("give exactly one of box, point, candidate, name and next")
        return self


class AddView(Command):
    """Teach the tracker another look of its target; by default, the present one."""

    box: FractionBox | None = None
    frame: int | None = Field(default=None, ge=0)


class Move(Command):
    """Drive by hand. Positive is right, up and in; all zeros ends the move."""

    pan: Speed = 0
    tilt: Speed = 0
    zoom: Speed = 0
    duration_s: float = Field(default=0.5, gt=0, le=10)


class Preset(Command):
    """Recall, save or clear one of the camera's presets."""

    number: int = Field(ge=0, le=255)
    action: Literal["recall", "save", "clear"] = "recall"
    name: Name | None = None
    """For `save`. Without one the preset keeps the name that it had."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name is not None and self.action != "save":
            raise ValueError('a name goes with the action "save"')
        return self


class SaveTarget(Command):
    """Store how the present target looks, under a name."""

    name: Name
    face: bool = False
    """Also store the face's description. Without this no face is stored."""


class ForgetTarget(Command):
    """Erase a saved target."""

    name: Name


class DrawnZone(Typed):
    """A zone as drawn on a picture."""

    name: Name
    kind: ZoneKind
    box: FractionBox
    frame: int | None = Field(default=None, ge=0)
    preset: int | None = Field(default=None, ge=0, le=255)


class Set(Command):
    """Change framing, automatic start or zones; changes survive a restart."""

    style: Literal["smooth", "locked", "stepped"] | None = None
    zoom: Literal["auto", "off"] | None = None
    shot: Literal["close", "medium", "full", "wide"] | None = None
    pan_only: bool | None = None
    framing: dict[str, Any] = Field(default_factory=dict, max_length=64)
    """Any keys of the [framing] table; the four above are shorthand."""
    people: dict[str, Any] = Field(default_factory=dict, max_length=64)
    """`auto_start` and `restart_after_s` of the [people] table."""
    zones: tuple[Zone, ...] | None = Field(default=None, max_length=MAX_ZONES)
    """Replaces all zones."""
    add_zone: DrawnZone | None = None
    """Replaces a zone of the same name."""
    remove_zone: Name | None = None
    tracking: bool | None = None
    """False is `pause` and true is `resume`, for switches that have one command topic."""
    reset: bool = False
    """First go back to the settings file."""


class Handoff(Command):
    """Ask other cameras to pick up the present target."""

    to: Annotated[tuple[DeviceId, ...], Field(max_length=32)] | DeviceId | None = None
    """By default the configured neighbours."""


class SetTally(Command):
    """Say whether the camera is on air (`program`), where it makes no fast move."""

    state: TallyState


class ChangeBooking(Command):
    """Start or end a booking, as the calendar does."""

    action: Literal["start", "end"]
    title: Annotated[str, Field(max_length=200)] | None = None
    duration_s: float | None = Field(default=None, gt=0, le=86_400)


class AskHistory(Command):
    """Ask for the figures of the last days' bookings."""

    days: int = Field(default=7, ge=1, le=366)


VERBS: dict[str, type[Command]] = {
    "select": Select,
    "add_view": AddView,
    "release": Command,
    "pause": Command,
    "resume": Command,
    "move": Move,
    "stop": Command,
    "home": Command,
    "preset": Preset,
    "standby": Command,
    "wake": Command,
    "booking": ChangeBooking,
    "history": AskHistory,
    "snapshot": Command,
    "save_target": SaveTarget,
    "forget_target": ForgetTarget,
    "set": Set,
    "handoff": Handoff,
    "tally": SetTally,
}


def _nested_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    parts = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_nested_deeper(part, levels - 1) for part in parts)


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise InputError("the payload gives a key twice")
    return fields


def bare_argument(verb: str) -> str | None:
    """The field that a value without a key is for."""
    needed = [key for key, field in VERBS[verb].model_fields.items() if field.is_required()]
    return needed[0] if len(needed) == 1 else {"select": "name", "handoff": "to"}.get(verb)


def _bare_fields(verb: str, text: str) -> dict[str, Any] | None:
    """Dashboard buttons send a word, a number or the time. None if the verb cannot take that."""
    if text.startswith('"'):
        with contextlib.suppress(ValueError):
            text = json.loads(text)
    if VERBS[verb] in (Command, AddView) or (verb == "handoff" and _PRESS.fullmatch(text)):
        return {}
    key = bare_argument(verb)
    return {key: text} if key and "\n" not in text else None  # more lines are wrapped JSON


def read_payload(payload: bytes, verb: str | None = None) -> dict[str, Any]:
    """Given the verb, a payload that is not a JSON object may stand for one."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"the payload has {len(payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
    text = decode(payload, "the payload").strip().rstrip("\0") or "{}"
    is_bare = not text.startswith(("{", "["))
    if verb is not None and is_bare and (bare := _bare_fields(known_verb(verb), text)) is not None:
        return bare
    too_deep = InputError(f"the payload is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        fields = json.loads(text, object_pairs_hook=_no_repeats)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"the payload is not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise InputError("the payload must be a JSON object, such as {}")
    if _nested_deeper(fields, MAX_NESTING):
        raise too_deep
    return fields


def known_verb(verb: str) -> str:
    verb = respell(verb, VERBS)
    if verb not in VERBS:
        raise InputError(f"unknown verb {verb[:60]!r}; {suggestion(verb, VERBS)}")
    return verb


def parse_command(verb: str, fields: dict[str, Any]) -> Command:
    try:
        return VERBS[known_verb(verb)].model_validate(fields)
    except ValidationError as error:
        raise InputError(explain(error)) from None
