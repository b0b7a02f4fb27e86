from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.drivers.video.network.clock import StreamClock

STAMPS_S = [n / 25 for n in range(200)]


def ages_s(stamps_s, arrivals_s):
    clock = StreamClock()
    return [now_s - clock.time_of(s, now_s) for s, now_s in zip(stamps_s, arrivals_s, strict=True)]


@given(st.lists(st.tuples(st.none() | st.floats(-1e5, 1e5), st.floats(0.001, 5))))
def test_times_rise_and_never_pass_the_arrival(frames):
    clock, now_s, times_s = StreamClock(), 100.0, []
    for stamp_s, step_s in frames:
        now_s += step_s
        times_s.append(clock.time_of(stamp_s, now_s))
        assert times_s[-1] <= now_s
    assert all(a < b for a, b in pairwise(times_s))


def test_a_burst_after_a_long_stall_is_as_old_as_it_was_held():
    held_s = [5 - s + s / 100 if 3 <= s < 5 else 0 for s in STAMPS_S]
    arrivals_s = [100 + s + held for s, held in zip(STAMPS_S, held_s, strict=True)]
    assert ages_s(STAMPS_S, arrivals_s) == pytest.approx(held_s, abs=1e-6)


@pytest.mark.parametrize(("jump_s", "settled"), [(-1000, 100), (1000, 100), (-0.02, 113)])
def test_a_jump_of_the_stream_s_clock_is_taken_up(jump_s, settled):
    stamps_s = [s + jump_s * (s >= 4) for s in STAMPS_S]
    assert max(ages_s(stamps_s, [100 + s for s in STAMPS_S])[settled:]) < 1e-6


def test_a_camera_whose_clock_paused_is_soon_believed_again():
    assert max(ages_s(STAMPS_S, [100 + s + 1.5 * (s >= 4) for s in STAMPS_S])[113:]) < 1e-6


@pytest.mark.parametrize("rate", [0.99, 1.01])
def test_a_clock_that_drifts_does_not_age_the_frames(rate):
    assert max(ages_s([s * rate for s in STAMPS_S], [100 + s for s in STAMPS_S])) < 0.006
