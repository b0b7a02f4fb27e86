import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.core.target import Identification
from edgetrack.tracking.fusion.anchor import Anchor

BODY, FACE = Box(200, 100, 70, 200), Box(222, 102, 26, 30)


def told(time_s, body, seen=True, velocity=(0, 0)):
    head = Box.around(body.centre[0], body.y + 16, 28, 32)
    return Identification(1, time_s, seen, body, head, velocity, clarity=float(seen))


def tell(anchor, time_s, patch, body, held=True, **options):
    """The patch matches in place, and the finder has seen this body."""
    anchor.note(time_s, patch, True, Shift())
    return anchor.take(told(time_s, body, **options), held=held)


def bound(patch, bodies=(BODY,) * 5):
    anchor = Anchor(0.0, patch, Box(0, 0, 1000, 500))
    for number, body in enumerate(bodies):
        tell(anchor, 0.2 * number, patch, body)
    return anchor


def test_a_first_detection_that_takes_in_a_reflection_does_not_shape_the_box():
    assert bound(BODY, [BODY._replace(w=110, h=350), *[BODY] * 8]).shown().overlap(BODY) > 0.9


@pytest.mark.parametrize("patch", [BODY, FACE], ids=["body", "face"])
def test_a_matching_patch_outlasts_one_stray_detection_beside_it_and_not_a_run_of_them(patch):
    anchor = bound(patch)
    moves = (tell(anchor, 1 + 0.2 * n, patch, BODY.shifted(60, 0)) for n in range(5))
    assert next(moves) is None
    assert next(filter(None, moves)).overlap(patch.shifted(60, 0)) > 0.8


@pytest.mark.parametrize("patch", [BODY, FACE], ids=["body", "face"])
def test_a_patch_that_was_found_while_its_person_was_missing_is_given_up_at_once(patch):
    move = tell(bound(patch), 3, patch, BODY.shifted(300, 0), held=False)
    assert move.overlap(patch.shifted(300, 0)) > 0.8


def test_a_patch_is_not_moved_to_someone_who_was_not_seen():
    anchor, elsewhere = bound(BODY), BODY.shifted(300, 0)
    assert not any(tell(anchor, 1 + 0.2 * n, BODY, elsewhere, seen=False) for n in range(6))


def test_a_late_identification_is_held_against_the_patch_as_it_was():
    anchor = bound(BODY)
    for step in range(1, 5):
        anchor.note(1 + step / 10, BODY.shifted(40 * step, 0), True, Shift())
    assert anchor.take(told(1.1, BODY.shifted(40, 0)), held=True) is None
    assert anchor.carried()[0] == pytest.approx(BODY.shifted(160, 0))


def test_a_course_follows_the_walk_and_the_camera():
    anchor = bound(BODY)
    tell(anchor, 1.0, BODY, BODY, seen=False, velocity=(100, 0))
    anchor.note(1.5, BODY, False, Shift(0, -30))
    assert anchor.course()[0] == pytest.approx(BODY.shifted(50, -30))
