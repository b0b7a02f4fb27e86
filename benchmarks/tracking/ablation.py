"""What each part of `fusion` is worth with no people finder: one at a time is switched off."""

import argparse
import os
from contextlib import ExitStack
from unittest.mock import patch

from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.evaluation.runner import evaluate
from edgetrack.evaluation.scores.measures import summarise
from edgetrack.tracking.base import NO_HINTS
from edgetrack.tracking.fusion.pace import UNAIDED
from edgetrack.tracking.fusion.tracker import FusionTracker

VARIANTS = {
    "everything": {},
    "no colour histograms": {
        "appearance.model.COLOUR_PULL": 0.0,
        "appearance.model.COLOUR_SAY": 0.0,
    },
    "no background model": {
        "appearance.model.FADE": 0.0,
        "appearance.model.RULED_OUT": 0.0,
        "patch.COMPANY": 0.0,
        "patch.ALONE": 0.0,
        "patch.CENTRING": 0.0,
    },
    "no camera motion": {"patch.CameraMotion.measure": lambda *_: None},
    "no memory of look-alikes": {
        "distractors.PENALTY": 0.0,
        "patch.UNAIDED": UNAIDED._replace(patrol_s=float("inf")),
    },
    "no search": {"patch.SEARCH_LOOKS": 0},
    "no size fitting": {"appearance.model.SIZE_GAIN": 0.0, "appearance.model.ASPECT_GAIN": 0.0},
    "never hidden": {
        "hypotheses.KEEP": -1.0,
        "patch.SEEN": -1.0,
        "patch.LEARN": -2.0,
        "patch.SURE": -1.0,
        "hypotheses._RELIEF": 0.0,
    },
}


class Variant(FusionTracker):
    """The changes hold only during its own updates, so variants can take turns on each frame."""

    def __init__(self, seed: int, changes: dict[str, object]) -> None:
        super().__init__(seed)
        self._patches = [patch(f"edgetrack.tracking.fusion.{k}", v) for k, v in changes.items()]

    def update(self, frame, hints=NO_HINTS):
        with ExitStack() as stack:
            for each in self._patches:
                stack.enter_context(each)
            return super().update(frame, hints)


def main() -> None:
    parser = argparse.ArgumentParser("make bench-ablation", description=__doc__)
    parser.add_argument("--clip", type=lambda text: text.split(","), default=[], help="a subset")
    parser.add_argument("--every", type=int, default=1, help="use only every Nth frame")
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    footage = os.environ.get("EDGETRACK_FOOTAGE")
    if not footage:
        parser.error("set EDGETRACK_FOOTAGE to the folder of labelled clips")
    if min(given.every, given.seeds) < 1:
        parser.error("--every and --seeds must be at least 1")
    trackers = {name: lambda seed, c=each: Variant(seed, c) for name, each in VARIANTS.items()}
    tasks = find_tasks(footage, given.clip)
    runs = evaluate(trackers, tasks, seeds=range(given.seeds), every=given.every)
    print(f"{'variant':26} {'set':7} {'AUC':>6} {'on target':>10} {'right':>6}")
    for name, groups in summarise(runs).items():
        for group, scores in groups.items():
            right = scores.tracking_on_target or 0.0
            print(f"{name:26} {group:7} {scores.auc:6.3f} {scores.on_target:10.3f} {right:6.3f}")


if __name__ == "__main__":
    main()
