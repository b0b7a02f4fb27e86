"""The fleet as lines for a terminal. What devices send is shown as text, never interpreted."""

from collections import Counter

from rich.cells import cell_len
from rich.text import Text

from edgetrack.core.target import Activity
from edgetrack.telemetry.fleet.roster import MAX_ID_LETTERS, RANK, Report, Row

NO_DEVICES = "No devices. Is the prefix right, and may this account read their topics?"
_WORDS = ("DEVICE", "CONDITION", "STATE", "MODE")
_NUMBERS = ("FPS", "P99 MS", "CPU %", "MB", "°C", "RESTARTS", "UP")
_HEADINGS = (*_WORDS, *_NUMBERS, "VERSION")


def plain(text: str, letters: int) -> str:
    """Escape sequences and direction marks would let a device rewrite the screen."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:letters])


def _style(condition: str) -> str:
    if RANK[condition] <= RANK["unhealthy"]:
        return "bold red"
    return {"ok": "green", "waiting": "dim"}.get(condition, "yellow")


def _duration(seconds: float) -> str:
    for unit, size in (("d", 86_400), ("h", 3600), ("m", 60)):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f}{unit}"
    return f"{seconds:.0f}s"


def _cells(row: Row) -> list[str]:
    state = [row.state.state.value, row.state.mode.value] if row.state else ["-", "-"]
    if row.state and row.state.activity is Activity.STANDBY:
        state[0] = "standby"
    numbers = ["-"] * len(_NUMBERS)
    if health := row.health:
        figures = (
            *(health.fps, health.latency_ms_p99, health.cpu_percent, health.memory_mb),
            *(health.temperature_c, health.restarts),
        )
        numbers = ["-" if each is None else f"{each:.0f}" for each in figures]
        numbers.append(_duration(health.uptime_s))
    version = plain(row.info.version, 20) if row.info else "-"
    return [plain(row.id, MAX_ID_LETTERS), row.condition, *state, *numbers, version]


def _line(cells: list[str], widths: list[int]) -> Text:
    line = Text(no_wrap=True, overflow="ellipsis")
    for heading, cell, width in zip(_HEADINGS, cells, widths, strict=True):
        padding = " " * (width - cell_len(cell))
        style = _style(cell) if heading == "CONDITION" and cell in RANK else ""
        line.append(f"{padding}{cell}  " if heading in _NUMBERS else f"{cell}{padding}  ", style)
    line.rstrip()
    return line


def summary(report: Report) -> Text:
    count = len(report.devices)
    line = Text(f"{count} device{'' if count == 1 else 's'}", no_wrap=True, overflow="ellipsis")
    for condition, number in Counter(row.condition for row in report.devices).items():
        line.append(", ").append(f"{number} {condition}", _style(condition))
    if report.ignored_messages:
        line.append(f"; messages ignored: {report.ignored_messages}", "dim")
    return line


def lines(report: Report, max_rows: int | None = None) -> list[Text]:
    if not report.devices:
        return [Text(NO_DEVICES)]
    table = [list(_HEADINGS), *map(_cells, report.devices[:max_rows])]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    result = [summary(report), *(_line(cells, widths) for cells in table)]
    result[1].stylize("bold")
    if hidden := len(report.devices) - len(table) + 1:
        result.append(Text(f"and {hidden} more, none worse; --once lists them all", "dim"))
    return result
