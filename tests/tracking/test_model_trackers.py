"""p2dhmm and shape do what the colour trackers do."""

import cv2
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.target import State
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.base import Hints
from edgetrack.tracking.registry import create_tracker
from tests.support.dolls import RED, doll_at, frame, picture
from tests.tracking.test_particle_trackers import (  # noqa: F401
    started,
    test_a_lost_target_is_not_picked_up_in_an_ignored_zone,
    test_a_new_selection_forgets_everything,
    test_a_stranger_in_its_place_is_not_followed,
    test_a_vanished_target_is_occluded_then_lost_then_found_elsewhere,
    test_an_added_view_is_followed_and_the_selection_outlasts_any_number,
    test_any_box_time_and_hint_gives_a_sound_estimate,
    test_it_follows_a_walker,
    test_the_box_keeps_up_with_the_targets_size,
)

pytestmark = pytest.mark.parametrize("method", ["p2dhmm", "shape"])


def test_it_follows_at_1080p(method):
    def large(number):
        image = cv2.resize(picture((doll_at(80 + 3 * number), RED))[30:210], (1920, 1080))
        return Frame(image, number / 25, number)

    tracker = create_tracker(TrackerSettings(method=method))
    tracker.select(large(0), doll_at(80, 90).scaled(6, 6))
    estimates = [tracker.update(large(number)) for number in range(1, 13)]
    assert {each.state for each in estimates} == {State.TRACKING}
    assert estimates[-1].box.overlap(doll_at(116, 90).scaled(6, 6)) > 0.6


def test_a_pan_that_it_is_told_of_does_not_lose_the_target(method):
    tracker = started(method, x=240)
    for number in (1, 2, 3):
        truth = doll_at(240 - 60 * number)
        shown = frame(number, (truth, RED), pan_px=60 * number)
        estimate = tracker.update(shown, Hints(camera_shift=(-60.0, 0.0)))
        assert estimate.state is State.TRACKING
        assert estimate.box.overlap(truth) > 0.6
