"""The accuracy gate: the default tracker on a quick subset of the labelled footage."""

import pytest

from benchmarks.leave_return import outcomes
from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.evaluation.runner import evaluate
from edgetrack.evaluation.scores.measures import score
from edgetrack.evaluation.trackers import tracker_factory

SUBSETS = {
    "single": ["Coke", "Crossing", "David", "DragonBaby", "Jogging1", "Walking2"],
    "crowd": ["PETS09-S2L1#9", "PETS09-S2L1#11", "PETS09-S2L1#12", "PETS09-S2L1#13"],
}
FRAMES = 200
RECORDED = {"single": (0.728, 0.985, 0.999), "crowd": (0.707, 0.995, 1.0)}
"""Success AUC, share on target, and share of `tracking` frames on target: means of three seeds."""
SLACK = 0.025
"""Rounding differs between processors, and a track amplifies it."""


@pytest.mark.parametrize("subset", SUBSETS)
def test_accuracy_is_no_lower_than_recorded(footage, subset):
    tasks = [task.first(FRAMES) for task in find_tasks(footage, SUBSETS[subset])]
    assert len(tasks) == len(SUBSETS[subset])
    scores = score(evaluate({"fusion": tracker_factory("fusion")}, tasks))
    measured = (scores.auc, scores.on_target, scores.tracking_on_target)
    for figure, recorded in zip(measured, RECORDED[subset], strict=True):
        assert figure >= recorded - SLACK, f"measured {measured}, recorded {RECORDED[subset]}"


def test_a_target_that_leaves_and_returns_is_found_within_a_second(footage):
    results = dict(outcomes(footage, "fusion", ["Jogging1", "Walking2", "PETS09-S2L1#13"]))
    assert len(results) == 3
    assert all(each.found_s <= 1 and not each.stranger_frames for each in results.values()), results
