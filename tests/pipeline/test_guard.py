from edgetrack.core.head import Drive, Stop
from edgetrack.core.target import Observation
from edgetrack.pipeline.guard import Guard
from edgetrack.pipeline.mail import Tracked


def tracked(repeat):
    return Tracked(Observation(1, 0, 1, target_id=1), None, (8, 8), 0, repeat, False)


def test_repeated_frames_count_while_the_head_is_still():
    guard = Guard(0)
    assert all(guard.believes(tracked(True), time_s) for time_s in range(100))


def test_a_picture_that_ignores_the_turning_head_is_disbelieved_until_it_changes():
    guard = Guard(0)
    guard.believes(tracked(True), 0)
    guard.note_action(Drive(pan=3), 0)
    assert guard.believes(tracked(True), 0.3)
    assert not guard.believes(tracked(True), 1)
    guard.note_action(Stop(), 1.3)
    assert not guard.believes(tracked(True), 60)
    assert guard.believes(tracked(False), 61)


def test_a_picture_that_freezes_mid_pan_is_disbelieved_at_once():
    guard = Guard(0)
    guard.note_action(Drive(pan=3), 0)
    assert guard.believes(tracked(False), 0.04)
    assert not guard.believes(tracked(True), 0.08)
