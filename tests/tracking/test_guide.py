import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.target import Identification
from edgetrack.tracking.fusion.guide import Guide

BODY, FACE = Box(200, 100, 70, 200), Box(222, 102, 26, 30)


def tell(guide, time_s, patch, body, present=True):
    """The patch matches in place, and the finder has seen this body."""
    guide.note(time_s, patch, True)
    head = Box.around(body.centre[0], body.y + 16, 28, 32)
    told = Identification(1, time_s, True, present, present, body, head, (0, 0), ())
    return guide.take(told, patch, time_s)


def bound(patch, bodies=(BODY,) * 5):
    guide = Guide(Box(0, 0, 1000, 500))
    for number, body in enumerate(bodies):
        tell(guide, 0.2 * number, patch, body)
    return guide


def test_a_first_detection_that_takes_in_a_reflection_does_not_shape_the_box():
    guide = bound(BODY, [BODY._replace(w=110, h=350), *[BODY] * 8])
    assert guide.whole and guide.shown(BODY).overlap(BODY) > 0.9


@pytest.mark.parametrize(("patch", "passes"), [(BODY, 1), (FACE, 4)], ids=["body", "face"])
def test_a_matching_patch_is_given_up_later_for_a_face(patch, passes):
    guide = bound(patch)
    moves = [tell(guide, 1 + 0.2 * n, patch, BODY.shifted(300, 0)) for n in range(passes)]
    assert not any(moves[:-1]) and moves[-1].patch.overlap(patch.shifted(300, 0)) > 0.8


def test_a_face_that_was_found_while_its_person_was_missing_is_given_up_at_once():
    guide = bound(FACE)
    guide.confirmed = False
    move = tell(guide, 3, FACE, BODY.shifted(300, 0))
    assert move.patch.overlap(FACE.shifted(300, 0)) > 0.8


def test_a_matching_patch_is_not_given_up_for_someone_who_is_in_doubt():
    guide, elsewhere = bound(BODY), BODY.shifted(300, 0)
    assert not any(tell(guide, 1 + 0.2 * n, BODY, elsewhere, present=False) for n in range(6))


def test_the_head_is_put_right_by_one_detection_after_a_long_wait():
    guide = bound(BODY)
    tell(guide, 1.8, BODY, BODY.shifted(0, 30))
    assert guide.head(BODY).y == pytest.approx(BODY.y + 30, abs=8)
