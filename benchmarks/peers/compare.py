"""Our trackers and the peers on the same frames, in one run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from benchmarks.peers.opencv import Peers
from edgetrack.evaluation.data.tasks import Task
from edgetrack.evaluation.reports.report import Table
from edgetrack.evaluation.runner import Run, evaluate
from edgetrack.evaluation.scores.measures import grouped, score
from edgetrack.evaluation.trackers import TrackerFactory
from edgetrack.people.in_step import InStep


def compare(
    trackers: Mapping[str, TrackerFactory],
    peers: Sequence[str],
    tasks: Sequence[Task],
    *,
    seeds: int = 1,
    repeats: int = 1,
    on_clip: Callable[[str], None] = lambda name: None,
    people: Callable[[], InStep] | None = None,
    **options: Any,
) -> list[Run]:
    """Trackers take turns clip by clip: a change of load meets all, but none empties another's
    caches between frames.

    With `repeats`, each frame of every tracker keeps its fastest time, which takes the machine's
    hiccups out of the worst frame. `people` makes the finder for our trackers, and `options` are
    those of `evaluate`.
    """
    runs: list[Run] = []
    with ExitStack() as stack:
        worker = stack.enter_context(Peers()) if peers else None
        for clip in dict.fromkeys(task.clip for task in tasks):
            own = [task for task in tasks if task.clip == clip]
            passes = []
            for _ in range(repeats):
                found = []
                for name, factory in trackers.items():
                    found += evaluate(
                        {name: factory}, own, seeds=range(seeds), people=people, **options
                    )
                for name in peers:
                    found += worker.evaluate([name], own, **options)
                passes.append(found)
            for same in zip(*passes, strict=True):
                same[0].ms = np.min([run.ms for run in same], axis=0).tolist()
                runs.append(same[0])
            on_clip(clip.name)
    return runs


def mean_ms(runs: Sequence[Run]) -> dict[str, float]:
    return {name: score(own).ms for name, own in grouped(runs, lambda run: run.tracker).items()}


def cost_table(runs: Sequence[Run], peers: Sequence[str]) -> Table:
    rows = []
    for group, members in grouped(runs, lambda run: run.task.group).items():
        means = mean_ms(members)
        for name, own in grouped(members, lambda run: run.tracker).items():
            ms = np.concatenate([run.ms[1:] for run in own])
            times = [f"{each:.3f}" for each in (ms.mean(), np.percentile(ms, 99), ms.max())]
            ratios = [ms.max() / ms.mean(), *(means[peer] / ms.mean() for peer in peers)]
            finder_ms = score(own).people_ms
            ratios += [means[peer] / (ms.mean() + finder_ms) for peer in peers]
            rows.append([f"{name}, {group}", *times, *(f"{each:.2f}" for each in ratios)])
    against = [f"{peer} / {whose}" for whose in ("own", "with finder") for peer in peers]
    return Table(["cost", "mean ms", "p99 ms", "worst ms", "worst / mean", *against], rows)


def scaling_table(
    trackers: Mapping[str, TrackerFactory], tasks: Sequence[Task], repeats: int = 1
) -> Table:
    """The same clips, resized beforehand to 480p and to 1080p."""
    small: list[Run] = []
    large: list[Run] = []
    for task in tasks:
        small += compare(trackers, (), [task], repeats=repeats, size=(854, 480))
        large += compare(trackers, (), [task], repeats=repeats, size=(1920, 1080))
    low, high = mean_ms(small), mean_ms(large)
    rows = [[n, f"{low[n]:.3f}", f"{high[n]:.3f}", f"{high[n] / low[n]:.2f}"] for n in trackers]
    return Table(["scaling", "480p ms", "1080p ms", "1080p / 480p"], rows)
