"""The finder's share of the processor, in simulated time with passes of 160 ms."""

import random

import pytest

from edgetrack.people.budget import SAVED_UP_S, Budget

SHARE, PASS_S, ASKED_HZ = 0.3, 0.16, 5


def passes(budget, routine, start_s, seconds):
    """How many of the passes that are asked for in this time are made."""
    made = 0
    for step in range(seconds * ASKED_HZ):
        if budget.allows(now_s := start_s + step / ASKED_HZ, routine=routine):
            budget.spend(now_s, PASS_S, routine=routine)
            made += 1
    return made


def test_a_crossing_gets_the_full_rate_though_routine_passes_took_all_that_they_may():
    budget = Budget(SHARE)
    passes(budget, False, 0, 60)
    passes(budget, True, 60, 90)
    assert passes(budget, False, 150, 2) == 2 * ASKED_HZ


def test_routine_passes_go_on_when_doubt_has_spent_everything():
    budget = Budget(SHARE)
    passes(budget, False, 0, 60)
    assert passes(budget, True, 60, 4) >= 4 * SHARE / 2 / PASS_S


@pytest.mark.parametrize("seed", range(10))
def test_no_order_of_needs_takes_more_than_the_share_and_its_savings(seed):
    budget, chance = Budget(SHARE), random.Random(seed)
    made = sum(passes(budget, chance.random() < 0.5, at_s, 6) for at_s in range(0, 600, 6))
    assert 600 * SHARE * 0.8 < made * PASS_S <= (600 + SAVED_UP_S) * SHARE + PASS_S


@pytest.mark.parametrize(("routine", "part"), [(True, 0.2), (False, 1)])
def test_a_slow_box_holds_back_only_the_routine_passes(routine, part):
    budget = Budget(SHARE)
    budget.paced = 0.2
    assert passes(budget, routine, 0, 600) * PASS_S == pytest.approx(600 * SHARE * part, rel=0.05)
