"""Turns the messages of many devices into one ranked list. No I/O; the caller gives the time."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeVar, get_args

from pydantic import Field

from edgetrack.telemetry.messages import Health, Info, Message, Stamped, Status

TOPICS = ("availability", "info", "state", "health")
SILENT_AFTER_S = 16.0
"""Three missed health messages. Shorter finds a cut cable sooner and flickers on poor links."""
HOT_C = 80.0
"""Where small ARM boards start to throttle."""
SLOW_FPS = 10.0
SLOW_STEP, SLOW_FINDER_S = 3, 12.0
"""The last step of `slowdown`, and a wait for the finder in which a speaker can be lost."""
RESTARTING_FOR_S = 600.0
"""How long a restart keeps a device near the top."""
MAX_DEVICES = 100_000
MAX_MESSAGE_BYTES = 4096
MAX_ID_LETTERS = 64

Condition = Literal[
    "offline",
    "silent",
    "camera_down",
    "ptz_silent",
    "unreadable",
    "unhealthy",
    "restarting",
    "hot",
    "slow",
    "waiting",
    "ok",
]
"""Worst first."""
RANK: dict[str, int] = {name: rank for rank, name in enumerate(get_args(Condition))}


class Row(Message):
    """One device. State and health are null while it is offline or silent."""

    id: str
    online: bool
    condition: Condition
    """The worst thing that is true of it."""
    info: Info | None
    state: Status | None
    health: Health | None
    health_age_s: float | None


class Report(Stamped):
    """What `edgetrack fleet --json` prints."""

    schema_version: int = Field(default=1, alias="schema")
    ignored_messages: int
    """Messages that were too large or not what their topic should carry."""
    devices: list[Row]
    """Worst first."""


def _is_slow(health: Health) -> bool:
    starved = health.slowdown >= SLOW_STEP or (health.finder_age_s or 0) >= SLOW_FINDER_S
    return not health.standby and (starved or health.fps < SLOW_FPS)


@dataclass(slots=True)
class _Member:
    expected_since_s: float
    offline: bool = False
    unreadable: bool = False
    info: Info | None = None
    status: Status | None = None
    health: Health | None = None
    health_at_s: float | None = None
    restarted_at_s: float | None = None

    def take_health(self, health: Health, now_s: float) -> None:
        old = self.health
        if old and (health.restarts > old.restarts or health.uptime_s < old.uptime_s):
            self.restarted_at_s = now_s
        self.health, self.health_at_s, self.expected_since_s = health, now_s, now_s
        # Health is proof of life, even if a will from an older connection came after `online`.
        self.offline = self.unreadable = False

    def is_current(self) -> bool:
        return self.health_at_s is not None and self.health_at_s >= self.expected_since_s

    def condition(self, now_s: float) -> Condition:
        if self.offline:
            return "offline"
        if now_s - self.expected_since_s > SILENT_AFTER_S:
            return "silent"
        if self.unreadable:
            return "unreadable"
        if self.health is None or not self.is_current():
            return "waiting"
        health, restarted_s = self.health, self.restarted_at_s
        checks: tuple[tuple[Condition, bool], ...] = (
            ("camera_down", not health.camera_ok),
            ("ptz_silent", not health.ptz_ok),
            ("unhealthy", not health.ok),
            ("restarting", restarted_s is not None and now_s - restarted_s < RESTARTING_FOR_S),
            ("hot", (health.temperature_c or 0) >= HOT_C),
            ("slow", _is_slow(health)),
        )
        return next((name for name, true in checks if true), "ok")


_M = TypeVar("_M", bound=Message)


def _read(model: type[_M], payload: bytes) -> _M:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise ValueError("too large")
    message = model.model_validate_json(payload)
    # Written so that NaN fails too.
    if any(isinstance(value, int | float) and not abs(value) < 1e18 for _, value in message):
        raise ValueError("a number is out of range")
    return message


class Fleet:
    def __init__(self, prefix: str, expected: Iterable[str] = ()) -> None:
        """An expected device is offline until it is heard of."""
        self._prefix = prefix
        self._members = {device: _Member(0, offline=True) for device in expected}
        self.ignored_messages = 0

    def take(self, topic: str, payload: bytes, retained: bool, now_s: float) -> None:
        """Anything may come from a broker; what makes no sense is counted and dropped."""
        device, _, kind = topic.removeprefix(f"{self._prefix}/").partition("/")
        if not payload and kind in TOPICS:
            # Clearing the retained messages is how a device is retired.
            if kind == "availability":
                self._members.pop(device, None)
            return
        member = self._members.get(device)
        try:
            if member is None:
                if not 0 < len(device) <= MAX_ID_LETTERS or len(self._members) >= MAX_DEVICES:
                    raise ValueError("no place for this id")
                member = _Member(now_s)
            self._apply(member, kind, payload, retained, now_s)
        except ValueError:
            self.ignored_messages += 1
            if member is not None and kind == "health" and not retained:
                member.unreadable, member.expected_since_s = True, now_s
        else:
            self._members[device] = member

    @staticmethod
    def _apply(member: _Member, kind: str, payload: bytes, retained: bool, now_s: float) -> None:
        if kind == "availability" and payload in (b"online", b"offline"):
            if member.offline and payload == b"online":
                member.expected_since_s = now_s
            member.offline = payload == b"offline"
        elif kind == "info":
            member.info = _read(Info, payload)
        elif kind == "state":
            member.status = _read(Status, payload)
        elif kind == "health" and not retained:
            member.take_health(_read(Health, payload), now_s)
        else:
            raise ValueError("not a message of a device")

    def reconnected(self, now_s: float) -> None:
        """The time without a broker is no device's silence."""
        for member in self._members.values():
            member.expected_since_s = now_s

    def undescribed(self) -> list[str]:
        """The devices whose retained `info` has not come."""
        return [device for device, member in self._members.items() if member.info is None]

    def all_heard(self) -> bool:
        return all(each.offline or each.is_current() for each in self._members.values())

    def report(self, now_s: float) -> Report:
        rows = []
        for device, member in self._members.items():
            condition = member.condition(now_s)
            online = condition not in ("offline", "silent")
            heard_s = member.health_at_s
            rows.append(
                Row(
                    id=device,
                    online=online,
                    condition=condition,
                    info=member.info,
                    state=member.status if online else None,
                    health=member.health if online and member.is_current() else None,
                    health_age_s=None if heard_s is None else round(now_s - heard_s, 1),
                )
            )
        rows.sort(key=lambda row: (RANK[row.condition], row.id))
        return Report(ignored_messages=self.ignored_messages, devices=rows)
