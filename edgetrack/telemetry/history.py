"""How bookings went: what `history` replies, and what `booking_ended` carries."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field

from edgetrack.telemetry.messages import Count, Counters, Message, Seconds

MAX_DAYS = 366
MAX_REPLY_BYTES = 100_000
"""Under the 128 kB that hosted brokers take."""


class Figures(Counters):
    duration_s: Seconds = 0
    """What is not followed, lost, manual or paused was spent waiting for someone."""
    paused_s: Seconds = 0
    faulty_s: Seconds = 0
    """With a problem that harms the shot. It may overlap the others."""

    @property
    def trouble(self) -> float:
        """The share of the time that was lost, by hand or faulty."""
        troubled_s = self.lost_s + self.manual_s + self.faulty_s
        return min(1.0, troubled_s / self.duration_s) if self.duration_s else 0.0


class Fault(Message):
    part: str
    text: str
    """As it was last listed."""
    duration_s: Seconds


class Record(Figures):
    """One booking, or one day of a box that has no timetable."""

    kind: Literal["booking", "day"] = "booking"
    title: str = ""
    started: Seconds
    """Unix seconds."""
    ended: Seconds | None = None
    """Left out while it is under way."""
    problems: list[Fault] = Field(default_factory=list)


class Totals(Figures):
    bookings: Count = 0


class History(Message):
    """The data of the reply to `history`."""

    days: int
    totals: Totals
    bookings: list[Record]
    """Newest first."""
    left_out: Count = 0
    """The oldest, for which the reply had no room. They count in the totals."""

    @classmethod
    def of(cls, days: int, records: Sequence[Record]) -> Self:
        sums = {
            key: round(sum(getattr(each, key) for each in records), 1)
            for key in Figures.model_fields
        }
        totals = Totals.model_validate(sums | {"bookings": len(records)})
        newest_first = sorted(records, key=lambda each: -each.started)
        return cls(days=days, totals=totals, bookings=newest_first)

    def within(self, max_bytes: int) -> Self:
        room = max_bytes - 1000  # for the totals and the reply round them
        for count, each in enumerate(self.bookings):
            room -= len(each.model_dump_json().encode()) + 1
            if room < 0:
                cut = {"bookings": self.bookings[:count], "left_out": len(self.bookings) - count}
                return self.model_copy(update=cut)
        return self
