"""Joins the timetable to the daemon: starts and ends bookings, and rests the room between them."""

import asyncio
import contextlib
import time
from pathlib import Path
from typing import Any

from edgetrack.core.target import Mode, State
from edgetrack.pipeline.room.actions import BookingActions
from edgetrack.pipeline.room.logbook import Logbook
from edgetrack.pipeline.room.speaker import Speaker
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.telemetry import commands, messages
from edgetrack.telemetry.commands import Command
from edgetrack.telemetry.dispatch import Handler
from edgetrack.telemetry.history import MAX_REPLY_BYTES
from edgetrack.timetable.bookings import RunningBooking, Slot, plain, slots_of
from edgetrack.timetable.calendar import Calendar, job_for
from edgetrack.timetable.history import BookingAction

TICK_S, RESTING_TICK_S = 0.2, 1.0
"""A loss or a takeover that is shorter may go uncounted."""
CALENDAR_TICK_S = 2.0
BROKER_S = 3.0
"""A start waits this long for the broker, so that a booking's first event is heard."""
CLOCK_S = 600.0
"""A box with no clock of its own starts in the past. The network is given this long to set it."""
_STEERING = ("select", "move", "home", "preset")


class Room:
    def __init__(self, config: Path, status: DaemonStatus, handler: Handler) -> None:
        self._config, self._status, self._handler = config, status, handler
        self._logbook = Logbook(status)
        self._present = self._logbook.present
        self._bookings = self._present.bookings
        self._actions = BookingActions(status, handler, self._present.owed)
        self._speaker = Speaker(status, handler)
        self._calendar = Calendar(status.settings.state_dir)
        self._slots: list[Slot] = []
        self._slots_of: object = None
        self._news = asyncio.Event()
        self._started_s = time.monotonic()
        self._caught_up = False
        self._show(time.time())

    async def command(self, verb: str, command: Command) -> dict[str, Any]:
        """The handler for all commands, since what people ask for overrules the timetable."""
        if isinstance(command, commands.ChangeBooking):
            return await self._book(command)
        if isinstance(command, commands.AskHistory):
            return await self._history(command.days)
        if verb in ("stop", "pause") or getattr(command, "tracking", None) is False:
            self._actions.give_way("stop")
            self._news.set()
        elif verb == "wake":  # also if the camera is slow to confirm it
            self._note(verb)
        data = await self._handler(verb, command)
        if verb in (*_STEERING, "release", "standby"):
            self._note(verb)
        return data

    def read_calendar_again(self) -> None:
        self._calendar.expire()

    async def keep_calendar(self) -> None:
        while True:
            wall_s = time.time()
            job = job_for(self._status.settings.schedule, self._config, wall_s)
            events = self._calendar.events
            await self._calendar.refresh(job, wall_s)
            if self._calendar.events is not events:
                self._news.set()
            await asyncio.sleep(CALENDAR_TICK_S)

    async def run(self, in_order: asyncio.Lock) -> None:
        """`in_order` is held by each command."""
        link, end_s = self._status.outbox.link, time.monotonic() + BROKER_S
        while link and not link.connected and time.monotonic() < end_s:
            await asyncio.sleep(0.05)
        last_s = time.monotonic()
        while True:
            self._news.clear()
            now_s, wall_s = time.monotonic(), time.time()
            self._logbook.count(wall_s, now_s - last_s, by_timetable=self._actions.moving(now_s))
            last_s = now_s
            self._advance(wall_s)
            if not in_order.locked():
                async with in_order:
                    await self._work()
            if self._caught_up:
                await self._logbook.save(wall_s)
            asleep = self._status.standby and not self._actions.owed
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(RESTING_TICK_S if asleep else TICK_S):
                    await self._news.wait()

    async def close(self) -> None:
        if self._caught_up:
            await self._logbook.save(time.time(), closing=True)

    async def _book(self, command: commands.ChangeBooking) -> dict[str, Any]:
        wall_s, title = time.time(), plain(command.title or "")
        self._advance(wall_s)
        before = self._bookings.present
        if command.action == "end":
            self._bookings.end(wall_s, self._slots, title)
        else:
            self._bookings.start(wall_s, title, command.duration_s)
            if self._bookings.present is before and self._status.standby:
                self._actions.order(time.monotonic(), "wake")
        self._follow_up(before, wall_s)
        self._advance(wall_s)
        if self._actions.owed[:1] == ["resume"]:
            await self._work()
        self._news.set()
        booking = self._status.booking
        return {"booking": booking and booking.model_dump(exclude_none=True)}

    async def _history(self, days: int) -> dict[str, Any]:
        link = self._status.outbox.link
        room = min(MAX_REPLY_BYTES, (link and link.max_payload_bytes("reply")) or MAX_REPLY_BYTES)
        found = await self._logbook.read(days, time.time())
        return found.within(room).model_dump(exclude_none=True)

    def _note(self, verb: str) -> None:
        self._actions.give_way(verb)
        if verb in ("select", "release"):
            self._speaker.give_way()
        if verb == "standby":
            self._bookings.awake_until_s = 0.0
        elif verb == "wake" or not self._status.standby:
            self._bookings.use(time.time())
            self._present.idle = None
        self._show(time.time())
        self._news.set()

    def _advance(self, wall_s: float) -> None:
        status, bookings, calendar = self._status, self._bookings, self._calendar
        schedule = status.settings.schedule
        events = calendar.events if schedule and schedule.calendar else ()
        early = wall_s < self._present.saved_s - 1 and time.monotonic() - self._started_s < CLOCK_S
        if events is None or (early and not self._caught_up):
            self._show(wall_s)
            return
        if (events, schedule) != self._slots_of:
            self._slots_of = events, schedule
            self._slots = slots_of(events, schedule.before_s, schedule.after_s) if schedule else []
        in_use = status.selection.state is State.TRACKING or status.mode is Mode.MANUAL
        if in_use and wall_s < bookings.awake_until_s and self._actions.settled(time.monotonic()):
            bookings.use(wall_s)
        before = bookings.present
        on_air = status.tally == "program" and not status.standby
        rests, sure = schedule is not None, calendar.problem is None
        bookings.advance(wall_s, self._slots, on_air=on_air, rests=rests, sure=sure)
        self._follow_up(before, wall_s)

    def _follow_up(self, before: RunningBooking | None, wall_s: float) -> None:
        status, present, now_s = self._status, self._present, time.monotonic()
        booking, ended_s = self._bookings.present, wall_s
        if not self._caught_up:
            self._caught_up = True
            if before and booking is not before:
                ended_s = min(wall_s, max(before.slot.closes_s, present.saved_s))
            self._logbook.note_restart(ended_s)
            if present.idle == "standby" and not status.standby:  # as after a restore
                present.idle = None
        if booking is not before:
            self._hand_over(booking, ended_s, wall_s)
        schedule = status.settings.schedule
        idle = schedule.idle if schedule and self._bookings.resting else None
        if idle != present.idle:
            wakes: list[BookingAction] = ["wake"] if present.idle == "standby" else []
            if idle:
                status.selection.release()
            if booking is None:
                self._actions.order(now_s, *wakes, *filter(None, [idle]))
            present.idle = idle
        self._show(wall_s)

    def _hand_over(self, booking: RunningBooking | None, ended_s: float, wall_s: float) -> None:
        status = self._status
        if record := self._logbook.end(ended_s):
            status.outbox.event("booking_ended", **record.model_dump(exclude={"kind"}))
        if (booking is None or booking.fresh) and status.tally != "program":
            status.selection.release()
        if booking is None:
            self._actions.order(time.monotonic())
            return
        title = booking.slot.event.title
        self._logbook.begin(title, wall_s, fresh=booking.fresh)
        status.outbox.event("booking_started", title=title, ends=self._bookings.ends_s)
        self._speaker.begin()
        if booking.fresh:
            self._actions.order(time.monotonic(), "resume", "wake", "greet")

    async def _work(self) -> None:
        if self._actions.due(time.monotonic()):
            await self._actions.do_next(time.monotonic())
            self._show(time.time())
        status = self._status
        greeted = status.on_duty and not status.standby and "greet" not in self._actions.owed
        title = status.booking.title if status.booking and greeted else ""
        await self._speaker.look_for(title, time.monotonic())

    def _show(self, wall_s: float) -> None:
        status, bookings = self._status, self._bookings
        status.booking = status.next_booking = None
        if booking := bookings.present:
            title = booking.slot.event.title
            status.booking = messages.Booking(
                title=title, started=round(booking.started_s, 3), ends=bookings.ends_s
            )
            if self._present.booking:
                self._present.booking.title = title
        if upcoming := bookings.upcoming(wall_s, self._slots):
            starts_s, slot = upcoming
            status.next_booking = messages.Booking(
                title=slot.event.title, started=starts_s, ends=slot.closes_s
            )
        works = status.settings.schedule is None or booking or wall_s < bookings.awake_until_s
        overruns = self._caught_up and not bookings.resting
        status.on_duty = bool(works or overruns) and self._actions.settled(time.monotonic())
        status.notes["schedule"] = self._calendar.problem or ""
        status.notes["history"] = self._logbook.problem or ""
