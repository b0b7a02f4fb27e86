import numpy as np
import pytest

from edgetrack.core.target import State
from edgetrack.settings.tracker import AfpfSettings
from edgetrack.tracking.afpf.flow import ANGLES, LENGTHS, STOP_PX, Flow, dominant
from edgetrack.tracking.afpf.measure import SampleScorer, color_table
from edgetrack.tracking.afpf.tracker import FuzzyTracker, add_priors
from edgetrack.tracking.base import Hints
from edgetrack.tracking.kernels.cloud import to_state
from tests.support.dolls import GREEN, RED, WALL, doll_at, frame, picture
from tests.support.twins.ellipses import color_index, fuzzy_features, fuzzy_similarity


def similarities(meter, image, boxes):
    costs = np.zeros(len(boxes), np.int32)
    meter.measure(image, np.int32([to_state(box) for box in boxes]), len(boxes), costs)
    return 1 - np.sqrt(costs / 2**15)


def test_scores_match_the_every_pixel_twin():
    image, meter = picture((doll_at(80, scale=2), RED), (doll_at(120), GREEN)), SampleScorer()
    meter.add(image, doll_at(80, scale=2))
    model = fuzzy_features(image, doll_at(80, scale=2))
    draws = np.random.default_rng(0).uniform((50, 90, 1), (130, 150, 2.5), (40, 3))
    boxes = [doll_at(*each) for each in draws]
    exact = [fuzzy_similarity(fuzzy_features(image, box), model) for box in boxes]
    error = np.abs(similarities(meter, image, boxes) - exact)
    assert error.mean() < 0.008
    assert error.max() < 0.03


def test_the_bands_tell_a_figure_from_its_upside_down_twin():
    meter, image = SampleScorer(), picture((doll_at(80), RED))
    meter.add(image, doll_at(80))
    assert similarities(meter, image, [doll_at(80)])[0] > 0.97
    assert similarities(meter, image[::-1].copy(), [doll_at(80)])[0] < 0.7


def test_reds_on_both_sides_of_zero_hue_have_near_means():
    warm, cool = color_table()[color_index(np.uint8([[0, 8, 220], [8, 0, 220]]))].astype(int)
    assert np.abs(warm[1:] - cool[1:]).max() < 15


def test_the_centre_membership_matches_floating_point():
    xs = np.arange(0, 320, 16)
    states, costs = np.int32([to_state(doll_at(x)) for x in xs]), np.full(20, 2**11, np.int32)
    add_priors(states, 20, costs, ((160, 120, 38_400, 2**13), (0, 0, 1, 0)))
    exact = 0.25 + 0.25 * (1 - np.exp(-((xs - 160) ** 2) / 38_400))
    assert np.sqrt(costs / 2**15) == pytest.approx(exact, abs=0.002)


@pytest.mark.parametrize("camera", [(0, 0), (0.7, -0.3), (-25, 0), (4, 40)])
def test_the_radial_histogram_finds_the_camera_among_outliers(camera):
    random = np.random.default_rng(0)
    groups = [random.normal(camera, 0.15, (40, 2)), random.normal((9, 9), 0.15, (20, 2))]
    vectors = np.float32(np.vstack([*groups, random.uniform(-60, 60, (40, 2))]))
    x, y, agreeing = dominant(vectors, 320.0, np.zeros((LENGTHS, ANGLES), np.int32))
    assert (x, y) == pytest.approx(groups[0].mean(axis=0), abs=0.05)
    assert agreeing == pytest.approx(40, abs=1)


def test_flow_separates_a_mover_from_a_pan():
    before, after = picture(), picture(pan_px=10)
    before[90:150, 200:240] = after[90:150, 205:245] = 255 - WALL[:60, :40] // 2 * 3
    motion = Flow(before, STOP_PX).measure(after, doll_at(40))
    assert motion.shift == pytest.approx((-10, 0), abs=0.3)
    assert doll_at(225, scale=1.5).contains(*motion.regions[0])


def test_a_blank_picture_gives_no_motion():
    blank = np.zeros((90, 160, 3), np.uint8)
    assert Flow(blank, STOP_PX).measure(blank, doll_at(40)) == (None, [])


def test_while_the_camera_moves_the_target_is_sought_at_the_centre():
    states = []
    for following in (True, False):
        tracker = FuzzyTracker(AfpfSettings(), 0)
        tracker.select(frame(0, (doll_at(290), RED)), doll_at(290))
        hints = Hints(camera_shift=(-40, 0), following=following)
        states.append(tracker.update(frame(1, (doll_at(160), RED), pan_px=130, fps=8), hints).state)
    assert states == [State.TRACKING, State.OCCLUDED]
