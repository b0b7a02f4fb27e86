import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.tracking.kernels.histogram import bhattacharyya_q15, distance_q15, to_roots
from edgetrack.tracking.kernels.resample import resample, weigh
from edgetrack.tracking.kernels.rng import below, gauss_q12, new_rng, next_bits
from edgetrack.tracking.kernels.tables import exp_neg_q15, exp_neg_q30, sqrt_q15

ONE = 2**15
histograms = st.lists(st.integers(0, 10**6), min_size=32, max_size=32).filter(any)


def test_the_generator_is_splitmix64():
    assert next_bits(new_rng(0)) == 0xE220A8397B1DCDAF >> 1


def test_gaussian_draws_have_the_normal_moments():
    rng = new_rng(1)
    draws = np.array([gauss_q12(rng) for _ in range(40_000)]) / 4096
    assert [draws.mean(), draws.std()] == pytest.approx([0, 1], abs=0.015)
    assert np.mean(draws**4) == pytest.approx(3, abs=0.15)


def test_uniform_draws_cover_their_range_evenly():
    rng = new_rng(2)
    assert np.bincount([below(rng, 7) for _ in range(14_000)]) == pytest.approx([2000] * 7, abs=150)


def test_every_root_is_within_its_bound():
    values = np.arange(-3, ONE + 4)
    roots = np.array([sqrt_q15(value) for value in values]) / ONE
    assert np.abs(roots - np.sqrt(np.clip(values / ONE, 0, 1))).max() < 0.0005


def test_every_exponential_is_within_its_bound():
    steps = np.arange(24 * 256)
    exact = np.exp(-steps / 256)
    assert np.array([exp_neg_q15(x) for x in steps]) / ONE == pytest.approx(exact, abs=4e-5)
    fine = np.array([exp_neg_q30(x) for x in steps]) / 2**30
    assert fine == pytest.approx(exact, rel=1e-3, abs=2e-9)


@given(histograms, histograms)
def test_bhattacharyya_matches_floating_point(first, second):
    p, q, roots = np.int32(first), np.int32(second), np.zeros(32, np.int32)
    to_roots(q, roots)
    coefficient = bhattacharyya_q15(p, roots)
    assert coefficient / ONE == pytest.approx(np.sqrt(p / p.sum() * q / q.sum()).sum(), abs=0.01)
    assert distance_q15(coefficient) / ONE == pytest.approx(
        (1 - coefficient / ONE) ** 0.5, abs=5e-4
    )


@given(
    st.lists(st.integers(0, ONE), min_size=1, max_size=40), st.integers(1, 200), st.integers(0, 99)
)
def test_each_particle_gets_its_share_of_children_to_within_one(weights, drawn, seed):
    weights, parents = np.int32(weights), np.zeros(drawn, np.int32)
    resample(new_rng(seed), weights, len(weights), parents, drawn)
    shares = weights / weights.sum() if weights.any() else 1 / len(weights)
    assert np.abs(np.bincount(parents, minlength=len(weights)) - shares * drawn).max() < 1 + 1e-9


@given(st.lists(st.integers(0, ONE), min_size=1, max_size=40))
def test_weights_match_floating_point(costs):
    costs, weights = np.int32(costs), np.zeros(len(costs), np.int32)
    assert weigh(costs, len(costs), 30 * 256, weights) == costs.argmin()
    assert weights / ONE == pytest.approx(np.exp(-30 * (costs - costs.min()) / ONE), abs=0.004)
