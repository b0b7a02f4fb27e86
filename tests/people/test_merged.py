import pytest

from edgetrack.core.geometry import Box
from edgetrack.people.association.merged import parted
from edgetrack.people.detection.base import Detection

LEFT, RIGHT = Box(100, 50, 36, 100), Box(126, 56, 36, 100)


def boxes(found, expected):
    return [each.box for each in parted([Detection(box, 1.0) for box in found], expected)]


def test_one_box_round_two_known_people_becomes_two_that_have_moved_with_it():
    pair = Box.enclosing([LEFT, RIGHT]).shifted(4, 0)
    left, right = sorted(boxes([pair], [LEFT, RIGHT]))
    assert left == pytest.approx(LEFT.shifted(4, 0)) and right == pytest.approx(RIGHT.shifted(4, 0))


def test_someone_who_has_gone_is_not_found_in_their_neighbours_own_box():
    assert boxes([LEFT], [LEFT, LEFT.shifted(8, -3)]) == [LEFT]


def test_a_shadow_or_an_outstretched_arm_hardly_moves_the_person():
    (box,) = boxes([LEFT._replace(w=90)], [LEFT])
    assert abs(box.centre[0] - LEFT.centre[0]) < 5 and box.h == LEFT.h


def test_a_wide_box_of_nobody_known_is_left_as_it_is():
    seated = Box(300, 80, 90, 100)
    assert boxes([seated, RIGHT], [RIGHT]) == [seated, RIGHT]
