"""The figures on disk: one small file a day, so that a booking's end rewrites little."""

import contextlib
import logging
import os
import time
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, Field, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.model import explain
from edgetrack.telemetry.history import MAX_DAYS, History, Record
from edgetrack.timetable.account import rounded
from edgetrack.timetable.bookings import Bookings

log = logging.getLogger(__name__)
FOLDER, PRESENT_FILE = "history", "booking.json"
MAX_A_DAY = 100
"""Beyond this, the day's shortest bookings give way."""
DAY_S = 86_400
BookingAction = Literal["resume", "wake", "greet", "standby", "home", "stay"]
"""`greet` forgets the last speaker and goes home."""
_VERSION = 1
_M = TypeVar("_M", bound=BaseModel)


class Present(BaseModel):
    """What is under way, as of `saved_s`."""

    saved_s: float = 0.0
    bookings: Bookings = Field(default_factory=Bookings)
    idle: Literal["standby", "home", "stay"] | None = None
    """How the camera was put to rest."""
    owed: list[BookingAction] = []
    booking: Record | None = None
    day: Record | None = None


class _Day(BaseModel):
    bookings: list[Record] = []


def _load(path: Path, kind: str, model: type[_M]) -> _M:
    if not os.path.lexists(path):
        return model()
    try:
        return model.model_validate(storage.load(path, kind, _VERSION))
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {explain(error)}") from None


def _load_to_rewrite(path: Path, kind: str, model: type[_M]) -> _M:
    try:
        return _load(path, kind, model)
    except InputError as error:
        log.error("%s; it is kept as %s.unreadable", error, path.name)
        with contextlib.suppress(OSError):
            path.replace(path.with_name(f"{path.name}.unreadable"))
        return model()


def load_present(state_dir: Path) -> Present:
    return _load_to_rewrite(state_dir / PRESENT_FILE, "booking", Present)


def save_present(state_dir: Path, present: Present) -> None:
    storage.save(state_dir / PRESENT_FILE, "booking", _VERSION, present.model_dump(mode="json"))


def _file_name(time_s: float) -> str:
    return time.strftime("%Y-%m-%d.json", time.gmtime(max(0.0, time_s)))


def _days(state_dir: Path) -> list[Path]:
    return sorted((state_dir / FOLDER).glob("????-??-??.json"))


def keep(state_dir: Path, record: Record) -> None:
    """Keeping a record again replaces it, as after a power cut just behind a booking's end."""
    path = state_dir / FOLDER / _file_name(record.started)
    kept = _load_to_rewrite(path, "history", _Day).bookings
    kept = [each for each in kept if (each.kind, each.started) != (record.kind, record.started)]
    if len(kept) >= MAX_A_DAY:
        kept.remove(min(kept, key=lambda each: each.duration_s))
    storage.save(path, "history", _VERSION, _Day(bookings=[*kept, record]).model_dump(mode="json"))
    # By their number and not by their age, so that a wrong clock erases nothing.
    for old in _days(state_dir)[: -MAX_DAYS - 1]:
        with contextlib.suppress(OSError):
            old.unlink()


def read(state_dir: Path, days: int, now_s: float, present: Present | None = None) -> History:
    """With what is under way: `present`, or else what was last saved of it."""
    since_s, records = now_s - days * DAY_S, {}
    try:
        present = present or _load(state_dir / PRESENT_FILE, "booking", Present)
    except InputError as error:
        log.warning("%s", error)
    for record in filter(None, (present.booking, present.day) if present else ()):
        records[record.kind, record.started] = rounded(record)
    for path in _days(state_dir):
        try:
            if path.name >= _file_name(since_s - 2 * DAY_S):
                for record in _load(path, "history", _Day).bookings:
                    records[record.kind, record.started] = record
        except InputError as error:
            log.warning("%s", error)
    return History.of(days, [each for each in records.values() if (each.ended or now_s) > since_s])
