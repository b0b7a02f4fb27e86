"""The default tracker's appearance and particle kernels beside floating-point twins."""

import math
import re

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.tracking.fusion import hypotheses as particles
from edgetrack.tracking.fusion.appearance import colours, features, gallery
from edgetrack.tracking.fusion.appearance.correlation import (
    SCORE,
    correlate,
    cut_view,
    find_peaks,
    score_view,
)
from edgetrack.tracking.kernels.sampling import sample
from edgetrack.tracking.kernels.tables import inverse_root_q30
from tests.support import assembly
from tests.support.twins import fusion as twins

SEEDS = st.integers(0, 2**32 - 1)
FEW = pytest.mark.parametrize("seed", range(4))


@given(SEEDS, st.integers(-4000, 4000), st.integers(-4000, 4000), st.integers(8, 600))
def test_sampling_is_within_three_grey_levels_of_its_twin(seed, x_q6, y_q6, step_q6):
    image = np.random.default_rng(seed).integers(0, 256, (37, 53, 3), np.uint8)
    patch, (x, y, step) = np.zeros((3, 11, 14), np.uint8), np.divide([x_q6, y_q6, step_q6], 64)
    sample(image, x, y, step, step, patch)
    assert np.abs(patch - twins.sampled(image, x, y, step, 11, 14)).max() <= 3


@given(st.integers(0, 36), st.floats(0.5, 1))
def test_inverse_roots_are_within_a_thousandth(bits, share):
    value = math.ceil(share * 2**bits)
    assert inverse_root_q30(value) == pytest.approx(2**30 / math.sqrt(value), rel=0.0012)


