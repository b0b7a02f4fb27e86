import pytest

from edgetrack.control.estimation.burst_filter import LONGEST_HOLD_S, BurstFilter
from edgetrack.core.target import Observation, State

STEADY = [(n, n * 0.04) for n in range(25)]
LAST_S = STEADY[-1][1]


def sighting(frame, time_s, state=State.TRACKING, shift=(0.01, 0.0)):
    return Observation(frame, time_s, 16 / 9, state, 1, scene_shift=shift)


def after_steady(*sightings):
    burst_filter = BurstFilter()
    assert all(burst_filter.timely(sighting(*each)) for each in STEADY)
    return [burst_filter.timely(each) for each in sightings]


def test_a_burst_is_skipped_until_it_has_caught_up_and_no_motion_is_lost():
    got = after_steady(*(sighting(25 + n, LAST_S + 0.2 + n / 1000) for n in range(5)))
    assert got[:4] == [None] * 4
    assert got[4].frame == 29
    assert got[4].scene_shift == pytest.approx((0.05, 0.0))


def test_one_unmeasured_shift_leaves_the_whole_unknown():
    got = after_steady(sighting(25, LAST_S + 0.2, shift=None), sighting(29, LAST_S + 0.21))
    assert got[1].scene_shift is None


def test_frames_lost_on_the_way_cost_one_frame_of_waiting():
    got = after_steady(*(sighting(25 + n, LAST_S + 0.2 + n * 0.04) for n in range(3)))
    assert [each is not None for each in got] == [False, True, True]


@pytest.mark.parametrize(
    "seen",
    [
        sighting(30, LAST_S + 0.24),  # the tracker skipped frames
        sighting(25, LAST_S + 0.08),  # one frame went missing
        sighting(0, LAST_S + 2),  # the count began again
        sighting(25, LAST_S + 0.2, State.LOST),
    ],
)
def test_nothing_waits_that_is_on_time_or_changes_the_state(seen):
    assert after_steady(seen) == [seen]


def test_a_long_backlog_does_not_leave_the_camera_blind():
    got = after_steady(*(sighting(25 + n, LAST_S + 5 + n / 100) for n in range(60)))
    assert next(n for n, each in enumerate(got) if each) / 100 <= LONGEST_HOLD_S + 0.01
