import pytest

from edgetrack.core.ptz import Drive, Stop
from edgetrack.core.target import Observation
from edgetrack.pipeline.ipc.messages import Tracked
from edgetrack.pipeline.workers.steering.interlock import Interlock


def tracked(repeat):
    return Tracked(Observation(1, 0, 1, target_id=1), None, (8, 8), 0, repeat, False)


def test_repeated_frames_count_while_the_camera_is_still():
    interlock = Interlock(0)
    assert all(interlock.believes(tracked(True), time_s) for time_s in range(100))


def test_a_picture_that_ignores_the_turning_camera_is_disbelieved_until_it_changes():
    interlock = Interlock(0)
    interlock.believes(tracked(True), 0)
    interlock.note_action(Drive(pan=3), 0)
    assert interlock.believes(tracked(True), 0.3)
    assert not interlock.believes(tracked(True), 1)
    interlock.note_action(Stop(), 1.3)
    assert not interlock.believes(tracked(True), 60)
    assert interlock.believes(tracked(False), 61)


def test_a_picture_that_freezes_mid_pan_is_disbelieved_at_once():
    interlock = Interlock(0)
    interlock.note_action(Drive(pan=3), 0)
    assert interlock.believes(tracked(False), 0.04)
    assert not interlock.believes(tracked(True), 0.08)


@pytest.mark.parametrize(("stopped_for_s", "believed"), [(0.1, False), (0.6, True)])
def test_a_picture_is_not_still_the_moment_that_the_camera_stops(stopped_for_s, believed):
    interlock = Interlock(0)
    interlock.note_action(Drive(pan=3), 0)
    interlock.note_action(Stop(), 1)
    assert interlock.believes(tracked(False), 1.04)
    assert interlock.believes(tracked(True), 1 + stopped_for_s) == believed
