"""The accuracy gate: the default tracker, with the people finder, on a quick subset of footage."""

from contextlib import closing
from itertools import islice

import cv2
import numpy as np
import pytest

from benchmarks.tracking.leave_return import outcomes
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.evaluation.follow import ClipTracker
from edgetrack.evaluation.runner import evaluate
from edgetrack.evaluation.scores.measures import score
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.people import PeopleSettings

SUBSETS = {
    "pixels alone": (["Coke", "Crossing", "David", "DragonBaby", "Jogging1", "Walking2"], 200),
    "hard": (["UAV-person11", "Skating1", "ETH-Sunnyday#5", "PETS09-S2L1#9"], 150),
}
LEAST = {"pixels alone": (0.709, 0.966, 0.975, 0.956), "hard": (0.713, 0.961, 0.961, 0.95)}
"""Success AUC, share on target, share of `tracking` frames on target, and share `tracking`. Each is
at most 0.025 under what was measured, as rounding differs between processors."""


@pytest.fixture(scope="module")
def finders(default_networks):
    return in_step_factory(PeopleSettings(), default_networks)


@pytest.mark.parametrize("subset", SUBSETS)
def test_accuracy_is_no_lower_than_recorded(footage, finders, subset):
    names, frames = SUBSETS[subset]
    tasks = [task.first(frames) for task in find_tasks(footage, names)]
    assert len(tasks) == len(names)
    people = None if subset == "pixels alone" else finders
    scores = score(evaluate({"fusion": tracker_factory("fusion")}, tasks, people=people))
    measured = (scores.auc, scores.on_target, scores.tracking_on_target, scores.tracking_share)
    for figure, least in zip(measured, LEAST[subset], strict=True):
        assert figure >= least, f"measured {measured}"


@pytest.mark.parametrize(
    "lamp", [np.diag([1, 0.5, 0.4]), np.full((3, 3), 1 / 3)], ids=["blue", "grey"]
)
def test_a_change_of_light_loses_nobody(footage, finders, lamp):
    (task,) = find_tasks(footage, ["BoBoT-person"])
    follower = ClipTracker(tracker_factory("fusion")(0), Box(*task.truth[0]), people=finders())
    kept = []
    with closing(task.clip.frames()) as frames:
        for frame in islice(frames, 120):
            image = cv2.transform(frame.image, lamp) if frame.number > 40 else frame.image
            estimate = follower.step(Frame(image, frame.time_s, frame.number)).estimate
            on = Box(*task.truth[frame.number]).contains(*estimate.box.centre)
            kept.append(on and estimate.state is State.TRACKING)
    assert np.mean(kept[41:]) > 0.95


def test_a_target_that_leaves_and_returns_is_found_within_a_second(footage, default_networks):
    results = dict(outcomes(footage, "fusion", ["Jogging1", "Walking2", "PETS09-S2L1#13"]))
    assert len(results) == 3
    assert all(each.found_s <= 1 and not each.stranger_frames for each in results.values()), results
