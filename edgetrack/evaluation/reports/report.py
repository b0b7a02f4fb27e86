"""Scores as tables, and as a JSON document."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple

from edgetrack.evaluation.runner import Run
from edgetrack.evaluation.scores.measures import grouped, losses, score, summarise

if TYPE_CHECKING:
    from edgetrack.evaluation.scores.crowds import FinderScores

FORMAT = {"format": "edgetrack-eval", "version": 1}

_HEADINGS = {
    "auc": "AUC",
    "on_target": "on target",
    "precision_20px": "20 px",
    "capped_error_px": "error px",
    "tracking_on_target": "right",
    "tracking_share": "tracking",
    "ms": "ms",
    "worst_ms": "worst ms",
    "people_ms": "finder ms",
    "id_switches": "switches",
    "f_measure": "F",
    "heads_found": "heads found",
    "false_heads": "false heads a frame",
    **{name: name for name in ("frames", "recall", "precision", "points")},
}
LEGEND = "tracking: share of frames reported so; right: share of those that are on target"


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = [self.headings, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])])
            for line in lines
        )


def _cell(name: str, value: float | None) -> str:
    if value is None or isinstance(value, int):
        return "-" if value is None else str(value)
    digits = {"capped_error_px": 1, "ms": 2, "worst_ms": 2, "people_ms": 2}.get(name, 3)
    return f"{value:.{digits}f}"


def _table(title: str, scores: Sequence[tuple[str, Any]]) -> Table:
    names = list(asdict(scores[0][1]))
    return Table(
        [title, *(_HEADINGS.get(name, name.upper()) for name in names)],
        [[label, *map(_cell, names, astuple(each))] for label, each in scores],
    )


def task_tables(runs: Sequence[Run]) -> list[Table]:
    return [
        _table(name, [(t.name, score(r)) for t, r in grouped(own, lambda run: run.task).items()])
        for name, own in grouped(runs, lambda run: run.tracker).items()
    ]


def summary_table(runs: Sequence[Run]) -> Table:
    rows = [
        (f"{name}, {group}", scores)
        for name, groups in summarise(runs).items()
        for group, scores in groups.items()
        if group != "all" or len(groups) > 2
    ]
    return _table("mean", rows)


def people_tables(finders: "FinderScores") -> list[Table]:
    tables = []
    for finder, clips in finders.items():
        for kind in dict.fromkeys(map(type, clips.values())):
            rows: list[tuple[str, Any]] = [row for row in clips.items() if type(row[1]) is kind]
            if len(rows) > 1:
                columns = zip(*(astuple(each) for _, each in rows), strict=True)
                totals: list[Any] = [sum(c) if isinstance(c[0], int) else fmean(c) for c in columns]
                rows.append(("all", kind(*totals)))
            tables.append(_table(finder, rows))
    return tables


def runs_document(runs: Sequence[Run], options: Mapping[str, Any]) -> dict[str, Any]:
    summary = {
        name: {group: asdict(scores) for group, scores in groups.items()}
        for name, groups in summarise(runs).items()
    }
    each = [
        {"tracker": run.tracker, "group": run.task.group, "task": run.task.name, "seed": run.seed}
        | asdict(score([run]))
        | {"losses": losses(run)}
        for run in runs
    ]
    return {**FORMAT, "options": dict(options), "summary": summary, "runs": each}


def people_document(finders: "FinderScores", options: Mapping[str, Any]) -> dict[str, Any]:
    scores = {
        finder: {clip: asdict(each) for clip, each in clips.items()}
        for finder, clips in finders.items()
    }
    return {**FORMAT, "options": dict(options), "finders": scores}
