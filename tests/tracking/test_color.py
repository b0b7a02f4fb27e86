import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person, State
from edgetrack.settings.tracker import ColorSettings, TrackerSettings
from edgetrack.tracking.base import Hints
from edgetrack.tracking.color.known import load_known
from edgetrack.tracking.color.measure import HistogramScorer
from edgetrack.tracking.kernels.cloud import to_state
from edgetrack.tracking.registry import create_tracker
from tests.support.cli import run_cli
from tests.support.clips import encode
from tests.support.dolls import GREEN, RED, doll_at, frame, picture
from tests.support.twins.ellipses import kernel_histogram

SAMPLE = Path(__file__).parents[1] / "fixtures/formats/color-histogram-v1.json"
DOOR = {"x": 0.6, "y": 0.2, "w": 0.2, "h": 0.6}


def tracker_with(**color):
    return create_tracker(TrackerSettings(method="color", color=color))


def watcher(**color):
    return tracker_with(start="histogram", histogram=SAMPLE, **color)


@pytest.mark.parametrize("space", ["rgb", "hsv"])
def test_coefficients_match_the_every_pixel_twin(space):
    image, meter = picture((doll_at(80, scale=2), RED)), HistogramScorer(space)
    meter.views.add(meter.histogram(image, doll_at(80, scale=2)))
    model = kernel_histogram(image, doll_at(80, scale=2), space)
    draws = np.random.default_rng(0).uniform((50, 60, 1), (110, 180, 3), (40, 3))
    boxes, costs = [doll_at(*each) for each in draws], np.zeros(40, np.int32)
    meter.measure(image, np.int32([to_state(box) for box in boxes]), 40, costs)
    exact = [np.sqrt(kernel_histogram(image, box, space) * model).sum() for box in boxes]
    error = np.abs(1 - costs / 2**15 - exact)
    assert error.mean() < 0.015
    assert error.max() < 0.06


def test_a_known_target_is_found_as_it_enters_and_a_stranger_is_not():
    tracker = watcher()
    assert not any(tracker.find_target(frame(n, (doll_at(4 * n), GREEN))) for n in range(50))
    for n in range(50, 70):
        now = frame(n, (doll_at(330 - 3 * (n - 50)), RED))
        if box := tracker.find_target(now):
            break
    assert doll_at(330 - 3 * (n - 50)).contains(*box.centre)
    tracker.select(now, box)
    for later in range(n + 1, 90):
        estimate = tracker.update(frame(later, (doll_at(330 - 3 * (later - 50)), RED)))
    assert estimate.state is State.TRACKING
    assert estimate.box.overlap(doll_at(213)) > 0.5


def test_with_entry_zones_it_starts_only_there():
    tracker = watcher(entry_zones=[DOOR])
    assert not any(tracker.find_target(frame(n, (doll_at(20), RED))) for n in range(30))
    assert any(tracker.find_target(frame(n, (doll_at(225), RED))) for n in range(30, 45))


def test_an_operators_selection_overrides_the_known_target():
    tracker = watcher()
    both = (doll_at(20), RED), (doll_at(200), GREEN)
    found = next(n for n in range(30) if tracker.find_target(frame(n, *both)))
    tracker.select(frame(found, *both), doll_at(200))
    assert tracker.update(frame(found + 1, *both)).box.overlap(doll_at(200)) > 0.5


def test_it_starts_from_the_surest_face_that_is_allowed():
    heads = [Box(x, 90, 20, 24) for x in (20, 120, 210)]
    people = [Person(n, head, head, 0.9 - n / 10) for n, head in enumerate(heads)]
    hints = Hints(people=people, ignore=[Box(0, 0, 60, 240)])
    assert tracker_with(start="face").find_target(frame(0), hints) == heads[1]
    assert tracker_with(start="face", entry_zones=[DOOR]).find_target(frame(0), hints) == heads[2]
    assert tracker_with(start="face").find_target(frame(0)) is None
    assert tracker_with().find_target(frame(0), hints) is None


def test_adaptation_follows_a_slow_change_of_shirt():
    matches = []
    for adapt_s in (0, 0.5):
        tracker = tracker_with(adapt_s=adapt_s)
        tracker.select(frame(0, (doll_at(80), RED)), doll_at(80))
        for n in range(1, 120):
            now = frame(n, (doll_at(80), RED))
            now.image[102 : 102 + min(n // 4, 24), 68:92] = GREEN[1]
            tracker.update(now)
        costs = np.zeros(1, np.int32)
        tracker.scorer.measure(now.image, np.int32([to_state(doll_at(80))]), 1, costs)
        matches.append(1 - costs[0] / 2**15)
    assert matches[1] > matches[0] + 0.2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade"),
        ({"bins": {}}, "empty"),
        ({"bins": {"512": 3}}, "damaged"),
        ({"height": 0}, "height"),
        ({"space": "hsv"}, "tracker.color.space"),
    ],
)
def test_a_bad_histogram_file_is_refused(tmp_path, change, message):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(InputError, match=message):
        tracker_with(start="histogram", histogram=path)


@pytest.mark.parametrize(
    "table", [{"start": "histogram"}, {"histogram": "a"}, {"entry_zones": [DOOR | {"w": 0.5}]}]
)
def test_settings_that_could_not_work_are_refused(table):
    with pytest.raises(ValidationError):
        ColorSettings(**table)


@pytest.mark.parametrize("source", ["a.png", "a.mp4"])
def test_train_makes_a_histogram_that_finds_the_target(tmp_path, source):
    pictures = [picture((doll_at(80 + 2 * n), RED)) for n in range(10)]
    cv2.imwrite(tmp_path / "a.png", pictures[0])
    encode(tmp_path / "a.mp4", pictures)
    out = tmp_path / "known.json"
    options = "--box", "68,90,24,60", "--frames", 8, "--space", "hsv", "--out", out
    done = run_cli("train", "color", tmp_path / source, *options)
    assert done.returncode == 0, done.stderr
    assert load_known(out).height == pytest.approx(0.25, rel=0.15)
    tracker = tracker_with(start="histogram", histogram=out, space="hsv")
    assert any(tracker.find_target(frame(n, (doll_at(20), RED))) for n in range(30))


def test_train_refuses_a_box_outside_the_picture(tmp_path):
    cv2.imwrite(tmp_path / "a.png", picture())
    out = tmp_path / "known.json"
    done = run_cli("train", "color", tmp_path / "a.png", "--box", "900,9,9,9", "--out", out)
    assert (done.returncode, out.exists()) == (2, False)
    assert "outside" in done.stderr
