"""Asks every device how its bookings went, and words one history or many for a terminal."""

import time
from collections.abc import Iterable, Sequence

from pydantic import Field, ValidationError
from rich.cells import cell_len

from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.fleet.roster import MAX_ID_LETTERS
from edgetrack.telemetry.fleet.table import NO_DEVICES, plain
from edgetrack.telemetry.fleet.watch import roll_call
from edgetrack.telemetry.history import Figures, History, Record
from edgetrack.telemetry.messages import Message, Stamped
from edgetrack.telemetry.mqtt.remote import RemoteResult, send_command

WORST_BOOKINGS = 20
_FIGURES = ("TIME", "FOLLOWED", "LOST", "BY HAND", "FAULTY", "LOSSES", "CHANGES", "TAKEOVERS")
_NUMBERS = ("BOOKINGS", "TROUBLE", *_FIGURES)


class DeviceHistory(History):
    id: str


class Unanswered(Message):
    id: str
    cause: str


class FleetHistory(Stamped):
    """What `edgetrack fleet --history --json` prints."""

    schema_version: int = Field(default=1, alias="schema")
    days: int
    devices: list[DeviceHistory]
    """Worst first."""
    unanswered: list[Unanswered]


def _answer(outcome: RemoteResult, device_id: str, timeout_s: float) -> DeviceHistory | Unanswered:
    reply = outcome.replies.get(device_id)
    cause = f"it refused: {reply.error}" if reply else outcome.silence(device_id, timeout_s)
    if reply and reply.ok:
        try:
            return DeviceHistory.model_validate((reply.data or {}) | {"id": device_id})
        except ValidationError:
            cause = "its reply makes no sense"
    return Unanswered(id=device_id, cause=cause[:200])


def gather(
    settings: MqttSettings, expected: Iterable[str], days: int, timeout_s: float
) -> FleetHistory:
    devices = roll_call(settings, expected)
    online = sorted(each for each in devices if devices[each])
    outcome = RemoteResult()
    if online:
        outcome = send_command(settings, online, "history", {"days": days}, timeout_s)
    answers = [
        _answer(outcome, each, timeout_s)
        if devices[each]
        else Unanswered(id=each, cause="it is offline")
        for each in sorted(devices)
    ]
    histories = [each for each in answers if isinstance(each, DeviceHistory)]
    return FleetHistory(
        days=days,
        devices=sorted(histories, key=lambda each: _rank(each.totals)),
        unanswered=[each for each in answers if isinstance(each, Unanswered)],
    )


def _rank(figures: Figures) -> tuple[float, int]:
    return -figures.trouble, -figures.losses - figures.takeovers


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _figures(of: Figures) -> list[str]:
    times = (of.duration_s, of.followed_s, of.lost_s, of.manual_s, of.faulty_s)
    counts = (of.losses, of.target_changes, of.takeovers)
    return [f"{of.trouble:.0%}", *map(_clock, times), *map(str, counts)]


def _booking(record: Record) -> list[str]:
    started = time.strftime("%a %Y-%m-%d %H:%M", time.localtime(record.started))
    title = plain(record.title, 60) or ("(the day)" if record.kind == "day" else "-")
    return [started, *_figures(record), title + ("" if record.ended else " (under way)")]


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    table = [headings, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]

    def padded(heading: str, cell: str, width: int) -> str:
        padding = " " * (width - cell_len(cell))
        return padding + cell if heading in _NUMBERS else cell + padding

    return ["  ".join(map(padded, headings, cells, widths)).rstrip() for cells in table]


def _with_problems(table: Sequence[str], records: Sequence[Record]) -> list[str]:
    lines = [table[0]]
    for line, record in zip(table[1:], records, strict=False):
        lines.append(line)
        lines += [
            f"    {plain(each.part, 20)}, for {_clock(each.duration_s)}: {plain(each.text, 200)}"
            for each in record.problems
        ]
    return [*lines, *table[1 + len(records) :]]


def history_lines(history: History) -> list[str]:
    if not history.bookings:
        return [f"No bookings in the last {history.days} day{'s' * (history.days > 1)}."]
    rows = [*map(_booking, history.bookings), ["In all", *_figures(history.totals), ""]]
    table = _table(("STARTED", "TROUBLE", *_FIGURES, "TITLE"), rows)
    return _with_problems(table, history.bookings)


def fleet_lines(fleet: FleetHistory) -> list[str]:
    count = len(fleet.devices) + len(fleet.unanswered)
    if not count:
        return [NO_DEVICES]
    lines = [f"{len(fleet.devices)} of {count} devices answered."]
    lines += [
        f"  {plain(each.id, MAX_ID_LETTERS)}: {plain(each.cause, 200)}" for each in fleet.unanswered
    ]
    names = {each.id: plain(each.id, MAX_ID_LETTERS) for each in fleet.devices}
    if rows := [[names[d.id], str(d.totals.bookings), *_figures(d.totals)] for d in fleet.devices]:
        lines += ["", *_table(("DEVICE", *_NUMBERS), rows)]
    bookings = [(device.id, each) for device in fleet.devices for each in device.bookings]
    if worst := sorted(bookings, key=lambda each: _rank(each[1]))[:WORST_BOOKINGS]:
        headings = ("DEVICE", "STARTED", "TROUBLE", *_FIGURES, "TITLE")
        table = _table(headings, ([names[device], *_booking(each)] for device, each in worst))
        lines += ["", "The worst bookings:", *_with_problems(table, [each for _, each in worst])]
    return lines
