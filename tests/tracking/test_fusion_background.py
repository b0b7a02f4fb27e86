"""The default tracker's background and search kernels beside floating-point twins."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from edgetrack.tracking.fusion import search
from edgetrack.tracking.fusion.background import alignment, novelty
from edgetrack.tracking.fusion.background.bystanders import STRANGER, Bystanders
from edgetrack.tracking.fusion.background.novelty import LAST, SURE, TRUST
from tests.support.twins import fusion as twins

ROWS, COLUMNS = 24, 36


@pytest.fixture(params=range(3))
def scene(request):
    """A picture, and a model that it differs from by a little here and by much there."""
    random = np.random.default_rng(request.param)
    smooth = [cv2.resize(each, (COLUMNS, ROWS)) for each in random.uniform(-60, 320, (3, 3, 4))]
    levels, model = np.clip(smooth, 0, 255), np.zeros((5, ROWS + 2, COLUMNS), np.int16)
    picture = (levels + 5 * random.standard_t(2, levels.shape)).clip(0, 255).astype(np.uint8)
    model[:3, 1:-1], model[LAST, 1:-1] = 128 * levels, levels[1]
    model[TRUST] = random.integers(-SURE, SURE + 1, model.shape[1:])
    return picture, model


def compared(picture, model):
    change_q7, novelty_q7 = np.zeros(model.shape[1:], np.uint8), np.zeros_like(picture[0])
    assert novelty.compare(picture, model, change_q7, novelty_q7) == change_q7.sum()
    return change_q7, novelty_q7


def test_novelty_is_within_a_fifteenth_of_its_twin(scene):
    picture, model = scene
    change_q7, novelty_q7 = compared(picture, model)
    exact = twins.change(picture, model[:3, 1:-1] / 128)
    assert np.abs(change_q7[2:-2, 1:-1] / 128 - exact).max() < 1 / 15
    spread = ndimage.convolve(exact, ndimage.generate_binary_structure(2, 1) / 5)
    assert np.abs(novelty_q7[1:-1, 1:-1] / 128 - spread)[1:-1, 1:-1].max() < 1 / 15


@pytest.mark.parametrize("tracking", [True, False])
def test_the_model_learns_as_its_twin_does(scene, tracking):
    picture, model = scene
    change_q7, before = compared(picture, model)[0], model[:, 1:-1].astype(float)
    novelty.absorb(picture, change_q7, (5, 3, 20, 99), (8192, 1024), 64, 128, tracking, model)
    rates = np.full((ROWS, COLUMNS), 1 / 8)
    rates[3:, 5:20] = 1 / 64
    old = before[:3] / 128, before[TRUST] / SURE, before[LAST]
    new, trusting = change_q7[1:-1] / 128, (rates == 1 / 8) & tracking
    levels, trust = twins.absorbed(picture, *old, new, rates, 0.5, trusting)
    assert np.abs(model[:3, 1:-1] / 128 - levels).max() < 0.3
    assert np.abs(model[TRUST, 1:-1] / SURE - trust).max() < 0.004


def test_cells_and_boxes_are_read_within_a_hundredth(scene):
    novelty_q7, cells_q7 = compared(*scene)[1], np.zeros((9, 12), np.int16)
    novelty.read_cells(novelty_q7, -3.2, 4.1, 2.3, 2.6, cells_q7)
    y, x = 4.1 + 2.6 * (np.mgrid[:9, :12][0] + 0.5), -3.2 + 2.3 * (np.mgrid[:9, :12][1] + 0.5)
    exact = ndimage.map_coordinates(novelty_q7 / 128, [y - 0.5, x - 0.5], order=1, mode="nearest")
    assert np.abs(cells_q7 / 128 - np.where((x < 0) | (y > ROWS), -1 / 128, exact)).max() < 0.01
    marks = np.uint8(STRANGER) * (novelty_q7 > 40)
    means = novelty.box_means(novelty_q7, scene[1], marks, 4.5, 2.0, 10.0, 12.5)
    along = (np.arange(4, 15) + 1 - 4.5) / 11
    maps = np.array([novelty_q7 / 128, scene[1][TRUST, 1:-1] / SURE, marks > 0])
    exact = np.average(maps[:, 2:15, 4:15].mean(1), 1, along * (1 - along))
    assert np.divide(means, SURE) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    "motion", [(3, 0, 1), (-2, 5, 1), (35, -23, 1), (99, 0, 1), (1, -2, 1.1), (0, 0, 0.8)]
)
def test_the_model_moves_with_the_camera_and_takes_the_rest_unseen(scene, motion):
    (picture, model), (dx, dy, zoom) = scene, motion
    y, x = np.indices((ROWS, COLUMNS))
    y, x = (
        (at - by - (n - 1) / 2) / zoom + (n - 1) / 2
        for at, by, n in [(y, dy, ROWS), (x, dx, COLUMNS)]
    )
    moved = np.array(
        [
            ndimage.map_coordinates(each / 128, [y, x], order=1, cval=np.nan)
            for each in model[:3, 1:-1]
        ]
    )
    if zoom == 1:
        alignment.shift(picture, dx, dy, model, np.zeros_like(picture[0]))
    else:
        alignment.magnify(picture, dx, dy, round(65536 / zoom), model)
    unseen = np.isnan(moved[0])
    assert np.abs(model[:3, 1:-1] / 128 - np.where(unseen, picture, moved)).max() < 0.3
    assert (model[TRUST, 1:-1][unseen] == -SURE).all()


def test_places_are_ranked_within_a_hundredth_of_their_twins():
    chances = np.random.default_rng(0).integers(0, 20, (ROWS, COLUMNS)) ** 4
    sums = np.pad(chances.cumsum(0).cumsum(1), (1, 0)).astype(np.int32)
    interest_q22 = np.zeros(chances.shape, np.int32)
    search.rank_places(sums, 7 << 8, 20 << 8, 1, 2, 9 << 8, interest_q22)
    exact = twins.interest(chances.astype(float), 7, 20, 1, 2, 9, search.DULL)
    assert interest_q22 / 2**22 == pytest.approx(exact, rel=0.01)


def test_whoever_was_apart_from_the_vanished_target_stays_a_stranger_until_it_joins_them():
    def shapes(*lefts):
        novelty = np.zeros((40, 100), np.uint8)
        for left in lefts:
            novelty[10:30, left : left + 10] = 128
        return novelty

    bystanders = Bystanders(40, 100)
    for left in range(20, 50, 2):
        bystanders.follow(shapes(left), None)
    bystanders.follow(shapes(50, 62), None)
    assert (bystanders.marks[20, [55, 67]] == STRANGER).tolist() == [True, False]
    bystanders.follow(shapes(51, 60), None)
    assert not (bystanders.marks == STRANGER).any()
