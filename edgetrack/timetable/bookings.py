"""Which booking is under way, and whether the room rests. The caller gives the time."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import BaseModel

LONGEST_S = 12 * 3600.0
"""A booking that waits for `end` ends by itself after this long, in case the recorder died."""
WOKEN_S = 3600.0
"""How long a room that was woken between bookings stays up unused. Longer suits slow work on the
camera; shorter watches an empty hall less."""
_BY_COMMAND = "command"


def plain(text: object) -> str:
    """One line that a terminal or a log shows as it is."""
    visible = (" " if unicodedata.category(each) in ("Cc", "Cs") else each for each in str(text))
    return unicodedata.normalize("NFC", " ".join("".join(visible).split()))


class Occurrence(NamedTuple):
    """One occurrence in the calendar. Times are Unix seconds."""

    start_s: float
    end_s: float
    title: str
    key: str
    """Stays the same when the occurrence is moved or renamed."""


class Slot(NamedTuple):
    """An event, and the time round it for which the camera is needed."""

    event: Occurrence
    opens_s: float
    closes_s: float

    def continues(self, other: "Slot") -> bool:
        """Some servers make up new keys at every request."""
        a, b = self.event, other.event
        return a.key == b.key or (a.start_s, a.title) == (b.start_s, b.title)


def slots_of(events: Sequence[Occurrence], before_s: float, after_s: float) -> list[Slot]:
    in_order = sorted(events, key=lambda each: (each.start_s, -each.end_s))
    return [Slot(each, each.start_s - before_s, each.end_s + after_s) for each in in_order]


def _claim(slot: Slot, now_s: float) -> tuple[int, float, float]:
    """Highest wins: an event's own time, then the time before one, then the time after one."""
    event = slot.event
    if now_s < event.start_s:
        return 1, -event.start_s, event.end_s
    return (2, event.start_s, event.end_s) if now_s < event.end_s else (0, event.end_s, 0.0)


class RunningBooking(BaseModel):
    slot: Slot
    started_s: float
    fresh: bool
    """It brings a new speaker, unlike a long event that goes on after one inside it."""


class Bookings(BaseModel):
    """All of it is stored, so a restart changes nothing."""

    present: RunningBooking | None = None
    resting: bool = False
    """Between bookings, as `schedule.idle` says."""
    commanded: Slot | None = None
    open_ended: bool = False
    dismissed: list[Slot] = []
    """Ended early by a command."""
    awake_until_s: float = 0.0

    def advance(
        self, now_s: float, slots: Sequence[Slot], *, on_air: bool, rests: bool, sure: bool = True
    ) -> None:
        """`rests` says that there is a timetable; `sure`, that its calendar was read whole."""
        self.dismissed = [each for each in self.dismissed if now_s < each.closes_s]
        present = self.present
        # Some servers list only what is yet to end.
        holds = present and (not sure or now_s >= present.slot.event.end_s)
        if present and holds and not any(map(present.slot.continues, slots)):
            slots = [*slots, present.slot]
        due = max(self._open(now_s, slots), key=lambda each: _claim(each, now_s), default=None)
        if present and due and due.continues(present.slot):
            present.slot = due
        elif not (present and on_air and (due is None or now_s < due.event.start_s)):
            self._switch(now_s, due)
        if self.present or not rests or now_s < self.awake_until_s:
            self.resting = False
        elif not on_air:
            self.resting = True

    def upcoming(self, now_s: float, slots: Sequence[Slot]) -> tuple[float, Slot] | None:
        """The next booking, and when it will start. `slots` are in order."""
        present = self.present.slot if self.present else None
        for slot in slots:
            if slot.event.start_s <= now_s or self._is_dismissed(slot):
                continue
            if present is None:
                return slot.opens_s, slot
            if not slot.continues(present):
                return max(slot.opens_s, min(present.event.end_s, slot.event.start_s)), slot
        return None

    def start(self, now_s: float, title: str, duration_s: float | None) -> None:
        """With no title of its own it joins the booking under way, so a repeat does no harm."""
        self.resting = False
        end_s, present = now_s + (duration_s or LONGEST_S), self.present
        if present and title in ("", present.slot.event.title):
            event = present.slot.event._replace(end_s=end_s)
            if duration_s:
                self.commanded, self.open_ended = Slot(event, now_s, end_s), False
            return
        event = Occurrence(now_s, end_s, title, f"{_BY_COMMAND} {now_s}")
        self.commanded = None
        self._switch(now_s, slot := Slot(event, now_s, end_s))
        self.commanded, self.open_ended = slot, duration_s is None

    def end(self, now_s: float, slots: Sequence[Slot], title: str = "") -> None:
        """With a title, only that booking: a late recorder must not end the next lecture."""
        if self.present is None or title not in ("", self.present.slot.event.title):
            return
        begun = [each for each in self._open(now_s, slots) if each.event.start_s <= now_s]
        self.dismissed += {*begun, self.present.slot}
        self.commanded = None
        self._switch(now_s, None)

    def use(self, now_s: float) -> None:
        """Someone works with the camera, so between bookings it stays up for a while."""
        if self.present is None:
            self.resting, self.awake_until_s = False, now_s + WOKEN_S

    @property
    def ends_s(self) -> float | None:
        """Of the present booking; None if it waits for `end`."""
        if self.present is None or (self.open_ended and self.present.slot == self.commanded):
            return None
        return self.present.slot.closes_s

    def _open(self, now_s: float, slots: Sequence[Slot]) -> list[Slot]:
        return [
            each
            for each in (*slots, *filter(None, [self.commanded]))
            if each.opens_s <= now_s < each.closes_s and not self._is_dismissed(each)
        ]

    def _is_dismissed(self, slot: Slot) -> bool:
        start_s = slot.event.start_s
        return any(
            each.event.start_s == start_s and each.continues(slot) for each in self.dismissed
        )

    def _switch(self, now_s: float, slot: Slot | None) -> None:
        before = self.present
        if before and self.open_ended:
            self.commanded, self.open_ended = None, False
        if slot is None:
            self.present = None
            return
        fresh = (
            before is None
            or slot.event.start_s > before.slot.event.start_s
            or slot.event.start_s == now_s  # a command, ahead of an event that has yet to start
        )
        self.present = RunningBooking(slot=slot, started_s=now_s, fresh=fresh)
        self.awake_until_s = 0.0
