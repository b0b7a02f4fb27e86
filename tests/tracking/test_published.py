"""The five methods with `faithful = true`, and the parts that only they use."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.people.listers.shape import ShapeLister
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.root import Settings
from edgetrack.settings.tracker import P2dhmmSettings, TrackerSettings
from edgetrack.tracking.afpf.measure import color_table
from edgetrack.tracking.base import Hints
from edgetrack.tracking.color.measure import pattern
from edgetrack.tracking.p2dhmm.stored import save_model
from edgetrack.tracking.p2dhmm.training import example_of, train
from edgetrack.tracking.p2dhmm.view import stream_weights
from edgetrack.tracking.registry import create_tracker, warm_up
from edgetrack.tracking.shape.cues import ShapeCues
from edgetrack.tracking.shape.head import HeadTracker
from edgetrack.tracking.shape.model import load_model
from edgetrack.tracking.shape.published import UpperLayer
from tests.support import busts
from tests.support.dolls import GREEN, RED, doll_at, frame, picture
from tests.support.twins.ellipses import color_index
from tests.tracking.test_color import SAMPLE

METHODS = ["condensation", "color", "afpf", "p2dhmm", "shape"]
SKIN, DARK_SKIN, SHIRT = (105, 126, 168), (34, 46, 72), (90, 30, 20)
"""The first is the mean of the paper's skin Gaussian."""


def settings_of(method, **table):
    return TrackerSettings.model_validate({"method": method, method: {"faithful": True} | table})


def published(method, **table):
    return create_tracker(settings_of(method, **table))


def shot(method, number, skin=SKIN):
    """A walker whom this method can follow, and their box."""
    if method == "shape":
        head = busts.head_at(80 + 3 * number)
        return busts.frame(number, (head, skin, SHIRT), fps=25), head
    return frame(number, (doll_at(80 + 3 * number), RED)), doll_at(80 + 3 * number)


def walk(tracker, method, frames=25, **options):
    tracker.select(*shot(method, 0, **options))
    return [tracker.update(shot(method, number, **options)[0]) for number in range(1, frames)]


@pytest.mark.parametrize("method", METHODS)
def test_it_follows_a_walker_and_reports_their_going(method):
    warm_up(settings_of(method))
    tracker = published(method)
    estimates = walk(tracker, method)
    assert estimates[-1].state is State.TRACKING
    assert shot(method, 24)[1].contains(*estimates[-1].box.centre)
    assert estimates[:5] == walk(tracker, method, 6)
    empty = busts.frame if method == "shape" else frame
    states = [tracker.update(empty(number, fps=10)).state for number in range(3, 25)]
    assert State.TRACKING not in states[3:] and states[-1] is State.LOST


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=10)
@given(data=st.data())
def test_any_box_time_and_hint_gives_a_sound_estimate(method, data):
    width, height = data.draw(st.tuples(*[st.sampled_from([4, 33, 240])] * 2))
    w, h = (data.draw(st.sampled_from([4, side])) for side in (width, height))
    images = [np.zeros((height, width, 3), np.uint8), picture()[:height, :width].copy()]
    tracker, time_s = published(method), 0.0
    tracker.select(Frame(images[data.draw(st.booleans())], 0.0), Box(0, 0, w, h))
    for _ in range(5):
        time_s += data.draw(st.sampled_from([0, 0.04, 1e6, -1]))
        shift = data.draw(st.sampled_from([None, (-1e7, 1e7)]))
        hints = Hints(shift, data.draw(st.sampled_from([1.0, 50.0])), True, jumped=bool(shift))
        estimate = tracker.update(Frame(images[data.draw(st.booleans())], time_s), hints)
        assert Box(0, 0, width + 0.01, height + 0.01).contains(*np.round(estimate.box.centre, 3))
        assert 0 < estimate.box.area < np.inf
        assert 0 <= estimate.confidence <= 1


def test_condensation_replaces_its_profile_by_the_papers_shares():
    tracker = published("condensation")
    tracker.select(*shot("condensation", 0))
    first = old = (tracker.scorer.views.roots_q15[0, 0] / 2**15) ** 2
    for number in range(1, 6):
        assert tracker.update(shot("condensation", number)[0]).confidence >= 0.25
        seen = tracker.scorer.counts[0] / tracker.scorer.counts[0].sum()
        old = 0.15 * first + 0.85 * (0.15 * old + 0.85 * seen)
    assert abs(old - first).max() > 0.01
    assert (tracker.scorer.views.roots_q15[0, 0] / 2**15) ** 2 == pytest.approx(old, abs=0.002)


@pytest.mark.parametrize("faithful", [True, False])
def test_condensation_measures_a_pan_and_diffuses_with_it(faithful):
    ends = []
    for diffusion in (True, False):
        tracker = published("condensation", faithful=faithful, adaptive_diffusion=diffusion)
        for number in range(5):
            still = frame(number, (doll_at(200), RED))
            tracker.update(still) if number else tracker.select(still, doll_at(200))
        ends.append(tracker.update(frame(5, (doll_at(145), RED), pan_px=55)))
    assert ends[0].scene_shift == pytest.approx((-55, 0), abs=1)
    assert [doll_at(145).contains(*each.box.centre) for each in ends] == [True, False]


def test_the_round_kernel_is_equation_three():
    x, y, weights = pattern(192, 2.5) / 256
    assert weights == pytest.approx(1 - (x**2 + (2.5 * y) ** 2) / (1 + 2.5**2), abs=0.005)


