"""Each method as shipped, with one part at a time put back as its paper has it."""

import argparse
from collections.abc import Mapping
from contextlib import ExitStack
from unittest.mock import patch

from benchmarks.claims.finding import footage_tasks, halves, lead_of, variant
from edgetrack.evaluation.runner import evaluate
from edgetrack.evaluation.scores.measures import grouped, score
from edgetrack.evaluation.trackers import TrackerFactory
from edgetrack.tracking.afpf.measure import SampleScorer
from edgetrack.tracking.base import NO_HINTS, Tracker
from edgetrack.tracking.color.tracker import ColorTracker
from edgetrack.tracking.shape.published import PlainHead


class Patched:
    """The changes hold only during its own calls, so variants can take turns on each frame."""

    def __init__(self, tracker: Tracker, changes: Mapping[str, object]) -> None:
        self._tracker = tracker
        self._patches = [patch(f"edgetrack.tracking.{k}", v) for k, v in changes.items()]

    def _call(self, method, *arguments):
        with ExitStack() as stack:
            for each in self._patches:
                stack.enter_context(each)
            return method(*arguments)

    def select(self, frame, box):
        self._call(self._tracker.select, frame, box)

    def update(self, frame, hints=NO_HINTS):
        return self._call(self._tracker.update, frame, hints)


def patched(method: str, changes: Mapping[str, object]) -> TrackerFactory:
    create = variant(method)
    return lambda seed: Patched(create(seed), changes)


def _round_kernel(seed: int) -> Tracker:
    tracker = variant("color")(seed)

    def select(frame, box):
        tracker.scorer.use_round_kernel(box.h / box.w)
        ColorTracker.select(tracker, frame, box)

    tracker.select = select
    return tracker


def _plain_hsv(seed: int) -> Tracker:
    tracker = variant("afpf")(seed)
    tracker.scorer = SampleScorer(plain=True)
    return tracker


VARIANTS = {
    "condensation": lambda: {
        "no adaptive diffusion": variant("condensation", adaptive_diffusion=False),
        "velocity in the second pass": patched(
            "condensation", {"condensation.tracker.CondensationTracker.second_pass_moves": True}
        ),
    },
    "color": lambda: {
        "round kernel": _round_kernel,
        "no floor in the appearance rule": patched("color", {"color.tracker.FLOOR": 0}),
    },
    "afpf": lambda: {
        "flow stops at 0.3": patched("afpf", {"afpf.tracker.STOP_PX": 0.3}),
        "plain HSV": _plain_hsv,
    },
    "p2dhmm": lambda: {
        "texture weight 1": variant("p2dhmm", texture_weight=1),
        "constant measurement noise": patched("p2dhmm", {"p2dhmm.tracker.DOUBT_POWER": 0}),
        "free aspect": patched("p2dhmm", {"p2dhmm.tracker.ASPECT_S": 1e9}),
    },
    "shape": lambda: {
        "no validations": patched("shape", {"shape.head.HeadTracker.validity": lambda *_: 1.0}),
        "plain weights": patched("shape", {"shape.head.HeadTracker._weigh": PlainHead._weigh}),
    },
}


def main() -> None:
    parser = argparse.ArgumentParser("make bench-departures", description=__doc__)
    parser.add_argument("--method", action="append", choices=VARIANTS, help="only this one")
    parser.add_argument("--frames", type=int, default=200, help="the first N of each clip")
    given = parser.parse_args()
    tasks = footage_tasks(halves(footage_tasks(["single"], None))[0], max(given.frames, 2))
    trackers = {
        f"{method}: {name}": create
        for method in given.method or VARIANTS
        for name, create in ({"shipped": variant(method)} | VARIANTS[method]()).items()
    }
    for name, own in grouped(evaluate(trackers, tasks), lambda run: run.tracker).items():
        aucs, total = [score([run]).auc for run in own], score(own)
        line = f"{name:44} AUC {total.auc:.3f}  on target {total.on_target:.3f}"
        if name.endswith("shipped"):
            shipped = aucs
        else:
            line += "  change in AUC {:+.3f} ± {:.3f}".format(*lead_of(aucs, shipped))
        print(line)


if __name__ == "__main__":
    main()
