"""Keeps a room's events up to date, and the last good ones across restarts."""

import asyncio
import contextlib
import logging
import os
import sys
import time
from pathlib import Path

from pydantic import BaseModel, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.root import ScheduleSettings
from edgetrack.timetable.bookings import Occurrence
from edgetrack.timetable.history import DAY_S

log = logging.getLogger(__name__)
FILE_NAME = "calendar.json"
AHEAD_DAYS = 90
"""So long can the room go on without its calendar. More makes the stored copy larger."""
FETCH_EVERY_S, RETRY_S = 300.0, 60.0
"""Shorter learns of a late change sooner; each reading takes about half a second of a core."""
READING_S = 240.0
"""For the largest calendar on a small box."""
_KIND, _VERSION = "calendar", 1


class CalendarJob(BaseModel):
    source: str
    location: str
    ca_file: Path | None
    from_s: float
    until_s: float

    @property
    def is_address(self) -> bool:
        return "://" in self.source


class CalendarReading(BaseModel):
    events: list[Occurrence] | None = None
    """None if the calendar could not be used at all, or has not changed."""
    problem: str | None = None
    digest: str = ""


def job_for(schedule: ScheduleSettings | None, config: Path, now_s: float) -> CalendarJob | None:
    """It stays the same all day, and so does the stored copy."""
    if schedule is None or schedule.calendar is None:
        return None
    source, today_s = schedule.calendar.get_secret_value(), now_s // DAY_S * DAY_S
    return CalendarJob(
        source=source if "://" in source else str(config.parent / os.path.expanduser(source)),  # noqa: PTH111
        location=schedule.location,
        ca_file=schedule.ca_file,
        from_s=today_s - DAY_S,
        until_s=today_s + AHEAD_DAYS * DAY_S,
    )


async def read(job: CalendarJob, known: str = "") -> CalendarReading:
    """A calendar with the `known` digest is not worked out again; a large one takes a minute."""
    try:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "edgetrack.timetable.reader", known),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except OSError as error:
        return CalendarReading(problem=f"cannot start to read the calendar: {error.strerror}")
    try:
        async with asyncio.timeout(READING_S):
            said, _ = await child.communicate(job.model_dump_json().encode())
        return CalendarReading.model_validate_json(said)
    except TimeoutError:
        return CalendarReading(
            problem=f"the calendar takes more than the limit of {READING_S:g} s to read"
        )
    except ValidationError:
        return CalendarReading(
            problem=f"reading the calendar crashed, with status {child.returncode}"
        )
    finally:
        with contextlib.suppress(ProcessLookupError):
            child.kill()


def _edition(job: CalendarJob) -> tuple[int, ...] | None:
    """Changes when a file does."""
    with contextlib.suppress(OSError, ValueError):
        if not job.is_address:
            found = Path(job.source).stat()
            return found.st_ino, found.st_size, found.st_ctime_ns
    return None


class Calendar:
    def __init__(self, state_dir: Path) -> None:
        self.events: list[Occurrence] | None = None
        """None until there is a stored copy, or a first reading has ended."""
        self.problem: str | None = None
        self._path = state_dir / FILE_NAME
        self._stored: list[Occurrence] | None = None
        self._asked: object = None
        self._tried_s = 0.0
        self._last_good = CalendarReading()
        with contextlib.suppress(EdgetrackError, ValidationError):  # it will be read again
            stored = CalendarReading.model_validate(storage.load(self._path, _KIND, _VERSION))
            self.events = self._stored = stored.events

    def expire(self) -> None:
        self._asked = None

    async def refresh(self, job: CalendarJob | None, now_s: float) -> None:
        """Call it often: it reads only when that is due."""
        if job is None:
            self.problem = self._asked = None
            return
        asked = (job, await asyncio.to_thread(_edition, job))
        wait_s = FETCH_EVERY_S if job.is_address else DAY_S
        if self.problem and (job.is_address or asked[1] is None):
            wait_s = RETRY_S
        if asked == self._asked and abs(now_s - self._tried_s) < wait_s:
            return
        self._asked, self._tried_s = asked, now_s
        reading = await read(job, self._last_good.digest)
        if reading.digest and reading.events is None:
            reading = self._last_good
        if reading.events is None:
            self.events = self.events or []
            self._complain(f"{reading.problem}; {self._what_holds(now_s)}")
            return
        if reading.events != self.events:
            log.info("the calendar has %d events for this room", len(reading.events))
        self._last_good, self.events, problem = reading, reading.events, reading.problem
        try:
            if self.events != self._stored:
                content = {"events": self.events}
                await asyncio.to_thread(storage.save, self._path, _KIND, _VERSION, content)
                self._stored = self.events
        except EdgetrackError as error:
            problem = f"{error}; the calendar will have to be read again after a restart"
        self._complain(problem)

    def _what_holds(self, now_s: float) -> str:
        last_s = max((each.end_s for each in self.events or ()), default=0.0)
        if last_s <= now_s:
            return "no further booking is known"
        day = time.strftime("%Y-%m-%d", time.localtime(last_s))
        return f"the last good copy stays in force, with bookings until {day}"

    def _complain(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem
