"""Adds up what the daemon does into one booking's figures. The caller gives the time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edgetrack.core.target import Mode, State
from edgetrack.telemetry.history import Fault, Figures, Record

LASTING_S = 5.0
"""A problem counts once it has lasted this long. Shorter also lists the parts that are starting."""
EMPTY_ROOM_S = 60.0
"""After this long a loss counts only while somebody is in view, or every speaker who has gone home
would count as lost. Shorter hides more of the time in which the camera points the wrong way."""
MAX_TEXT_LETTERS = 200
_HARMLESS = ("mqtt", "web", "schedule", "storage", "settings")
"""Their problems are listed, but the shot does not suffer."""


@dataclass(frozen=True, slots=True)
class Moment:
    state: State = State.IDLE
    mode: Mode = Mode.AUTO
    target_id: int | None = None
    deserted: bool = False
    problems: Mapping[str, str] = field(default_factory=dict)
    """Their texts, by part."""


def _note(record: Record, part: str, text: str, duration_s: float) -> None:
    before_s = sum(each.duration_s for each in record.problems if each.part == part)
    fault = Fault(part=part, text=text[:MAX_TEXT_LETTERS], duration_s=before_s + duration_s)
    record.problems = [*(each for each in record.problems if each.part != part), fault]


def note_outage(record: Record, duration_s: float) -> None:
    if duration_s >= LASTING_S:
        record.duration_s += duration_s
        record.faulty_s += duration_s
        _note(record, "box", "the box was off, or edgetrack was not running", duration_s)


def rounded(record: Record, ended_s: float | None = None) -> Record:
    """A copy to show or keep."""
    figures = {key: round(getattr(record, key), 1) for key in Figures.model_fields}
    problems = [
        each.model_copy(update={"duration_s": round(each.duration_s, 1)})
        for each in sorted(record.problems, key=lambda each: -each.duration_s)
    ]
    ended = None if ended_s is None else round(max(ended_s, record.started), 3)
    return record.model_copy(update=figures | {"problems": problems, "ended": ended})


class Accountant:
    def __init__(self) -> None:
        self.totals = Figures()
        """Of all that it has added."""
        self._before = Moment()
        self._target_id: int | None = None
        self._lost_s = 0.0
        self._listed_s: dict[str, float] = {}

    def new_speaker(self) -> None:
        """The next target is a first one, and no change."""
        self._target_id = None

    def add(self, record: Record, now: Moment, elapsed_s: float) -> None:
        before, self._before = self._before, now
        added = {"duration_s": elapsed_s, "faulty_s": self._faulty_s(record, now, elapsed_s)}
        self._lost_s = self._lost_s + elapsed_s if now.state is State.LOST else 0.0
        if now.mode is Mode.PAUSED:
            added["paused_s"] = elapsed_s
        elif now.mode is Mode.MANUAL:
            added |= {"manual_s": elapsed_s, "takeovers": before.mode is not Mode.MANUAL}
        elif now.state is State.LOST:
            added["losses"] = before.state is not State.LOST
            added["lost_s"] = 0.0 if now.deserted and self._lost_s > EMPTY_ROOM_S else elapsed_s
        elif now.state is not State.IDLE:
            added["followed_s"] = elapsed_s
        if now.target_id not in (None, self._target_id):
            added["target_changes"] = self._target_id is not None
            self._target_id = now.target_id
        for key, amount in added.items():
            for figures in (record, self.totals) if amount else ():
                setattr(figures, key, getattr(figures, key) + amount)

    def _faulty_s(self, record: Record, now: Moment, elapsed_s: float) -> float:
        before, faulty_s = self._listed_s, 0.0
        self._listed_s = {part: before.get(part, 0.0) + elapsed_s for part in now.problems}
        for part, listed_s in self._listed_s.items():
            if listed_s >= LASTING_S:
                uncounted_s = elapsed_s if before.get(part, 0.0) >= LASTING_S else listed_s
                _note(record, part, now.problems[part], uncounted_s)
                faulty_s = faulty_s if part in _HARMLESS else max(faulty_s, uncounted_s)
        return min(faulty_s, record.duration_s + elapsed_s - record.faulty_s)
