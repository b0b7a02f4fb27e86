import colorsys

import numpy as np
import pytest

from edgetrack.core.geometry import Box
from edgetrack.settings.tracker import CondensationSettings
from edgetrack.tracking.base import Hints
from edgetrack.tracking.condensation.diffusion import follow_camera
from edgetrack.tracking.condensation.measure import ARC, ProfileScorer, bin_table, place
from edgetrack.tracking.condensation.tracker import CondensationTracker
from edgetrack.tracking.kernels.cloud import COLUMNS, Cloud, W, X, Y, to_state
from edgetrack.tracking.kernels.rng import new_rng
from edgetrack.tracking.kernels.views import ANCHOR, Views
from tests.support.dolls import GREEN, RED, doll_at, frame, picture
from tests.support.twins import cloud as twin_cloud
from tests.support.twins.condensation import FloatCondensation, FloatScorer, edges
from tests.support.twins.ellipses import color_index

HEAD = Box(68, 84, 14, 18)


def particles(count=500):
    random = np.random.default_rng(0)
    states = np.zeros((count, COLUMNS), np.int32) + np.int32(to_state(Box(60, 80, 30, 42)))
    states[:, [X, Y, W]] += random.integers(-3000, 3000, (count, 3))
    states[:, ARC] = random.integers(-1429, 1429, count)
    return states


def free_cloud(count):
    cloud = Cloud(new_rng(0), count)
    cloud.model[1], cloud.model[2] = -(2**30), 2**30
    cloud.gather([9000, 8000, 300, -200, 5000, 4096, 40, -8])
    return cloud


def test_the_table_bins_colours_like_floating_point_hsl():
    pixels = np.random.default_rng(0).integers(0, 256, (3000, 3), np.uint8)
    exact = []
    for blue, green, red in pixels / 255:
        hue, lightness, saturation = colorsys.rgb_to_hls(red, green, blue)
        pale = saturation * 255 < 16 or np.ptp([red, green, blue]) * 255 < 24
        vivid = int(hue * 8 + 0.5) % 8 * 3 + int((saturation * 255 - 16) / 80)
        exact.append(24 + int(lightness * 7.99) if pale else vivid)
    assert np.mean(bin_table()[color_index(pixels)] == exact) > 0.94


def test_regions_are_placed_within_a_tenth_of_a_pixel():
    states, found = particles(), np.zeros((1000, 4), np.int32)
    place(states, 500, 2, found)
    assert found.reshape(500, 2, 4) / 256 == pytest.approx(edges(states, 2), abs=0.1)


@pytest.mark.parametrize(("regions", "cell", "height"), [(1, 1, 240), (2, 2, 240), (2, 1, 120)])
def test_squared_distances_match_the_floating_point_twin(regions, cell, height):
    image = picture((doll_at(75), RED), (doll_at(95, 130), GREEN))[:height].copy()
    states, found = particles(), []
    for meter in (ProfileScorer(500), FloatScorer(500)):
        meter.regions, costs = regions, np.zeros(500, np.int32)
        for view in (0, 1):
            meter.measure(image, states[view:], 1, cell, costs)
            meter.views.add(meter.counts)
        meter.measure(image, states, 500, cell, costs)
        found.append(costs / 2**15)
    error = np.abs(found[0] - found[1])
    # The few large errors are an edge rounded to the next cell, or a step of a gamma rule.
    assert np.percentile(error, 95) < 0.002
    assert np.percentile(error, 99) < 0.03
    assert error.max() < 0.15


