"""The accuracy gate for the five papers' methods, on a quick subset of the labelled footage."""

import pytest

from benchmarks.claims import shape
from benchmarks.claims.finding import variant
from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.evaluation.runner import evaluate
from edgetrack.evaluation.scores.measures import grouped, score

CLIPS = ["BoBoT-person", "David", "Dancer2", "FaceOcc1", "Walking2"]
FRAMES = 70
RECORDED = {
    ("condensation", False): (0.71, 0.99),
    ("condensation", True): (0.56, 0.92),
    ("color", False): (0.7, 1.0),
    ("color", True): (0.7, 0.98),
    ("afpf", False): (0.75, 1.0),
    ("afpf", True): (0.67, 0.99),
    ("p2dhmm", False): (0.78, 1.0),
    ("p2dhmm", True): (0.62, 0.89),
    ("shape", False): (0.74, 1.0),
    ("shape", True): (0.65, 1.0),
}
"""Success AUC and share on target, by method and `faithful`."""
SLACK = 0.06
"""Rounding differs between processors, and a track amplifies it as another seed would."""


@pytest.fixture(scope="module")
def runs(footage):
    tasks = [task.first(FRAMES) for task in find_tasks(footage, CLIPS)]
    assert len(tasks) == len(CLIPS)
    trackers = {key: variant(key[0], faithful=key[1]) for key in RECORDED}
    return grouped(evaluate(trackers, tasks), lambda run: run.tracker)


@pytest.mark.parametrize(("method", "faithful"), RECORDED)
def test_accuracy_is_no_lower_than_recorded(runs, method, faithful):
    scores, recorded = score(runs[method, faithful]), RECORDED[method, faithful]
    measured = scores.auc, scores.on_target
    assert all(a >= b - SLACK for a, b in zip(measured, recorded, strict=True)), measured
    assert runs[method, faithful][0].boxes != runs[method, not faithful][0].boxes


def test_shape_finds_the_heads_in_the_meeting_room(footage):
    boxes, points = shape.scores(footage, faithful=False)
    assert boxes.f_measure >= 0.75 - SLACK and boxes.fn <= 0.11 + 2 * SLACK
    assert points.heads_found >= 0.91 - SLACK and points.false_heads <= 0.07 + SLACK
