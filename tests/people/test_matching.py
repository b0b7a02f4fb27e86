"""The chances of pairs, against counting every assignment."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.geometry import Box
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.matching import chances, place_odds

BOUNDS, BODY = Box(0, 0, 1280, 720), Box(200, 100, 70, 200)


def counted(log_odds):
    rows, columns = log_odds.shape
    sums, total = np.zeros((rows, columns)), 0.0
    for picks in itertools.product([None, *range(columns)], repeat=rows):
        pairs = [(row, column) for row, column in enumerate(picks) if column is not None]
        if len({column for _, column in pairs}) == len(pairs):
            total += (weight := np.exp(sum(log_odds[each] for each in pairs)))
            for each in pairs:
                sums[each] += weight
    return sums / total


@given(st.integers(0, 999), st.integers(0, 4))
def test_the_chances_are_exact_for_one_track_or_one_sighting(seed, count):
    for shape in ((1, count), (count, 1)):
        log_odds = np.random.default_rng(seed).uniform(-8, 12, shape)
        np.testing.assert_allclose(chances(log_odds), counted(log_odds), atol=1e-6)


def test_a_sighting_that_a_neighbour_explains_better_is_left_to_them():
    log_odds = np.array([[3.0, 4.0], [-5.0, 9.0]])
    np.testing.assert_allclose(chances(log_odds), counted(log_odds), atol=0.02)
    assert chances(log_odds)[0, 0] > 0.9


def test_a_place_fits_less_the_further_and_the_more_resized_it_is():
    boxes = BODY, BODY.shifted(20, 0), BODY.shifted(200, 0), Box(165, 100, 140, 400)
    (odds,) = place_odds([BODY], [0.001], [Sighting(each, 1.0, BOUNDS) for each in boxes])
    assert odds[0] > odds[1] > 0 > odds[2] and odds[3] < 0
