import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.p2dhmm import features
from edgetrack.tracking.p2dhmm.kalman import Kalman
from edgetrack.tracking.p2dhmm.model import PERSON, STATES, STREAMS
from edgetrack.tracking.p2dhmm.stored import load_model, save_model
from edgetrack.tracking.p2dhmm.training import example_of, nested_posteriors, train
from edgetrack.tracking.p2dhmm.viterbi import ViterbiDecoder, nested_viterbi
from edgetrack.tracking.registry import create_tracker
from tests.support.dolls import GREEN, RED, doll_at, frame, picture
from tests.support.twins import p2dhmm as twin

SAMPLE = Path(__file__).parents[1] / "fixtures/formats/person-model-v1.json"


def started(colours=RED, **settings):
    tracker = create_tracker(TrackerSettings(method="p2dhmm", **settings))
    tracker.select(frame(0, (doll_at(80), colours)), doll_at(80))
    return tracker


def tiny_model(seed):
    """Random costs for up to 3 superstates of up to 3 states, on up to 4×4 blocks."""
    random = np.random.default_rng(seed)
    starts = np.cumsum([0, *random.integers(1, 4, random.integers(1, 4))]).astype(np.int32)
    rows, columns = int(random.integers(3, 5)), int(random.integers(3, 5))
    shapes = (starts[-1], rows * columns), (2, starts[-1]), (2, len(starts) - 1)
    costs, steps, super_steps = (random.integers(-200, 900, each, np.int32) for each in shapes)
    return costs, starts, steps, super_steps, rows


def test_the_nested_viterbi_equals_exhaustive_search():
    for seed in range(60):
        model = tiny_model(seed)
        states = np.empty(model[0].shape[1], np.int32)
        cost = nested_viterbi(*model, states)
        everything = {tuple(path): total for path, total in twin.alignments(*model)}
        assert cost == min(everything.values()) == everything[tuple(states)]


def test_forward_backward_equals_the_sum_over_all_alignments():
    for seed in range(30):
        costs, starts, steps, super_steps, rows = tiny_model(seed)
        model = costs / -256, starts, steps / -256, super_steps / -256, rows
        posteriors, expected = np.zeros((2, *costs.shape))
        likelihood = nested_posteriors(*model, posteriors)
        paths, logs = zip(*twin.alignments(*model), strict=True)
        for path, log in zip(paths, logs, strict=True):
            expected[path, np.arange(len(path))] += np.exp(log - logsumexp(logs))
        assert likelihood == pytest.approx(logsumexp(logs), abs=1e-5)
        assert posteriors == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("masked", [False, True])
def test_training_never_lowers_the_likelihood(masked):
    examples = []
    for x, colours, grey in ((60, RED, False), (150, GREEN, False), (310, RED, True)):
        image = picture((doll_at(x), colours), grey=grey)
        mask = (image != picture(grey=grey)).any(axis=2) if masked else None
        examples.append(example_of(image, doll_at(x + 2, scale=1.1), mask))
    _, likelihoods = train(examples, 15)
    assert np.diff(likelihoods).min() > -1e-3
    assert likelihoods[-1] > likelihoods[0] + 100


@pytest.mark.parametrize("levels", [(0, 255), range(256)])
def test_features_are_within_one_of_the_exact_transform(levels):
    patch = np.random.default_rng(0).choice(np.array(levels, np.uint8), (78, 54, 3))
    found = np.zeros((15, features.BLOCKS), np.int32)
    features.describe_blocks(patch, found)
    assert abs(found[:13] - twin.describe_blocks(patch)).max() < 1


@pytest.mark.parametrize("name", STREAMS)
def test_integer_costs_are_within_a_fifth_of_a_nat(name):
    model = started().view.model
    image = picture((doll_at(84), RED), (doll_at(66), GREEN))
    values = features.describe(image, features.region_of(doll_at(80)))[STREAMS[name].rows]
    costs_q8 = np.zeros((STATES, features.BLOCKS), np.int32)
    ViterbiDecoder(model).add_costs(name, values, costs_q8)
    assert abs(costs_q8 / 256 - twin.stream_costs(name, model.mixtures[name], values)).max() < 0.2


def test_the_filter_learns_a_velocity_whatever_the_frame_rate():
    for step_s in (0.02, 0.2):
        kalman = Kalman(doll_at(0))
        for time_s in np.arange(step_s, 2.001, step_s):
            kalman.predict(step_s)
            kalman.correct(doll_at(50 * time_s))
        kalman.predict(0.5)
        assert kalman.box == pytest.approx(doll_at(125), abs=0.5)


def test_the_segmentation_is_the_person_and_goes_with_them():
    tracker = started()
    tracker.update(frame(1, (doll_at(82), RED)))
    region, mask = tracker.segmentation()
    assert region.w == pytest.approx(1.5 * 24, rel=0.02)
    truth = features.cells_in(doll_at(82), region).reshape(features.COLUMNS, -1).T
    assert (mask & truth).sum() / (mask | truth).sum() > 0.8
    tracker.update(frame(2))
    assert tracker.segmentation() is None


@pytest.mark.parametrize("adapt_s", [0, 0.3])
def test_adaptation_changes_the_background_states_only(adapt_s):
    tracker, van = started(p2dhmm={"adapt_s": adapt_s}), (Box(0, 0, 320, 240), [(0, 160, 0)] * 3)
    before = tracker.view.model.mixtures["colour"]
    for number in range(1, 25):
        assert tracker.update(frame(number, van, (doll_at(80), RED))).state is State.TRACKING
    after = tracker.view.model.mixtures["colour"]
    for old, new in zip(before, after, strict=True):
        assert np.array_equal(old[:, PERSON], new[:, PERSON])
    green = abs(after.means - (94, 61, 75)).max(axis=2) < 15
    assert ((after.shares * green).sum(axis=0)[~PERSON].mean() > 0.5) == bool(adapt_s)


def test_red_over_blue_is_told_from_blue_over_red():
    swapped = RED[0], RED[2], RED[1]
    tracker = started()
    alone = [tracker.update(frame(n, (doll_at(80), swapped))).state for n in range(1, 45)]
    assert State.TRACKING not in alone
    for number in range(45, 60):
        estimate = tracker.update(frame(number, (doll_at(80), swapped), (doll_at(200), RED)))
    assert estimate.state is State.TRACKING
    assert estimate.box.overlap(doll_at(200)) > 0.6


def test_a_stored_model_opens_is_used_and_saves_unchanged(tmp_path):
    save_model(tmp_path / "again.json", load_model(SAMPLE))
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(SAMPLE.read_text())
    tracker = started(model=SAMPLE)
    own = started().view.model.mixtures["texture"]
    assert not np.allclose(tracker.view.model.mixtures["texture"].means, own.means)
    for number in range(1, 15):
        estimate = tracker.update(frame(number, (doll_at(80 + 3 * number), RED)))
    assert estimate.box.overlap(doll_at(122)) > 0.6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "edgetrack-shape-model"}, "not an edgetrack person-model"),
        ({"stay": [0.5]}, "stay must be 38 numbers"),
        ({"stay": [float("nan")] * STATES}, "stay must be"),
        ({"colour_means": {"a": 1}}, "colour_means must be"),
        ({"place_shares": [[0] * STATES]}, "place_shares"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(InputError, match=message):
        started(model=path)
