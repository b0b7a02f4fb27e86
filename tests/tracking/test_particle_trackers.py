"""What condensation, color and afpf must all do."""

import tracemalloc

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person, State
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.base import Hints
from edgetrack.tracking.registry import create_tracker
from tests.support.dolls import GREEN, RED, doll_at, frame, picture

pytestmark = pytest.mark.parametrize("method", ["condensation", "color", "afpf"])


def started(method, x=80, seed=0, **options):
    tracker = create_tracker(TrackerSettings(method=method, seed=seed))
    tracker.select(frame(0, (doll_at(x), RED), **options), doll_at(x))
    return tracker


def walk(tracker, frames=30, **options):
    return [
        tracker.update(frame(n, (doll_at(80 + 3 * n), RED), **options)) for n in range(1, frames)
    ]


@pytest.mark.parametrize("grey", [False, True])
def test_it_follows_a_walker(method, grey):
    estimates = walk(started(method, grey=grey), grey=grey)
    assert {each.state for each in estimates} == {State.TRACKING}
    assert estimates[-1].box.overlap(doll_at(167)) > 0.6


def test_the_seed_decides_the_boxes(method):
    first, again, other = (walk(started(method, seed=seed), 8) for seed in (1, 1, 2))
    assert first == again != other


def test_a_new_selection_forgets_everything(method):
    used = create_tracker(TrackerSettings(method=method))
    used.select(frame(0, (doll_at(200), GREEN)), Box(188, 90, 24, 32))
    used.add_view(frame(0), doll_at(40))
    walk(used, 10)
    used.select(frame(0, (doll_at(80), RED)), doll_at(80))
    assert walk(used, 8) == walk(started(method), 8)


@pytest.mark.parametrize("grey", [False, True])
def test_a_vanished_target_is_occluded_then_lost_then_found_elsewhere(method, grey):
    tracker = started(method, grey=grey)
    walk(tracker, 10, grey=grey)
    states = [tracker.update(frame(n, grey=grey)).state for n in range(10, 60)]
    assert set(states[:35]) == {State.OCCLUDED}
    assert set(states[40:]) == {State.LOST}
    back = [tracker.update(frame(n, (doll_at(260), RED), grey=grey)) for n in range(60, 85)]
    assert back[-1].state is State.TRACKING
    assert doll_at(260).contains(*back[-1].box.centre)


def test_a_stranger_in_its_place_is_not_followed(method):
    tracker = started(method)
    walk(tracker, 10)
    states = {tracker.update(frame(n, (doll_at(110), GREEN))).state for n in range(10, 60)}
    assert State.TRACKING not in states


def test_an_added_view_is_followed_and_the_selection_outlasts_any_number(method):
    tracker = started(method)
    for _ in range(9):
        tracker.add_view(frame(0, (doll_at(200), GREEN)), doll_at(200))
    for n in range(1, 20):
        estimate = tracker.update(frame(n, (doll_at(80), GREEN if n < 10 else RED)))
        assert estimate.state is State.TRACKING
        assert estimate.box.overlap(doll_at(80)) > 0.5


def test_a_lost_target_is_not_picked_up_in_an_ignored_zone(method):
    tracker = started(method)
    tracker.update(frame(1), Hints(jumped=True))
    hints = Hints(ignore=[Box(200, 0, 120, 240)])
    states = {tracker.update(frame(n, (doll_at(260), RED)), hints).state for n in range(2, 30)}
    assert states == {State.LOST}


def test_a_found_person_shows_a_lost_target_at_another_size(method):
    tracker, near = started(method), doll_at(240, scale=3)
    hints = Hints(jumped=True, people=[Person(1, near, Box(near.x, near.y, 20, 20), 0.9)])
    tracker.update(frame(1, (near, RED)), hints)
    estimate = [tracker.update(frame(n, (near, RED))) for n in range(2, 8)][-1]
    assert estimate.state is State.TRACKING
    assert estimate.box.overlap(near) > 0.6


@pytest.mark.parametrize(("rate", "told"), [(1.03, True), (1.007, False), (0.993, False)])
def test_the_box_keeps_up_with_the_targets_size(method, rate, told):
    tracker = started(method, x=160)
    for n in range(1, 30 if told else 70):
        truth = doll_at(160, scale=rate**n)
        estimate = tracker.update(frame(n, (truth, RED)), Hints(camera_zoom=rate if told else 1))
    assert estimate.box.h == pytest.approx(truth.h, rel=0.25)


def test_a_4k_frame_is_tracked_without_a_copy_of_it(method):
    images = [cv2.resize(picture((doll_at(x), RED)), (3840, 2160)) for x in (80, 83)]
    tracker = create_tracker(TrackerSettings(method=method))
    tracker.select(Frame(images[0], 0.0), doll_at(80).scaled(12, 9))
    tracker.update(Frame(images[0], 0.04))
    tracemalloc.start()
    estimates = [tracker.update(Frame(images[1], 0.04 * n)) for n in range(2, 8)]
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimates[-1].box.overlap(doll_at(83).scaled(12, 9)) > 0.6
    assert peak_bytes < (8_000 if method == "color" else 1_000_000)  # camera motion has thumbnails


@settings(max_examples=30)
@given(data=st.data())
def test_any_box_time_and_hint_gives_a_sound_estimate(method, data):
    width, height = data.draw(st.tuples(*[st.sampled_from([4, 5, 33, 700, 3000])] * 2))
    height = min(height, 700 if width < 3000 else 33)
    w, h = (data.draw(st.sampled_from([4, (side + 4) / 2, side])) for side in (width, height))
    x, y = (data.draw(st.sampled_from([0, room])) for room in (width - w, height - h))
    images = [np.zeros((height, width, 3), np.uint8), cv2.resize(picture(), (width, height))]
    tracker = create_tracker(TrackerSettings(method=method))
    tracker.select(Frame(images[data.draw(st.booleans())], 0.0), Box(x, y, w, h))
    time_s = 0.0
    for _ in range(5):
        time_s += data.draw(st.sampled_from([0, 0.04, 2, 1e6, -1]))
        shift = data.draw(st.sampled_from([None, (3.0, 0.0), (-1e7, 1e7)]))
        zoom = data.draw(st.sampled_from([1.0, 0.02, 50.0]))
        hints = Hints(shift, zoom, following=True, jumped=data.draw(st.booleans()))
        estimate = tracker.update(Frame(images[data.draw(st.booleans())], time_s), hints)
        assert Box(0, 0, width + 0.01, height + 0.01).contains(*np.round(estimate.box.centre, 3))
        assert 0 < estimate.box.area < np.inf
        assert 0 <= estimate.confidence <= 1
