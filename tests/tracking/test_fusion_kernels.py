"""The default tracker's kernels beside plain floating-point twins, and its camera motion."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.core.geometry import Box
from edgetrack.tracking.camera_motion import CameraMotion
from edgetrack.tracking.fusion import hypotheses as particles
from edgetrack.tracking.fusion.appearance import features, gallery
from edgetrack.tracking.fusion.appearance.correlation import correlate, cut_view, find_peaks
from edgetrack.tracking.fusion.background.bystanders import STRANGER, Bystanders
from edgetrack.tracking.kernels.sampling import sample

SEEDS = st.integers(0, 2**32 - 1)
NOWHERE = Box(0, 0, 0, 0)


def sampled(image, x, y, step, rows, columns):
    """Bilinear, or for steps above two the mean of four spread pixels."""

    def weights(start, count, size):
        centres = start + (np.arange(count) + 0.5) * step
        if step > 2:
            taps = [(np.floor(centres + side * step / 4), 0.5) for side in (-1, 1)]
        else:
            first, share = np.divmod(centres - 0.5, 1)
            taps = [(first, 1 - share), (first + 1, share)]
        return sum(np.eye(size)[np.clip(at, 0, size - 1).astype(int)].T * w for at, w in taps)

    down, across = weights(y, rows, image.shape[0]), weights(x, columns, image.shape[1])
    return np.einsum("yxp,yr,xc->prc", image, down, across, optimize=True)


@given(SEEDS, st.integers(-4000, 4000), st.integers(-4000, 4000), st.integers(8, 600))
def test_sampling_is_within_three_grey_levels_of_its_twin(seed, x_q6, y_q6, step_q6):
    image = np.random.default_rng(seed).integers(0, 256, (37, 53, 3), np.uint8)
    patch, (x, y, step) = np.zeros((3, 11, 14), np.uint8), np.divide([x_q6, y_q6, step_q6], 64)
    sample(image, x, y, step, step, patch)
    assert np.abs(patch - sampled(image, x, y, step, 11, 14)).max() <= 3


@given(SEEDS)
def test_edges_are_within_a_fifth_of_a_direction_of_the_arctangent(seed):
    patch = np.random.default_rng(seed).integers(0, 256, (1, 10, 14), np.uint8).repeat(3, 0)
    edges, grey = np.zeros((3, patch[0].size), np.float32), patch[0].astype(float)
    features.find_edges(patch, edges)
    strength, turn, _ = edges.reshape(3, 10, 14)[:, :8, :12]
    dx, dy = grey[1:-1, 2:] - grey[1:-1, :-2], grey[2:, 1:-1] - grey[:-2, 1:-1]
    assert strength == pytest.approx(np.hypot(dx, dy), rel=1e-3, abs=1e-3)
    assert np.abs((turn - np.arctan2(dy, dx) * 8 / np.pi + 8) % 16 - 8).max() < 0.2


@settings(max_examples=20)
@given(SEEDS)
def test_correlation_scores_each_view_as_the_gallery_would(seed):
    random = np.random.default_rng(seed)
    cells = random.normal(0, 0.1, (12, 11, features.CHANNELS)).astype(np.float32)
    taper = random.uniform(0.2, 1, (4, 3)).astype(np.float32)
    weights = random.normal(0, 1, taper.size * features.CHANNELS).astype(np.float32)
    scores, view = np.zeros((9, 9), np.float32), np.zeros_like(weights)
    strip = np.zeros(16 * 3 * features.CHANNELS, np.float32)
    tapered = weights * taper.repeat(features.CHANNELS)
    correlate(cells.reshape(12, -1), (cells**2).sum(2), tapered, taper, strip, scores)
    for row, column in np.ndindex(scores.shape):
        cut_view(cells, row, column, taper, view)
        assert scores[row, column] == pytest.approx(view @ weights, abs=1e-3)


def test_peaks_come_best_first_and_between_cells():
    rows, columns = np.mgrid[:15, :15]
    hills = [(3.3, 4.6, 0.5), (10.8, 9.2, 0.9)]
    scores = np.max([top - ((columns - x) ** 2 + (rows - y) ** 2) / 20 for x, y, top in hills], 0)
    peaks = np.zeros((4, 3), np.float32)
    assert find_peaks(scores.astype(np.float32), 0.2, peaks) == 2
    assert peaks[:2] == pytest.approx(np.array(hills[::-1]), abs=1e-3)


def unit_views(seed, count):
    views = np.random.default_rng(seed).normal(size=(count, 3200)).astype(np.float32)
    return views / np.linalg.norm(views, axis=1, keepdims=True)


@settings(max_examples=10)
@given(SEEDS)
def test_the_byte_gallery_scores_within_a_fiftieth_of_an_exact_ridge_fit(seed):
    target, *noise = unit_views(seed, 6)
    views = np.array([target, *((target + each) / 2**0.5 for each in noise)], np.float32)
    kept = gallery.Gallery(3200)
    kept.anchor(views[0])
    for view in views[1:]:
        kept.add_other(view, 0.0)
    for _ in range(5):
        kept.fit()
    gram, slack = views @ views.T, np.diag([gallery.RIDGE] + [gallery.OTHER_RIDGE] * 5)
    exact = gram @ np.linalg.solve(gram + slack, np.eye(6)[0])
    assert np.abs(views @ kept.weights - exact).max() < 0.02


def test_the_selection_outlasts_any_number_of_later_views():
    chosen, unseen, *later = unit_views(0, 200)
    kept = gallery.Gallery(3200)
    kept.anchor(chosen)
    for view in later:
        kept.add_view(view, 0.05)
        kept.fit()
    assert chosen @ kept.weights > 0.4 > 0.1 > unseen @ kept.weights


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


@pytest.fixture(scope="module")
def room():
    random = np.random.default_rng(3)
    layers = [random.normal(0, 25, (side, side, 3)) for side in (12, 40, 120)]
    detail = sum(cv2.resize(each, (1200, 900), interpolation=cv2.INTER_CUBIC) for each in layers)
    return np.clip(128 + detail, 0, 255).astype(np.uint8)


def view_of(room, dx=0.0, dy=0.0, zoom=1.0):
    matrix = np.array([[zoom, 0, 320 - 600 * zoom + dx], [0, zoom, 180 - 450 * zoom + dy]], float)
    return cv2.warpAffine(room, matrix, (640, 360))


@pytest.mark.parametrize(
    "motion", [(0, 0, 1), (0.7, -0.4, 1), (-128, 9, 1), (5, 50, 1), (3, 0, 1.02)]
)
def test_camera_motion_is_measured_to_half_a_pixel(room, motion):
    moved = CameraMotion(view_of(room)).measure(view_of(room, *motion), NOWHERE, 1.0)
    assert moved[:2] == pytest.approx(motion[:2], abs=0.5)
    assert moved[2] == pytest.approx(motion[2], abs=0.003)


def test_a_change_of_exposure_is_not_motion(room):
    moved = CameraMotion(view_of(room)).measure(cv2.add(view_of(room, 6), (20,) * 3), NOWHERE, 1.0)
    assert moved[:2] == pytest.approx((6, 0), abs=0.5)


def test_a_slow_walker_adds_up_to_no_camera_motion(room):
    def passing(n):
        image = view_of(room)
        image[40:, 100 + n : 300 + n] = room[:320, :200]
        return image

    scene = CameraMotion(passing(0))
    assert abs(sum(scene.measure(passing(n), NOWHERE, 1.0)[0] for n in range(1, 80))) < 0.5


@pytest.mark.parametrize("gains", [(1, 1, 1), (1, 0.6, 0.5), (0.4, 0.4, 0.4), (1.3, 0.7, 1.1)])
def test_a_change_of_light_is_taken_off_while_the_camera_pans(room, gains):
    motion = CameraMotion(view_of(room))
    for n in range(1, 40):
        lamp = np.diag(1 + (np.array(gains) - 1) * min(n / 25, 1))
        motion.measure(cv2.transform(view_of(room, 4 * n), lamp), NOWHERE, 1.0, 0.0)
    unlit = CameraMotion(view_of(room, 4 * n)).thumbnail
    assert np.abs(motion.thumbnail.astype(int) - unlit).mean() < 5


@pytest.mark.parametrize("turns", [True, False])
def test_burnt_in_text_is_not_taken_for_a_camera_that_stands_still(room, turns):
    soft = cv2.GaussianBlur(room, (0, 0), 45)

    def captioned(n):
        image = view_of(soft, 4.0 * n * turns)
        for row, line in enumerate(["10:42:07", "Morning has broken", "like the first morning"]):
            cv2.putText(image, line, (20, 60 + 130 * row), 0, 1.6, (255, 255, 255), 4)
        return image

    motion = CameraMotion(captioned(0))
    moves = [motion.measure(captioned(n), NOWHERE, 1.0, told=(4.0, 0.0)) for n in range(1, 60)]
    still = [each is not None and abs(each[0]) < 1 for each in moves[8:]]
    assert not any(still) if turns else all(still)


def test_a_blank_wall_and_a_cut_give_no_motion(room):
    blank = np.random.default_rng(0).integers(126, 131, (2, 360, 640, 3), np.uint8)
    assert CameraMotion(blank[0]).measure(blank[1], NOWHERE, 1.0) is None
    assert CameraMotion(view_of(room)).measure(view_of(room)[::-1].copy(), NOWHERE, 1.0) is None


def test_whoever_was_apart_from_the_vanished_target_stays_a_stranger_until_it_joins_them():
    def shapes(*lefts):
        novelty = np.zeros((40, 100), np.float32)
        for left in lefts:
            novelty[10:30, left : left + 10] = 1
        return novelty

    bystanders = Bystanders(40, 100)
    for left in range(20, 50, 2):
        bystanders.follow(shapes(left), None)
    bystanders.follow(shapes(50, 62), None)
    assert (bystanders.marks[20, [55, 67]] == STRANGER).tolist() == [True, False]
    bystanders.follow(shapes(51, 60), None)
    assert not (bystanders.marks == STRANGER).any()
