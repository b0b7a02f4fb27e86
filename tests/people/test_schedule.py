"""How often the detector runs and on what, with made-up detections."""

import numpy as np
import pytest

from edgetrack.core.target import Lock
from edgetrack.people.schedule import BY_LOCK
from tests.support.made_up import MadeUpRoom, Walker

FULL_S, CALM_S = 0.15, 0.35
"""The intervals, on frames that are 50 ms apart."""


def gaps_s(room, start_s=5.0, end_s=99.0):
    return np.diff(sorted({at_s for at_s, _ in room.passes if start_s <= at_s <= end_s})).round(3)


def test_every_state_of_the_lock_has_its_effort():
    assert set(BY_LOCK) == set(Lock)


@pytest.mark.parametrize(
    ("walkers", "gap_s"),
    [
        ([Walker(600)], CALM_S),
        ([Walker(100, 80)], CALM_S),
        ([Walker(600), Walker(1000)], CALM_S),
        ([Walker(600), Walker(700)], FULL_S),
    ],
    ids=["standing", "walking", "far apart", "side by side"],
)
def test_the_rate_of_passes_follows_the_risk(walkers, gap_s):
    assert gaps_s(MadeUpRoom(*walkers).play(8)) == pytest.approx(gap_s, abs=0.051)


def test_the_full_rate_is_back_before_someone_crosses():
    room = MadeUpRoom(Walker(600), Walker(1150, -60)).play(9)
    assert min(gaps_s(room, 1, 4)) > 0.25 > max(gaps_s(room, 7.6, 9))  # they touch after 8 s


def test_a_poor_match_calls_for_the_full_rate():
    room = MadeUpRoom(Walker(600)).play(8, lambda time_s: {"confidence": 1 - 0.5 * (time_s > 6)})
    assert min(gaps_s(room, 3, 6)) > 0.25 > max(gaps_s(room, 6.2))


def test_the_whole_room_is_looked_at_every_few_seconds_beside_a_speaker():
    wide_s = [at_s for at_s, window in MadeUpRoom(Walker(600)).play(8).passes if window.h == 720]
    assert wide_s[0] == 0 and max(np.diff(wide_s)) < 2.5


def test_a_search_takes_in_the_place_where_they_vanished_and_every_corner():
    room = MadeUpRoom(Walker(600, there=lambda time_s: time_s < 2), Walker(50)).play(12)
    late = [window for at_s, window in room.passes if at_s > 8]
    assert any(each.h < 360 and each.contains(635, 350) for each in late)
    for point in ((1, 1), (1279, 1), (1, 719), (1279, 719)):
        assert any(window.contains(*point) for window in late)
