"""Keeps the figures of what is under way, and writes them with little wear on the card."""

import asyncio
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.target import Mode
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.telemetry.history import History, Record
from edgetrack.telemetry.messages import Counters
from edgetrack.timetable import history
from edgetrack.timetable.account import Accountant, Moment, note_outage, rounded

log = logging.getLogger(__name__)
SAVE_BOOKING_S, SAVE_DAY_S = 120.0, 900.0
"""The most that a power cut loses of the figures. Shorter wears the card."""
RETRY_S = 30.0
SEEN_S = 15.0
"""How long the finder's word that nobody is in view is believed."""


def _midnight_after(time_s: float) -> float:
    day = datetime.fromtimestamp(time_s).replace(hour=0, minute=0, second=0, microsecond=0)
    return (day + timedelta(days=1)).timestamp()


class Logbook:
    def __init__(self, status: DaemonStatus) -> None:
        self._status, self._folder = status, status.settings.state_dir
        self.present = history.load_present(self._folder)
        self.problem: str | None = None
        self._accountant, self._begun = Accountant(), 0
        self._disk = ThreadPoolExecutor(1, "history")
        self._unkept: list[Record] = []
        self._saved, self._saved_s = self._essence(), time.time()

    def begin(self, title: str, wall_s: float, *, fresh: bool) -> None:
        self.present.booking = Record(title=title, started=round(wall_s, 3))
        self._begun += 1
        if fresh:
            self._accountant.new_speaker()

    def end(self, wall_s: float) -> Record | None:
        record, self.present.booking = self.present.booking, None
        if record is not None:
            self._unkept.append(record := rounded(record, wall_s))
        return record

    def note_restart(self, until_s: float) -> None:
        if self.present.booking:
            note_outage(self.present.booking, until_s - self.present.saved_s)

    def count(self, wall_s: float, elapsed_s: float, *, by_timetable: bool) -> None:
        """`by_timetable` says that a move which looks like a hand's is none."""
        status, present = self._status, self.present
        keeps_days, day = status.settings.schedule is None, present.day
        if day and not (keeps_days and day.started <= wall_s < _midnight_after(day.started)):
            self._unkept.append(rounded(day, min(wall_s, _midnight_after(day.started))))
            present.day = None
        if keeps_days and not (present.day or present.booking or status.standby):
            present.day = Record(kind="day", started=round(wall_s - 0.001, 3))
        if record := present.booking or (None if status.standby else present.day):
            self._accountant.add(record, self._moment(by_timetable), elapsed_s)
        totals = self._accountant.totals
        status.totals = {key: round(getattr(totals, key), 1) for key in Counters.model_fields}
        status.totals["bookings"] = self._begun

    async def read(self, days: int, wall_s: float) -> History:
        await self.save(wall_s)
        present = self.present.model_copy(deep=True)
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(
            self._disk, history.read, self._folder, days, wall_s, present
        )

    async def save(self, wall_s: float, *, closing: bool = False) -> None:
        """Call it often: it writes only when that is due."""
        present, waited_s = self.present, abs(wall_s - self._saved_s)
        counts = present.booking or (present.day and not self._status.standby)
        overdue = closing or waited_s > (SAVE_BOOKING_S if present.booking else SAVE_DAY_S)
        changed = self._unkept or self._essence() != self._saved
        if not (changed or (counts and overdue)) or (self.problem and waited_s < RETRY_S):
            return
        present.saved_s = self._saved_s = wall_s
        records, self._unkept, self._saved = self._unkept, [], self._essence()
        try:
            await asyncio.get_running_loop().run_in_executor(
                self._disk, self._write, records, present.model_copy(deep=True)
            )
        except EdgetrackError as error:
            self._unkept, self._saved = [*records, *self._unkept][-history.MAX_A_DAY :], None
            if self.problem is None:
                log.error("%s", error)
            self.problem = f"{error}; the history and the booking hold until the next restart"
        else:
            self.problem = None

    def _essence(self) -> object:
        """What must be written at once. A woken room's hour is renewed by every command."""
        present = self.present
        bookings = present.bookings.model_dump(exclude={"awake_until_s"})
        return bookings, present.bookings.awake_until_s // SAVE_DAY_S, present.idle, [*present.owed]

    def _write(self, records: list[Record], present: history.Present) -> None:
        for record in records:
            history.keep(self._folder, record)
        history.save_present(self._folder, present)

    def _moment(self, by_timetable: bool) -> Moment:
        status, selection = self._status, self._status.selection
        survey = selection.surveys[-1] if selection.surveys else None
        return Moment(
            selection.state,
            Mode.AUTO if by_timetable and status.mode is Mode.MANUAL else status.mode,
            selection.target_id,
            not (survey and survey.people and time.monotonic() - survey.time_s < SEEN_S),
            {each.part: each.text for each in status.problems()},
        )