def described(patch, presence_q7=128, mean=0):
    rows, columns = (side // features.CELL for side in patch.shape[1:])
    cells = np.zeros((rows, columns, features.CHANNELS), np.int8)
    energy, presence = np.zeros((rows, columns), np.int32), np.full((rows, columns), presence_q7)
    means = np.full(features.CHANNELS, mean, np.int16)
    features.describe(patch, means, presence.astype(np.int16), 32, cells, energy)
    return cells, energy


def patch_of(seed, contrast=60):
    coarse = np.random.default_rng(seed).normal(128, contrast, (3, 12, 12))
    return np.array([cv2.resize(each, (46, 50)) for each in coarse]).clip(0, 255).astype(np.uint8)


@FEW
@pytest.mark.parametrize("contrast", [3, 60, 1e5], ids=["faint", "usual", "black and white"])
def test_byte_features_are_within_a_fiftieth_of_their_twins(seed, contrast):
    patch = patch_of(seed, contrast)
    cells, energy = described(patch)
    exact = np.dstack([twins.edge_channels(patch), twins.colour_channels(patch)])
    assert np.abs(cells / features.ONE - exact).max() < 0.02
    assert (energy == (cells.astype(int) ** 2).sum(2)).all()


def test_the_mean_is_taken_off_and_the_background_fades():
    plain, faded = described(patch_of(0))[0], described(patch_of(0), 64, 20)[0]
    assert np.abs(faded - (plain - 20) * 0.625).max() <= 0.5
    assert not described(patch_of(0), -1)[0].any()


@FEW
def test_correlation_is_within_a_hundredth_of_its_twin(seed):
    cells, energy = described(patch_of(seed), mean=15)
    taper_q7 = np.random.default_rng(seed).integers(64, 129, (4, 3), np.int16)
    taper, view_q9 = taper_q7 / 128, np.zeros(taper_q7.size * features.CHANNELS, np.int8)
    weights = twins.view(cells / features.ONE, 2, 5, taper)
    weights_q14 = np.rint(SCORE * weights * taper.repeat(features.CHANNELS)).astype(np.int16)
    scores = np.zeros((9, 9), np.int32)
    correlate(cells, energy, weights_q14, taper_q7, scores)
    for place in np.ndindex(scores.shape):
        exact = twins.view(cells / features.ONE, *place, taper)
        alone = score_view(cells, energy, *place, weights_q14, taper_q7)
        assert [scores[place] / SCORE, alone / SCORE] == pytest.approx(
            [exact @ weights] * 2, abs=0.01
        )
        cut_view(cells, energy, *place, taper_q7, view_q9)
        assert np.abs(view_q9 - (512 * exact).clip(-127, 127)).max() < 1


def test_peaks_come_best_first_and_between_cells():
    rows, columns = np.mgrid[:15, :15]
    hills = [(3.3, 4.6, 0.5), (10.8, 9.2, 0.9)]
    scores = np.max([top - ((columns - x) ** 2 + (rows - y) ** 2) / 20 for x, y, top in hills], 0)
    peaks = np.zeros((4, 3), np.int32)
    assert find_peaks((scores * SCORE).astype(np.int32), SCORE // 5, peaks) == 2
    assert peaks[:2] / (256, 256, SCORE) == pytest.approx(np.array(hills[::-1]), abs=0.003)


@FEW
def test_colour_odds_scores_and_likeness_are_within_a_hundredth_of_their_twins(seed):
    random, presence_q7 = np.random.default_rng(seed), np.full((20, 20), 128, np.int16)
    bins = random.integers(0, 40, (40, 40), np.int16)
    bins[8:32, 12:24] = random.integers(25, 60, (24, 12))
    known, seen = (
        colours.count_colours(bins, presence_q7, 128, (x << 8, 8 << 8, 12 << 8, 24 << 8), 8)
        for x in (12, 16)
    )
    model_q24 = np.zeros((colours.BANDS + 1, colours.BINS + 1), np.int32)
    odds_q8 = np.zeros((colours.BINS + 1, colours.BANDS), np.int16)
    colours.blend(known, 1 << 16, 1 << 16, model_q24, odds_q8)
    shares = [each[:, :-2] / each[:, -1:] for each in (seen, known)]
    odds = twins.odds(shares[1])
    assert np.abs(odds_q8[:-1] / 256 - odds).max() < 0.01
    alike = colours.likeness(seen, model_q24) / SCORE
    assert alike == pytest.approx(twins.likeness(*shares), abs=0.01)
    scores = np.zeros((7, 7), np.int32)
    colours.score_boxes(bins, odds_q8, presence_q7, 128, 2, 12, 24, scores)
    for row, column in np.ndindex(scores.shape):
        box = bins[2 * row + 2 :, 2 * column + 2 :][:24, :12]
        exact = odds[box, np.arange(24)[:, None] // 6].mean()
        assert scores[row, column] / SCORE == pytest.approx(exact, abs=0.01)


def unit_views(seed, count):
    views = np.random.default_rng(seed).normal(size=(count, 3200))
    return views / np.linalg.norm(views, axis=1, keepdims=True)


def gallery_of(chosen):
    kept = gallery.PatchGallery(np.full((10, 10), 128, np.int16))
    kept.new_anchor()[:] = np.rint(512 * chosen)
    return kept


@settings(max_examples=10)
@given(SEEDS)
def test_the_byte_gallery_scores_within_a_fiftieth_of_an_exact_ridge_fit(seed):
    target, *noise = unit_views(seed, 6)
    views = np.array([target, *((target + each) / 2**0.5 for each in noise)])
    kept = gallery_of(target)
    for view in views[1:]:
        kept.new_other(0)[:] = np.rint(512 * view)
    for _ in range(5):
        kept.fit()
    gram, slack = views @ views.T, np.diag([gallery.RIDGE] + [gallery.OTHER_RIDGE] * 5)
    exact = gram @ np.linalg.solve(gram + slack, np.eye(6)[0])
    assert np.abs(views @ kept.weights_q14 / SCORE - exact).max() < 0.02


def test_the_selection_outlasts_any_number_of_later_views():
    chosen, unseen, *later = unit_views(0, 200)
    kept = gallery_of(chosen)
    for view in later:
        kept.new_view(0.05)[:] = np.rint(512 * view)
        kept.fit()
    assert chosen @ kept.weights_q14 / SCORE > 0.4 > 0.1 > unseen @ kept.weights_q14 / SCORE


@given(SEEDS, st.sampled_from([1 / 60, 1 / 25, 1 / 5]))
def test_a_particle_stays_within_a_hundredth_of_a_size_of_a_kalman_filter(seed, dt_s):
    size_px, wobble, acceleration, noise, dt_q10 = 50, 0.125, 1.0, 1 / 256, round(dt_s * 1024)
    random, dt_s = np.random.default_rng(seed), dt_q10 / 1024
    cloud, child, pick = (
        np.zeros((1, 9), np.int64),
        np.zeros((1, 9), np.int64),
        np.zeros(1, np.int32),
    )
    cloud[0, particles.VV] = 4 << 16
    mean, cover, move = np.zeros((2, 2)), np.diag([0.0, 4.0]), np.array([[1, dt_s], [0, 1]])
    gained = acceleration * np.array([[dt_s**3 / 2, dt_s**2 / 2], [dt_s**2 / 2, dt_s]])
    for step in range(1, 40):
        seen = np.round(np.array([90, -40]) * step * dt_s + random.normal(0, 2, 2))
        particles.advance(cloud, 1 << 16, 0, 0, dt_q10, 1 << 13, 1 << 16, 1 << 15, 0)
        match = np.array([[*(seen * 256), 1 << 15, noise * 65536]], np.int64)
        particles.descend(cloud, pick, match, size_px * 256, 0, child)
        cloud[:] = child
        mean, cover = move @ mean, move @ cover @ move.T + gained + np.diag([wobble * dt_s, 0])
        gain = cover[:, :1] / (cover[0, 0] + noise)
        mean, cover = mean + gain * (seen - mean[0]), cover - gain * cover[0]
        assert np.abs(cloud[0, :2] / 256 - mean[0]).max() < size_px / 100


@given(st.integers(-500, 500), st.integers(-500, 500), st.floats(0, 4), st.floats(0, 1))
def test_a_choice_costs_within_a_fiftieth_of_students_t(dx, dy, variance, doubt):
    cloud, costs = np.zeros((1, 9), np.int64), np.zeros(particles.CHOICES, np.int32)
    cloud[0, [particles.PP, particles.DOUBT]] = variance * 65536, doubt * 32768
    match = np.array([[dx * 256, dy * 256, 3 << 13, 256]])
    particles.cost_choices(cloud, match, 50 * 256, 1 << 13, 1 << 14, 1 << 12, 1 << 12, costs)
    distance = np.log1p((dx**2 + dy**2) / 50**2 / (variance + 1 / 256) / 4) / 8
    asked = min(0.25 + 0.25 * doubt + distance, 0.625 + (1 - doubt) / 4)
    assert costs[0] / 32768 == pytest.approx(asked - 0.75, abs=0.02)
    assert costs[particles.HIDDEN] == 0


@pytest.mark.parametrize("processor", assembly.PROCESSORS)
def test_the_heavy_kernels_use_vector_instructions(processor):
    assert assembly.lacking(processor) == []


def test_no_kernel_adds_or_divides_in_floating_point():
    """A few take a position as a double, and turn it into fixed point with one multiplication."""
    code = {name: str(assembly.intermediate(each)) for name, each in assembly.kernels().items()}
    floating = re.compile(r"= (fadd|fsub|fdiv|fmul (?!double %[\w.]+, (2.56|6.5536)0*e))")
    assert len(code) > 25
    assert [name for name, text in code.items() if floating.search(text)] == []
