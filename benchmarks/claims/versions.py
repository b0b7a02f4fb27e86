"""Each method as published and as shipped, on both halves of the single-target clips."""

import argparse
from collections.abc import Sequence

from benchmarks.claims.finding import footage_tasks, halves, variant
from edgetrack.evaluation.runner import Run, evaluate
from edgetrack.evaluation.scores.measures import grouped, score

METHODS = ("condensation", "color", "afpf", "p2dhmm", "shape")


def run(methods: Sequence[str], frames: int) -> list[Run]:
    trackers = {
        f"{method} as {name}": variant(method, faithful=faithful)
        for method in methods
        for name, faithful in (("published", True), ("shipped", False))
    }
    return evaluate(trackers, footage_tasks(["single"], frames))


def show(runs: Sequence[Run]) -> None:
    for name, own in grouped(runs, lambda run: run.tracker).items():
        parts = halves([each.task for each in own])
        first, second = (score([each for each in own if each.task.name in part]) for part in parts)
        total = score(own)
        print(
            f"{name:26} AUC {total.auc:.3f} (halves {first.auc:.3f}, {second.auc:.3f})"
            f"  on target {total.on_target:.2f}  reported tracking {total.tracking_share:.2f}"
            f"  right {total.tracking_on_target or 0:.2f}  {total.ms:.2f} ms"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser("make bench-versions", description=__doc__)
    parser.add_argument("--method", action="append", choices=METHODS, help="only this one")
    parser.add_argument("--frames", type=int, default=300, help="the first N of each clip")
    given = parser.parse_args()
    show(run(given.method or METHODS, max(given.frames, 2)))
