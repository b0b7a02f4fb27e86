import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.evaluation.data.footage import Clip
from edgetrack.evaluation.data.tasks import Task, find_tasks
from edgetrack.evaluation.reports.draw import draw_mask
from edgetrack.evaluation.runner import Run, count_steps, evaluate, jittered
from edgetrack.evaluation.scores.measures import losses, overlaps, score
from edgetrack.tracking.base import Estimate
from tests.support.clips import walker, write_pictures, write_rows

HERE, AWAY, GONE = Box(0, 0, 40, 40), Box(300, 0, 40, 40), (math.nan,) * 4
boxes = st.builds(Box, *[st.floats(-99, 99)] * 2, *[st.floats(4, 99)] * 2)


def run_of(truth, found, states=None, ms=None):
    task = Task("t", Clip("t", "single", None, (), None), 0, np.array(truth, float))
    count = len(found)
    states, ms = states or [State.TRACKING] * count, ms or [1.0] * count
    return Run("x", task, 0, list(range(count)), found, [1.0] * count, states, ms)


class RedFinder:
    """Right in every frame of `walker`, at any size."""

    def __init__(self, seed):
        pass

    def select(self, frame, box):
        assert self.update(frame).box.overlap(box) > 0.3

    def update(self, frame, hints=None):
        ys, xs = np.nonzero(frame.image[..., 2] > 110)
        box = Box(xs.min(), ys.min(), np.ptp(xs) + 1, np.ptp(ys) + 1)
        return Estimate(box, 1.0, State.TRACKING)


@pytest.fixture
def task(tmp_path):
    pictures, truth = walker(10)
    write_pictures(tmp_path / "img", pictures)
    write_rows(tmp_path / "groundtruth.txt", truth)
    return find_tasks(tmp_path)[0]


def test_each_measure_on_a_run_worked_out_on_paper():
    found = [HERE, Box(15, 0, 40, 40), AWAY, HERE, HERE]
    states = [State.TRACKING, State.TRACKING, State.LOST, State.TRACKING, State.OCCLUDED]
    scores = score([run_of([HERE] * 3 + [GONE] * 2, found, states, [50, 1, 2, 3, 6])])
    assert scores.auc == pytest.approx((20 + 10 + 0) / 21 / 3)  # overlaps 1, 25/55 and 0
    assert scores.on_target == scores.precision_20px == pytest.approx(2 / 3)
    assert scores.capped_error_px == pytest.approx((0 + 15 + 100 + 100 + 0) / 5)
    assert (scores.tracking_on_target, scores.tracking_share) == (0.5, 0.5)
    assert (scores.ms, scores.worst_ms, scores.frames) == (3, 6, 5)


def test_a_short_task_weighs_as_much_as_a_long_one():
    runs = [run_of([HERE] * 2, [HERE, AWAY]), run_of([HERE] * 50, [HERE] * 50)]
    assert score(runs).on_target == 0.75


def test_losses_leave_out_wobbles_but_not_the_final_one():
    found = [HERE, AWAY, HERE, *[AWAY] * 6, HERE, AWAY]
    assert losses(run_of([HERE] * 11, found)) == [(3, 8), (10, 10)]


@given(boxes, boxes)
def test_overlap_agrees_with_the_boxes_own(first, second):
    assert overlaps(np.array(first), np.array(second)) == pytest.approx(first.overlap(second))


@given(boxes, st.integers(0, 99))
def test_a_jittered_selection_is_off_by_the_stated_share(box, seed):
    moved = jittered(box, 0.2, seed)
    shift = np.subtract(moved.centre, box.centre) / (box.w, box.h)
    assert math.hypot(*shift) == pytest.approx(0.2)
    assert 0.8 <= moved.w / box.w <= 1.2 and 0.8 <= moved.h / box.h <= 1.2
    assert moved == jittered(box, 0.2, seed) != jittered(box, 0.2, seed + 1)


@pytest.mark.parametrize("size", [None, (320, 120)])
def test_tasks_that_share_a_clip_each_get_their_own_frames(task, size):
    tasks, steps = [task.first(6), replace(task, start_frame=3, truth=task.truth[3:])], []
    runs = evaluate(
        {"red": RedFinder}, tasks, seeds=(0, 1), every=2, size=size, on_step=steps.append
    )
    assert [run.frames for run in runs] == [[0, 2, 4]] * 2 + [[3, 5, 7, 9]] * 2
    assert len(steps) == 2 * count_steps(tasks, every=2)
    assert score(runs).auc > 0.9


def test_labels_past_the_end_are_refused(task):
    with pytest.raises(InputError, match="labels for frame 10, past its end"):
        evaluate({"red": RedFinder}, [replace(task, truth=task.truth[[0] * 11])])


def test_a_mask_is_stretched_over_its_box_and_cut_at_the_edge():
    image = np.zeros((6, 6, 3), np.uint8)
    draw_mask(image, Box(-2, 2, 8, 8), np.array([[True, False], [True, True]]), (200, 0, 0))
    assert np.argwhere(image[..., 0]).tolist() == [[y, x] for y in range(2, 6) for x in (0, 1)]


def test_a_box_that_never_moves_gets_its_published_scores(footage):
    with (footage / "baselines.csv").open() as file:
        published = {row["task"]: row for row in csv.DictReader(file) if row["tracker"] == "still"}
    tasks = [task for task in find_tasks(footage) if task.name in published]
    assert {task.name for task in tasks} == set(published) != set()
    for task in tasks:
        scores = score([run_of(task.truth, [Box(*task.truth[0])] * len(task.truth))])
        expected = [float(published[task.name][key]) for key in ("auc", "on_target")]
        assert [scores.auc, scores.on_target] == pytest.approx(expected, abs=0.001), task.name
