"""From iCalendar text to the events of one room."""

import hashlib
import re
import signal
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, time, timedelta

import icalendar
import recurring_ical_events
from icalendar import Component

from edgetrack.core.errors import InputError
from edgetrack.core.text import decode
from edgetrack.timetable.bookings import Occurrence, plain

MAX_EVENTS = 5000
SERIES_S = 3.0
"""The processor time allowed for one event's recurrences. Ten years of a daily one take 0.03 s."""
MAX_TITLE_LETTERS = 200
_TIMES = ("DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE", "RECURRENCE-ID")
_CANCELLED = re.compile(r"cancell?ed:", re.IGNORECASE)
"""Outlook may say so in the title alone."""
_FOLD = re.compile(rb"\r?\n[ \t]")


class _TimeIsUp(BaseException):
    """No `except Exception` in a library can swallow it."""


@contextmanager
def _in_time(title: str) -> Iterator[None]:
    def time_is_up(*_: object) -> None:
        raise _TimeIsUp

    signal.signal(signal.SIGVTALRM, time_is_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, SERIES_S)
    try:
        yield
    except _TimeIsUp:
        raise InputError(
            f"the recurrences of the calendar's event {title!r} take more than the limit of "
            f"{SERIES_S:g} s to work out"
        ) from None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _title(event: Component) -> str:
    return plain(event.get("SUMMARY", ""))[:MAX_TITLE_LETTERS]


def _seconds(event: Component, name: str) -> float:
    return float(event.decoded(name).timestamp())


def parse(data: bytes) -> list[Component]:
    """The calendars in it; files that were joined hold several."""
    # Some servers fold a line in the middle of a letter.
    text = decode(_FOLD.sub(b"", data), "the calendar")
    text = "\n".join(line.rstrip() for line in text.strip().split("\n"))
    if not text.upper().startswith("BEGIN:VCALENDAR"):
        what = "a web page, perhaps for logging in" if text.startswith("<") else "not iCalendar"
        raise InputError(f"the calendar is {what if text else 'empty'}")
    if not text.upper().endswith("END:VCALENDAR"):
        raise InputError("the calendar is cut short")
    try:
        with warnings.catch_warnings(action="ignore"):
            calendars = Component.from_ical(text.encode(), multiple=True)
    except Exception as error:  # it raises many kinds on text that it cannot follow
        raise InputError(f"the calendar is damaged: {plain(error)[:100]}") from None
    if not calendars:
        raise InputError("the calendar is damaged: a BEGIN has no END")
    return calendars


def _is_here(event: Component, location: str) -> bool:
    return plain(location).casefold() in plain(event.get("LOCATION", "")).casefold()


def _series(calendar: Component) -> Iterator[list[Component]]:
    """Each event with its exceptions, which keep the title and place that they do not change."""
    by_uid: dict[object, list[Component]] = defaultdict(list)
    for event in calendar.walk("VEVENT"):
        by_uid[str(event.get("UID", "")) or id(event)].append(event)
    for series in by_uid.values():
        first = next((each for each in series if "RECURRENCE-ID" not in each), series[0])
        for event in series:
            event.update(
                {k: first[k] for k in ("SUMMARY", "LOCATION") if k in first.keys() - event}
            )
        yield series


def _check(event: Component) -> None:
    for name, _ in event.errors:
        if name in _TIMES:
            raise ValueError(f"its {name} is wrong")
    if "DTSTART" not in event:
        raise ValueError("it has no DTSTART")
    for written in filter(None, map(event.get, ("DTSTART", "DTEND"))):
        zone = written.params.get("TZID")
        if zone and isinstance(written.dt, datetime) and written.dt.tzinfo is None:
            raise ValueError(f"its time zone {plain(zone)[:60]!r} is unknown")
    rules = event.get("RRULE", [])
    for rule in rules if isinstance(rules, list) else [rules]:
        if {"SECONDLY", "MINUTELY"} & {str(each).upper() for each in rule.get("FREQ", [])}:
            raise InputError(
                f"the calendar's event {_title(event)!r} recurs by the minute or second; "
                "the limit is hourly"
            )


def _books(event: Component) -> bool:
    start, end = event.decoded("DTSTART"), event.decoded("DTEND")
    if not (isinstance(start, datetime) and isinstance(end, datetime)):
        return False
    all_day = start.time() == end.time() == time() and end > start
    return not (
        all_day
        or str(event.get("X-MICROSOFT-CDO-ALLDAYEVENT")).upper() == "TRUE"
        or str(event.get("STATUS")).strip().upper() == "CANCELLED"
        or _CANCELLED.match(_title(event))
    )


def _occurrences(
    calendar: Component, series: list[Component], span: tuple[datetime, datetime]
) -> Iterator[tuple[Component, str]]:
    """With their keys. A series is expanded alone, so that a broken one spoils no other."""
    for event in series:
        _check(event)
    alone = icalendar.Calendar(calendar)
    alone.subcomponents = series
    recurs = any(name in each for each in series for name in ("RRULE", "RDATE", "RECURRENCE-ID"))
    with _in_time(_title(series[0])):
        found = recurring_ical_events.of(alone).between(*span)
    for each in found:
        is_one_of_many = recurs or "UID" not in each
        which = each.get("RECURRENCE-ID", each["DTSTART"]).to_ical() if is_one_of_many else b""
        yield each, hashlib.sha256(repr((str(each.get("UID")), which)).encode()).hexdigest()[:12]


def events_in(
    calendars: list[Component], location: str, from_s: float, until_s: float
) -> tuple[list[Occurrence], list[str]]:
    """The events in order, and what is wrong with those that had to be left out.

    A time with no zone is the box's local time.
    """
    start = datetime.fromtimestamp(from_s, UTC)
    span = (start, start + timedelta(seconds=until_s - from_s))
    events: set[Occurrence] = set()
    faults = []
    for calendar in calendars:
        if str(calendar.get("METHOD")).upper() == "CANCEL":
            continue
        for series in _series(calendar):
            if not any(_is_here(each, location) for each in series):
                continue
            try:
                events.update(
                    Occurrence(_seconds(e, "DTSTART"), _seconds(e, "DTEND"), _title(e), key)
                    for e, key in _occurrences(calendar, series, span)
                    if _is_here(e, location) and _books(e)
                )
            except (InputError, MemoryError):
                raise
            except Exception as error:  # the libraries raise many kinds on a wrong event
                faults.append(f"{_title(series[0])!r} is left out: {plain(error)[:100]}")
            if len(events) > MAX_EVENTS:
                raise InputError(
                    f"the calendar has more than the limit of {MAX_EVENTS} events in "
                    f"{(until_s - from_s) / 86_400:.0f} days; name this room in schedule.location"
                )
    return sorted(events), faults
