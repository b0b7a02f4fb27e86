"""The calendar from a real server and from a file, read by the real child process."""

import asyncio
import base64
import ssl
import subprocess

import pytest
from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.root import ScheduleSettings
from edgetrack.timetable import ical, reader
from edgetrack.timetable.calendar import FETCH_EVERY_S, FILE_NAME, RETRY_S, Calendar, job_for
from tests.support.calendars import CalendarServer, calendar, event

NOW_S = 1_806_000_000
ONE = calendar(event("One", NOW_S + 3600, NOW_S + 7200))


def job(source, folder, now_s=NOW_S, **more):
    return job_for(ScheduleSettings(calendar=source, **more), folder / "edgetrack.toml", now_s)


def titles(kept):
    return [each.title for each in kept.events]


def test_the_last_good_calendar_outlasts_its_server_and_a_restart(tmp_path, caplog):
    with CalendarServer(ONE) as server:
        kept = Calendar(tmp_path)

        def refresh(after_s):
            asyncio.run(kept.refresh(job(server.url, tmp_path), NOW_S + after_s))

        assert kept.events is None
        refresh(0)
        written = (tmp_path / FILE_NAME).stat()
        server.status = None
        refresh(FETCH_EVERY_S - 1)
        assert (titles(kept), kept.problem, len(server.requests)) == (["One"], None, 1)
        kept = Calendar(tmp_path)
        refresh(FETCH_EVERY_S)
        assert titles(kept) == ["One"] and "last good copy stays in force" in kept.problem
        server.status = 200
        refresh(FETCH_EVERY_S + RETRY_S)
        refresh(3 * FETCH_EVERY_S)
        assert titles(kept) == ["One"] and len(server.requests) == 4
        assert kept.problem is None and (tmp_path / FILE_NAME).stat().st_ino == written.st_ino
    assert "cannot get the calendar" in caplog.text
    assert server.KEY not in caplog.text + (tmp_path / FILE_NAME).read_text()


def test_a_file_beside_the_settings_is_read_again_when_it_changes(tmp_path):
    kept, wanted = Calendar(tmp_path / "state"), job("hall-a.ics", tmp_path)
    asyncio.run(kept.refresh(wanted, NOW_S))
    assert kept.events == [] and "No such file" in kept.problem
    (tmp_path / "hall-a.ics").write_bytes(ONE)
    asyncio.run(kept.refresh(wanted, NOW_S + 1))
    assert (titles(kept), kept.problem) == (["One"], None)


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (404, CalendarServer.KEY.encode(), "404: the address is wrong"),
        (401, b"", "user name and password"),
        (None, b"", "broken off"),
        (200, b"<html>" + CalendarServer.KEY.encode(), "web page"),
        (200, b"X" * (reader.MAX_BYTES + 1), "limit of 8 MB"),
    ],
    ids=range(5),
)
def test_a_failure_names_its_cause_and_never_the_address(tmp_path, status, body, cause):
    with CalendarServer(body) as server, pytest.raises(EdgetrackError, match=cause) as refusal:
        server.status = status
        reader.read(job(server.url.replace("//", "//av:hunter2@"), tmp_path))
    assert (
        server.requests[0]["Authorization"] == f"Basic {base64.b64encode(b'av:hunter2').decode()}"
    )
    assert server.KEY not in str(refusal.value) and "hunter2" not in str(refusal.value)


def test_an_address_with_no_scheme_or_a_wrong_one_is_not_shown(tmp_path):
    with pytest.raises(EdgetrackError) as refusal:
        reader.read(job("calendar.invalid/s3cret/basic.ics", tmp_path))
    assert "s3cret" not in str(refusal.value)
    with pytest.raises(ValidationError, match="http, https or webcal"):
        ScheduleSettings(calendar="ftp://calendar.invalid/a.ics")
    assert "s3cret" not in ScheduleSettings(calendar="https://a.invalid/s3cret").model_dump_json()


def test_webcal_is_https_and_its_certificate_is_checked(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "ca.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=calendar"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*make.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with CalendarServer(ONE, context) as server:
        address = server.url.replace("https", "webcal")
        with pytest.raises(EdgetrackError, match=r"not trusted.*schedule\.ca_file"):
            reader.read(job(address, tmp_path))
        assert not server.requests
        assert titles(reader.read(job(address, tmp_path, ca_file=certificate))) == ["One"]


def test_a_calendar_that_differs_only_in_its_stamps_is_not_worked_out_again(tmp_path):
    digest, wanted = "", job("a.ics", tmp_path)
    for title, stamp, is_read in [("A", 1, True), ("A", 2, False), ("B", 2, True)]:
        lines = event(title, NOW_S, NOW_S + 60, f"DTSTAMP:2027010{stamp}T000000Z")
        (tmp_path / "a.ics").write_bytes(calendar(lines))
        reading = reader.read(wanted, digest)
        assert (reading.events is not None) == is_read
        digest = reading.digest
    assert reader.read(job("a.ics", tmp_path, NOW_S + 86_400), digest).events


def test_a_recurrence_that_would_take_hours_is_cut_off(tmp_path, monkeypatch):
    monkeypatch.setattr(ical, "SERIES_S", 0.2)
    every = ",".join(map(str, range(60)))
    rule = f"RRULE:FREQ=HOURLY;BYMINUTE={every};BYSECOND={every}"
    (tmp_path / "a.ics").write_bytes(calendar(event("Old", 0, 60, rule)))
    with pytest.raises(EdgetrackError, match="event 'Old' take more than the limit"):
        reader.read(job("a.ics", tmp_path))