def test_color_keeps_its_model_and_finds_the_target_again():
    tracker = published("color")
    tracker.select(*shot("color", 0))
    model = tracker.scorer.views.roots_q15.copy()
    assert [tracker.update(frame(n)) for n in range(1, 9)][-1].state is State.OCCLUDED
    back = [tracker.update(frame(n, (doll_at(260), RED))) for n in range(9, 25)][-1]
    assert back.state is State.TRACKING and doll_at(260).contains(*back.box.centre)
    assert (tracker.scorer.views.roots_q15 == model).all()


def test_color_starts_by_the_appearance_rule_alone():
    half_known = (doll_at(20), (RED[0], RED[1], GREEN[2]))
    for faithful in (True, False):
        tracker = published("color", faithful=faithful, start="histogram", histogram=SAMPLE)
        assert not any(tracker.find_target(frame(n)) for n in range(5))
        assert any(tracker.find_target(frame(n, half_known)) for n in range(5, 40)) == faithful


def test_afpf_bins_grey_by_plain_hsv():
    dark, light = color_table(True)[color_index(np.uint8([[40] * 3, [220] * 3]))]
    assert (dark[0], light[0]) == (0, 2)


def test_afpf_samples_at_the_centre_only_while_the_camera_moves():
    for shift, found in (((-40, 0), True), (None, False)):
        tracker, blank = published("afpf"), np.full((240, 320, 3), 200, np.uint8)
        before, after = blank.copy(), blank.copy()
        before[90:150, 278:302] = after[90:150, 148:172] = RED[1]
        tracker.select(Frame(before, 0.0), doll_at(290))
        estimate = tracker.update(Frame(after, 0.1), Hints(shift, following=True))
        assert doll_at(160).contains(*estimate.box.centre) == found


def test_stream_weights_follow_the_mode_unless_they_are_set():
    def weights(**table):
        return list(stream_weights(P2dhmmSettings(**table)).values())

    assert weights() == [0.06, 1, 0.8]
    assert weights(faithful=True) == [1, 1, 0]
    assert weights(person_independent=True, place_weight=0.5) == [1, 0.1, 0.5]
    with pytest.raises(ValidationError, match="both be 0"):
        weights(texture_weight=0, color_weight=0)


def test_p2dhmm_follows_someone_else_only_when_it_is_person_independent(tmp_path):
    with pytest.raises(InputError, match="edgetrack train person"):
        published("p2dhmm", person_independent=True)
    with pytest.raises(ValidationError, match="needs a file in tracker"):
        Settings(camera={"source": "0"}, tracker=settings_of("p2dhmm", person_independent=True))
    people = [(doll_at(x), colours) for x in (60, 150, 240) for colours in (RED, GREEN)]
    model, _ = train([example_of(picture(each), each[0]) for each in people], 3)
    save_model(tmp_path / "general.json", model)
    for independent in (True, False):
        table = {"person_independent": independent}
        tracker = create_tracker(
            TrackerSettings(method="p2dhmm", model=tmp_path / "general.json", p2dhmm=table)
        )
        tracker.select(frame(0, (doll_at(80), RED)), doll_at(80))
        end = [tracker.update(frame(n, (doll_at(80 + 3 * n), GREEN))) for n in range(1, 15)][-1]
        assert (end.state is State.TRACKING and end.box.overlap(doll_at(122)) > 0.5) == independent


def test_the_upper_layer_copies_good_sets_and_drops_poor_ones():
    head = busts.head_at(100)
    layer, cues = UpperLayer(load_model(), 6, 2), None
    for number in range(4):
        cues = ShapeCues(busts.frame(number, (head, SKIN, SHIRT)), cues)
        layer.update(cues, 0.08, [] if number else [head, busts.head_at(250)])
        assert len({each.id for each in layer.sets}) == (1 if number else 2)
    assert len({each.head.centre for each in layer.sets}) == 6
    assert all(each.head.box.overlap(head) > 0.5 for each in layer.sets)
    assert sum(each.weight for each in layer.sets) == pytest.approx(1)


@pytest.mark.parametrize(("skin", "numbers"), [(SKIN, [1]), (DARK_SKIN, [])])
def test_the_published_finder_reports_each_head_once_if_it_sees_its_skin(skin, numbers):
    finder = ShapeLister(PeopleSettings(method="shape", faithful=True))
    found = [finder.find(shot("shape", number, skin)[0]) for number in range(10)]
    assert [[each.id for each in seen] for seen in found[3:]] == [numbers] * 7
    assert all(each.head.overlap(shot("shape", 9)[1]) > 0.5 for each in found[-1])
    assert finder.find(Frame(np.zeros((1, 1, 3), np.uint8), -1.0)) == []


@pytest.mark.parametrize("skin", [SKIN, DARK_SKIN])
def test_shape_follows_a_head_whether_or_not_the_papers_gaussian_sees_its_skin(skin):
    assert bool(ShapeCues(shot("shape", 0, skin)[0], plain_skin=True).skin_heads) == (skin == SKIN)
    end = walk(published("shape"), "shape", 15, skin=skin)[-1]
    assert end.state is State.TRACKING and end.box.overlap(shot("shape", 14)[1]) > 0.5


def test_an_outline_that_fails_validation_does_not_steer_the_shipped_tracker(monkeypatch):
    heights = []
    for validity in (1.0, 0.0):
        monkeypatch.setattr(HeadTracker, "validity", lambda *_, validity=validity: validity)
        monkeypatch.setattr("edgetrack.tracking.shape.head.FLOW_GROWTH", 0)
        tracker = published("shape", faithful=False)
        tracker.select(*shot("shape", 0))
        for number in range(1, 20):
            grown = busts.head_at(80, height=40 + number / 2)
            estimate = tracker.update(busts.frame(number, (grown, SKIN, SHIRT)))
        heights.append(estimate.box.h)
    assert heights[0] > 43 and heights[1] == pytest.approx(40, abs=0.5)
