"""The finder's share of the processor, in simulated time with passes of 160 ms."""

import random

import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.people.budget import ROUTINE_SHARE, SAVED_UP_S, Budget, Need
from edgetrack.people.observer import RoomObserver
from edgetrack.settings.people import PeopleSettings

SHARE, PASS_S, ASKED_HZ = 0.3, 0.16, 5


def passes(budget, need, start_s, seconds):
    """How many of the passes that are asked for in this time are made."""
    made = 0
    for step in range(seconds * ASKED_HZ):
        if budget.allows(now_s := start_s + step / ASKED_HZ, need):
            budget.spend(now_s, need, PASS_S)
            made += 1
    return made


@pytest.mark.parametrize("need", [Need.DOUBT, Need.MISSING])
def test_a_crossing_gets_the_full_rate_though_routine_passes_took_all_that_they_may(need):
    budget = Budget(SHARE)
    passes(budget, need, 0, 60)
    passes(budget, Need.ROUTINE, 60, 90)
    assert passes(budget, need, 150, 8) == 8 * ASKED_HZ


def test_routine_passes_go_on_when_doubt_has_spent_everything():
    budget = Budget(SHARE)
    passes(budget, Need.DOUBT, 0, 60)
    assert passes(budget, Need.ROUTINE, 60, 4) >= 4 * SHARE * ROUTINE_SHARE / PASS_S


@pytest.mark.parametrize("seed", range(10))
def test_no_order_of_needs_takes_more_than_the_share_and_its_savings(seed):
    budget, chance = Budget(SHARE), random.Random(seed)
    made = sum(passes(budget, chance.choice(list(Need)), at_s, 6) for at_s in range(0, 600, 6))
    assert 600 * SHARE * ROUTINE_SHARE < made * PASS_S <= (600 + SAVED_UP_S) * SHARE + PASS_S


@pytest.mark.parametrize(
    ("need", "part"), [(Need.ROUTINE, 0.2), (Need.DOUBT, 0.2), (Need.MISSING, 1)]
)
def test_a_slow_box_holds_back_all_but_the_search_for_a_missing_target(need, part):
    budget = Budget(SHARE)
    budget.paced = 0.2
    assert passes(budget, need, 0, 600) * PASS_S == pytest.approx(600 * SHARE * part, rel=0.05)


@pytest.mark.parametrize(
    ("state", "need"),
    [
        (State.IDLE, Need.ROUTINE),
        (State.TRACKING, Need.DOUBT),
        (State.OCCLUDED, Need.MISSING),
        (State.LOST, Need.MISSING),
    ],
)
def test_a_new_target_is_in_doubt_and_an_idle_room_is_routine(state, need):
    target = () if state is State.IDLE else (1, Box(0.4, 0.2, 0.1, 0.5))
    seen = Observation(0, 0.0, 16 / 9, state, *target, confidence=1.0)
    assert RoomObserver(PeopleSettings(), None).need(seen, None) is need
