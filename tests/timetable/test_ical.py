"""The fixtures were written for these tests, in the form of each program's export."""

import random
from datetime import datetime
from pathlib import Path

import pytest

from edgetrack.core.errors import InputError
from edgetrack.timetable import ical
from tests.support.calendars import calendar

FIXTURES = Path(__file__).parents[1] / "fixtures/calendars"
ALGEBRA = "Algebra, with Dr Müller"


def at(text):
    return datetime.fromisoformat(f"2027-{text}").timestamp()


def read(data, location=""):
    return ical.events_in(ical.parse(data), location, at("03-20T00:00Z"), at("06-20T00:00Z"))


def bookings(data, location=""):
    events, faults = read(data, location)
    assert not faults
    return [each[:3] for each in events]


EXPECTED = [
    (at("03-23T09:00+01"), at("03-23T10:30+01"), ALGEBRA),
    (at("03-30T09:00+02"), at("03-30T10:30+02"), ALGEBRA),
    (at("03-30T10:30+02"), at("03-30T12:00+02"), "Optics"),
    (at("04-02T14:00+02"), at("04-02T15:30+02"), ALGEBRA),
    (at("04-08T09:00+02"), at("04-08T10:30+02"), ALGEBRA),
]
ONE = ["UID:1", "SUMMARY:One", "DTSTART:20270401T090000Z", "DTEND:20270401T100000Z"]


@pytest.mark.parametrize("program", ["outlook", "google", "nextcloud", "opencast"])
def test_each_programs_calendar_gives_the_same_bookings(program):
    assert bookings((FIXTURES / f"{program}.ics").read_bytes(), "Hall A") == EXPECTED


@pytest.mark.parametrize(
    "resave",
    [
        lambda data: data.replace(b"\r\n", b"\n"),
        lambda data: data.replace(b"\r\n", b"\r"),
        lambda data: b"\xef\xbb\xbf\r\n" + data + b"\r\n\r\n",
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.replace(b"\xc3\xbc", b"\xc3\r\n \xbc"),
        lambda data: data.replace("ü".encode(), "u\u0308".encode()),
        lambda data: data + data,
        lambda data: data.replace(b"\r\n ", b"").replace(b"\r\n", b" \t\r\n"),
        lambda data: data[: data.index(b"BEGIN:VTIMEZONE")] + data[data.index(b"BEGIN:VEVENT") :],
    ],
)
def test_a_calendar_as_people_save_it_reads_like_a_clean_one(resave):
    assert bookings(resave((FIXTURES / "outlook.ics").read_bytes()), "hall a") == EXPECTED


def test_a_zone_that_only_the_file_defines_is_used():
    data = (FIXTURES / "outlook.ics").read_bytes().replace(b"W. Europe Standard", b"Customized")
    assert bookings(data, "Hall A") == EXPECTED


def test_an_exception_can_move_a_lecture_to_another_room_and_keeps_what_it_does_not_say():
    daily = [*ONE, "LOCATION:Hall A", "RRULE:FREQ=DAILY;COUNT=3"]

    def moved(day, *more):
        times = f"DTSTART:202704{day}T120000Z", f"DTEND:202704{day}T130000Z"
        return ["UID:1", f"RECURRENCE-ID:202704{day}T090000Z", *times, *more]

    data = calendar(daily, moved("02", "LOCATION:Hall B"), moved("03"))
    here = [(at("04-01T09:00Z"), "One"), (at("04-03T12:00Z"), "One")]
    assert [(start, title) for start, _, title in bookings(data, "Hall A")] == here
    assert [start for start, *_ in bookings(data, "Hall B")] == [at("04-02T12:00Z")]


def test_a_key_outlasts_a_move_and_tells_occurrences_apart():
    later = [each.replace("T09", "T08") for each in ONE]
    assert read(calendar(ONE))[0][0].key == read(calendar(later))[0][0].key
    assert len({each.key for each in read(calendar([*ONE, "RRULE:FREQ=DAILY;COUNT=5"]))[0]}) == 5
    assert len({each.key for each in read(calendar(ONE[1:], later[1:]))[0]}) == 2


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["DTSTART;TZID=Mars/Olympus:20270401T090000"], "time zone 'Mars/Olympus' is unknown"),
        (["DTSTART:tomorrow"], "DTSTART is wrong"),
        (["DTEND:20270401T090000Z"], "no DTSTART"),
        (["DTSTART:20270401T090000Z", "RRULE:FREQ=SOMETIMES"], ""),
    ],
)
def test_a_broken_event_is_named_and_spoils_no_other(lines, cause):
    events, faults = read(calendar(["UID:2", "SUMMARY:Two", *lines], ONE))
    assert [each.title for each in events] == ["One"]
    assert len(faults) == 1 and "'Two'" in faults[0] and cause in faults[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><title>Sign in</title>", "web page"),
        (b"Subject,Start Date\n", "not iCalendar"),
        (calendar(ONE)[:-30], "cut short"),
        (calendar([*ONE, "RRULE:FREQ=SECONDLY"]), "the limit is hourly"),
        (calendar([*ONE, "RRULE:FREQ=HOURLY;BYMINUTE=0,20,40"]), "limit of 5000 events"),
    ],
)
def test_what_is_no_usable_calendar_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_a_title_stays_one_line_of_text():
    title = bookings(calendar(["SUMMARY:<b>a\\nb\x1b[2J" + "c" * 500, *ONE[2:]]))[0][2]
    assert title.startswith("<b>a b [2Jc") and len(title) == ical.MAX_TITLE_LETTERS


def test_damage_is_refused_or_read_but_never_a_crash():
    chance, lines = random.Random(0), (FIXTURES / "google.ics").read_bytes().split(b"\r\n")
    outcomes = set()
    for _ in range(150):
        damaged, index = list(lines), chance.randrange(len(lines))
        damaged[index] = chance.choice([b"", lines[index][:-3], chance.choice(lines)])
        try:
            outcomes.add("part" if read(b"\r\n".join(damaged))[1] else "whole")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"whole", "part", "refused"}