def test_prediction_and_mean_match_the_floating_point_twin():
    cloud = free_cloud(20_000)
    start = cloud.mean.copy()
    cloud.model[0], cloud.model[3] = (700, 500, 300, 200, 100, 90, 80, 70), 256
    cloud.advance(20_000, 2.5)
    noise = (cloud.states - twin_cloud.drifted(start, cloud.model, 2.5)) / cloud.model[0]
    assert noise.mean(axis=0) == pytest.approx(np.zeros(COLUMNS), abs=0.03)
    assert np.cov(noise.T) == pytest.approx(np.eye(COLUMNS), abs=0.04)
    cloud.costs_q15[:] = np.abs(cloud.states[:, X] - 9000) * 4
    cloud.settle(0.13)
    weights = twin_cloud.weights(cloud.costs_q15 / 2**15, 0.13)
    assert cloud.mean[0] == pytest.approx(weights @ cloud.states / weights.sum(), abs=2)


def test_the_twin_tracks_to_the_same_place():
    boxes = []
    for kind in (CondensationTracker, FloatCondensation):
        tracker = kind(CondensationSettings(profile="head"), 0)
        tracker.select(frame(0, (doll_at(80), RED)), HEAD)
        boxes += [tracker.update(frame(n, (doll_at(80 + 2 * n), RED))).box for n in range(1, 20)][
            -1:
        ]
    assert boxes[0].centre == pytest.approx(boxes[1].centre, abs=1.5)
    assert boxes[0].overlap(HEAD._replace(x=HEAD.x + 38)) > 0.6


def test_an_adapting_view_settles_on_the_anchored_mixture():
    views, (first, later) = Views(1, 2), np.int32([[[9, 0]], [[0, 5]]])
    views.add(first)
    for _ in range(200):
        views.adapt(0, later, 0.08)
    assert (views.roots_q15[0, 0] / 2**15) ** 2 == pytest.approx([ANCHOR, 1 - ANCHOR], abs=0.002)


@pytest.mark.parametrize(("shift", "sigma_px"), [(-2, 10), (8, 20), (-30, 50)])
def test_three_particles_in_ten_are_thrown_with_the_scene(shift, sigma_px):
    cloud = free_cloud(10_000)
    cloud.advance(10_000, 0)
    follow_camera(cloud, Hints(camera_shift=(shift, 0)), 1.0, 1.0, 0.0)
    moved_px = (cloud.states[:, X] - 9000) / 256 * np.sign(shift)
    assert moved_px.min() == 0
    assert np.mean(moved_px > 0) == pytest.approx(0.3, abs=0.02)
    assert np.sqrt(np.mean(moved_px[moved_px > 0] ** 2)) == pytest.approx(sigma_px, rel=0.05)
    assert set(cloud.states[:, Y]) == {8000}


def test_zooming_out_biases_widths_down():
    cloud = free_cloud(10_000)
    cloud.advance(10_000, 0)
    follow_camera(cloud, Hints(camera_zoom=0.9), 1.0, 1.0, 0.0)
    assert (cloud.states[:, W].mean() - 5000) / 256 == pytest.approx(-1.5 * 0.3, abs=0.06)


@pytest.mark.parametrize(("second_pass", "counts"), [(True, [115, 160, 100]), (False, [100] * 3)])
def test_a_poor_match_raises_the_particle_count_until_it_recovers(second_pass, counts):
    tracker = CondensationTracker(CondensationSettings(particles=100, second_pass=second_pass), 0)
    tracker.select(frame(0, (doll_at(80), RED)), doll_at(80))
    seen = []
    for n in range(1, 15):
        tracker.update(frame(n) if n < 3 else frame(n, (doll_at(80), RED)))
        seen.append(tracker.cloud.count)
    assert [seen[0], seen[1], seen[-1]] == pytest.approx(counts, abs=1)


@pytest.mark.parametrize(
    ("profile", "box", "regions"),
    [
        ("auto", HEAD, 2),
        ("auto", doll_at(80), 1),
        ("auto", HEAD._replace(y=220), 1),
        ("box", HEAD, 1),
        ("head", doll_at(80), 2),
    ],
)
def test_the_second_region_is_for_heads(profile, box, regions):
    tracker = CondensationTracker(CondensationSettings(profile=profile), 0)
    tracker.select(frame(0), box)
    assert tracker.scorer.regions == regions
