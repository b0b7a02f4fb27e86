"""A claim with its figures, and the contest between trackers that most claims come down to."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgetrack.evaluation.data.tasks import Task, find_tasks
from edgetrack.evaluation.runner import evaluate
from edgetrack.evaluation.scores.measures import grouped, score
from edgetrack.evaluation.trackers import TrackerFactory, tracker_factory
from edgetrack.settings.tracker import TrackerSettings

HEADS = ("Biker", "David", "DragonBaby", "FaceOcc1", "Soccer", "Surfer")


@dataclass(frozen=True)
class Options:
    seeds: range
    frames: int


@dataclass(frozen=True)
class Finding:
    claim: str
    verdict: str
    figures: Sequence[str]

    def __str__(self) -> str:
        return "\n  ".join([f"{self.claim}: {self.verdict}", *self.figures])


def footage_tasks(names: Sequence[str], frames: int | None) -> list[Task]:
    folder = os.environ.get("EDGETRACK_FOOTAGE")
    if not folder:
        sys.exit("set EDGETRACK_FOOTAGE to the folder of labelled clips")
    return [task.first(frames) for task in find_tasks(folder, names)]


def halves(tasks: Sequence[Task]) -> tuple[list[str], list[str]]:
    """The clips on which parameters may be chosen, which is every second by name, and the rest."""
    names = sorted(task.name for task in tasks)
    return names[::2], names[1::2]


def lead_of(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """The mean difference of paired trials, and its standard error."""
    lead = np.subtract(first, second)
    return float(lead.mean()), float(lead.std(ddof=1) / np.sqrt(len(lead)))


def variant(method: str, **table: Any) -> TrackerFactory:
    """A method with some of its own settings changed."""
    return tracker_factory(method, TrackerSettings.model_validate({method: table}))


def contest(
    claim: str,
    trackers: Mapping[str, TrackerFactory],
    clips: Sequence[str],
    options: Options,
    **how: Any,
) -> Finding:
    """The claim is that the first tracker is on target more often than each of the others.

    Clips, not seeds, are the independent trials, so the lead's standard error is over clips.
    """
    runs = evaluate(trackers, footage_tasks(clips, options.frames), seeds=options.seeds, **how)
    figures, leads, champion = [], [], None
    for name, own in grouped(runs, lambda run: run.tracker).items():
        by_clip = grouped(own, lambda run: run.task.name).values()
        on_target, total = np.array([score(each).on_target for each in by_clip]), score(own)
        line = f"{name:32} on target {total.on_target:.3f}  AUC {total.auc:.3f}"
        line += f"  error {total.capped_error_px:5.1f} px"
        if champion is None:
            champion = on_target
        else:
            leads.append(lead_of(champion, on_target))
            line += "  lead {:+.3f} ± {:.3f}".format(*leads[-1])
        figures.append(line)
    verdict = "does not hold"
    if all(lead > 0 for lead, _ in leads):
        clear = all(lead > 2 * error for lead, error in leads)
        verdict = "holds" if clear else "ahead, but within two standard errors"
    return Finding(claim, verdict, figures)
