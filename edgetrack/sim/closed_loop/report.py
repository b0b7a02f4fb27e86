"""Closed-loop results as a table and as plots."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.sim.closed_loop.measures import Measures
from edgetrack.sim.closed_loop.trials import TrialResult

_COLUMNS = (
    ("precision", "precision", ".1%"),
    ("outside", "out_of_view", ".2%"),
    ("centring", "centring", ".3f"),
    ("box error", "tracking_error", ".3f"),
    ("ms", "tracker_ms", ".1f"),
    ("°/s²", "acceleration_dps2", ".1f"),
    ("°/s³", "jerk_dps3", ".0f"),
    ("moving", "moving", ".0%"),
    ("overshoot", "overshoot", ".1%"),
    ("swings", "swings", "d"),
    ("residual", "residual", ".1%"),
    ("head in", "head_in_view", ".1%"),
    ("eyes", "eye_line", ".2f"),
    ("height", "body_height", ".2f"),
    ("right", "right", ".1%"),
    ("wrong", "wrong", ".1%"),
)
_PICTURES = (".png", ".svg", ".pdf")
MOST_PLOTS = 48


def table(summary: Mapping[tuple[str, str, str], Measures]) -> str:
    rows = [["scenario", "protocol", "style", *(title for title, _, _ in _COLUMNS)]]
    for key, measures in summary.items():
        rows.append([*key, *(format(getattr(measures, name), form) for _, name, form in _COLUMNS)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < 3 else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(_PICTURES)}")
    if find_spec("matplotlib") is None:
        raise InputError("plots need matplotlib: pip install '.[reports]'")


def plot(outcomes: Sequence[TrialResult], path: Path) -> None:
    """For the first seed: pan speed, the person's place in the picture, and the view's width."""
    from matplotlib.figure import Figure

    groups: dict[str, list[TrialResult]] = {}
    for outcome in outcomes:
        if len(outcome.samples) > 1:
            title = f"{outcome.trial.scenario.name}, {outcome.trial.rig.protocol}"
            groups.setdefault(title, []).append(outcome)
    shown = list(groups.items())[:MOST_PLOTS]
    figure = Figure(figsize=(15, 0.4 + 2.4 * max(len(shown), 1)), layout="constrained")
    rows = figure.subplots(max(len(shown), 1), 3, squeeze=False)
    for (title, group), (speed, place, width) in zip(shown, rows, strict=False):
        for outcome in group:
            samples, fps = outcome.samples, outcome.trial.rig.fps
            times, pans = [s.time_s for s in samples], [s.view.pan_deg for s in samples]
            rates = [(b - a) * fps for a, b in pairwise(pans)]
            speed.plot(times[1:], rates, label=outcome.trial.style, linewidth=1)
            place.plot(times, [s.truth.centre[0] if s.truth else None for s in samples])
            width.plot(times, [s.view.hfov_deg for s in samples])
        speed.set_title(title, loc="left", parse_math=False)
        speed.set(ylabel="pan, °/s")
        speed.legend(fontsize="small")
        place.set(ylabel="person's x in the frame", ylim=(0, 1))
        width.set(ylabel="view, °", ylim=(0, 1.1 * width.get_ylim()[1]))
    for axes in rows[-1]:
        axes.set_xlabel("seconds")
    try:
        figure.savefig(path, dpi=80)
    except OSError as error:
        raise EdgetrackError(f"cannot write {path}: {error.strerror}") from None
