"""The default tracker's behaviour, on drawn scenes where the truth is exact."""

import math
import sys

import cv2
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numba.core.dispatcher import Dispatcher

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Identification, State
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.base import Hints
from edgetrack.tracking.fusion.appearance.model import AppearanceCues, Match, PatchAppearance
from edgetrack.tracking.fusion.distractors import PENALTY, Distractors
from edgetrack.tracking.registry import create_tracker, warm_up
from tests.support.dolls import GREEN, RED, doll_at, frame, picture


def started(x=80, seed=0, others=(), **options):
    tracker = create_tracker(TrackerSettings(seed=seed))
    tracker.select(frame(0, (doll_at(x), RED), *others, **options), doll_at(x))
    return tracker


def walk(tracker, frames=30, **options):
    steps = range(1, frames)
    return [tracker.update(frame(n, (doll_at(80 + 3 * n), RED), **options)) for n in steps]


def on(estimate, box):
    return estimate.state is State.TRACKING and estimate.box.overlap(box) > 0.6


def identified(number, body, *, seen=True, fps=25):
    """The finder's word on frame `number`."""
    head = Box(body.x, body.y, body.w, body.h / 5)
    return Identification(1, number / fps, seen, body, head, (0.0, 0.0), clarity=float(seen))


def test_warming_up_gives_the_kernels_the_types_of_a_real_run():
    warm_up(TrackerSettings())
    modules = [each for name, each in sys.modules.items() if "edgetrack.tracking.fusion" in name]
    kernels = {k for each in modules for k in vars(each).values() if isinstance(k, Dispatcher)}
    before = {kernel: len(kernel.signatures) for kernel in kernels}
    tracker = started()
    walk(tracker)
    for n in range(30, 90):
        hints = Hints(
            camera_shift=(-2, 0), identification=identified(n, doll_at(200)), jumped=n == 80
        )
        tracker.update(frame(n, *[(doll_at(60), RED)] * (n > 70), pan_px=2 * n - 60), hints)
    assert {kernel: len(kernel.signatures) for kernel in kernels} == before


@pytest.mark.parametrize("options", [{}, {"grey": True}, {"fps": 5}])
def test_it_follows_a_walker(options):
    estimates = walk(started(**options), **options)
    assert all(on(each, doll_at(80 + 3 * n)) for n, each in enumerate(estimates, 1))


def test_the_same_seed_gives_the_same_boxes():
    def boxes():
        tracker = started(seed=7)
        return walk(tracker) + [tracker.update(frame(n)) for n in range(30, 50)]

    assert boxes() == boxes()


def test_a_new_selection_forgets_the_old_target():
    tracker = started()
    walk(tracker)
    dolls = (doll_at(167), RED), (doll_at(250), GREEN)
    tracker.select(frame(30, *dolls), doll_at(250))
    assert on(tracker.update(frame(31, *dolls)), doll_at(250))


def test_the_box_of_a_still_target_rests_through_sensor_noise():
    random, still = np.random.default_rng(0), picture((doll_at(80), RED))
    tracker, boxes = started(), []
    for n in range(1, 100):
        noisy = np.clip(still + random.normal(0, 5, still.shape), 0, 255).astype(np.uint8)
        boxes.append(tracker.update(Frame(noisy, n / 25)).box)
    assert np.abs(np.diff(boxes[10:], axis=0)).max() < 0.3
    assert boxes[-1].overlap(doll_at(80)) > 0.85


def test_it_coasts_behind_a_pillar_and_says_so():
    pillar = (Box(140, 0, 60, 240), [(90, 90, 90)] * 3)
    tracker = started(others=[pillar])
    seen = {n: tracker.update(frame(n, (doll_at(80 + 3 * n), RED), pillar)) for n in range(1, 56)}
    for n in range(27, 35):
        assert seen[n].state is State.OCCLUDED
        assert seen[n].confidence < 0.3
    assert seen[34].box.centre[0] > seen[27].box.centre[0] + 5
    assert on(seen[55], doll_at(245))


@pytest.mark.parametrize("colours", [GREEN, RED], ids=["stranger", "twin"])
def test_it_keeps_its_target_when_someone_crosses_in_front(colours):
    tracker = started(others=[(doll_at(240, 126), colours)])
    for n in range(1, 56):
        dolls = (doll_at(80 + 3 * n), RED), (doll_at(240 - 3 * n, 126), colours)
        estimate = tracker.update(frame(n, *dolls))
    assert on(estimate, doll_at(245))


@pytest.mark.parametrize("scale", [0.7, 1.0, 1.5])
def test_it_waits_out_a_stranger_and_finds_the_target_within_a_second(scale):
    tracker = started()
    walk(tracker)
    away = [tracker.update(frame(n, (doll_at(100 + n), GREEN))) for n in range(30, 110)]
    assert State.TRACKING not in {each.state for each in away}
    assert (away[0].state, away[-1].state) == (State.OCCLUDED, State.LOST)
    for n in range(110, 135):
        back = doll_at(n - 70, 150, scale)
        estimate = tracker.update(frame(n, (doll_at(100 + n), GREEN), (back, RED)))
    assert on(estimate, back)


@pytest.mark.parametrize("ignored", [False, True])
def test_a_lost_target_is_not_picked_up_in_an_ignored_zone(ignored):
    tracker, hints = started(), Hints(ignore=[Box(200, 0, 120, 240)] * ignored)
    walk(tracker, 10)
    for n in range(10, 60):
        estimate = tracker.update(frame(n, *[(doll_at(260), RED)] * (n > 30)), hints)
    assert on(estimate, doll_at(260)) is not ignored


def test_a_target_is_followed_through_an_ignored_zone():
    tracker, hints = started(), Hints(ignore=[Box(100, 0, 120, 240)])
    for n in range(1, 30):
        assert on(tracker.update(frame(n, (doll_at(80 + 3 * n), RED)), hints), doll_at(80 + 3 * n))


def test_after_a_jump_it_finds_the_target_anywhere_at_once():
    tracker = started()
    for n in range(200, 205):
        present = frame(n, (doll_at(270, 170), RED), (doll_at(80), GREEN), pan_px=200)
        estimate = tracker.update(present, Hints(jumped=n == 200))
    assert on(estimate, doll_at(270, 170))


@pytest.mark.parametrize("told", [None, 1 / 3, 3.0])
def test_it_rides_a_blurred_pan_whatever_the_head_claims(told):
    tracker, pan_px = started(280), 0
    for n, step in enumerate([0, 0, 10, 25, 45, 45, 45, 25, 10, 0], 1):
        pan_px += step
        image = picture((doll_at(280 - pan_px), RED), pan_px=pan_px)
        blurred = Frame(cv2.blur(image, (step // 4 * 2 + 1, 1)), n / 25)
        estimate = tracker.update(blurred, Hints(camera_shift=told and (-step * told, 0.0)))
        assert doll_at(280 - pan_px).contains(*estimate.box.centre)
        if estimate.scene_shift:
            assert math.dist(estimate.scene_shift, (-step, 0)) < 2
    assert on(estimate, doll_at(280 - pan_px))


def test_the_box_grows_with_the_lens():
    tracker, still = started(160), picture((doll_at(160), RED))
    for n in range(1, 31):
        lens = cv2.getRotationMatrix2D((160, 120), 0, 1.03**n)
        zoomed = Frame(cv2.warpAffine(still, lens, (320, 240)), n / 25)
        estimate = tracker.update(zoomed, Hints(camera_zoom=1.03))
    assert estimate.box.h == pytest.approx(60 * 1.03**30, rel=0.1)


def test_the_box_grows_as_the_target_comes_nearer():
    tracker = started()
    for n in range(1, 100):
        estimate = tracker.update(frame(n, (doll_at(80 + n, scale=1.007**n), RED)))
    assert on(estimate, doll_at(179, scale=2))


def test_a_target_cut_by_the_frames_edge_is_still_tracked():
    tracker = started()
    for n in range(1, 100):
        cut = doll_at(80 + n, min(120 + 2 * n, 228))
        estimate = tracker.update(frame(n, (cut, RED)))
    assert on(estimate, cut)


def test_an_added_view_lets_it_find_a_target_that_has_changed():
    def finds(added):
        tracker = started()
        if added:
            tracker.add_view(frame(0, (doll_at(200), GREEN)), doll_at(200))
        for n in range(1, 40):
            estimate = tracker.update(frame(n, *[(doll_at(200 + n), GREEN)] * (n > 10)))
        return on(estimate, doll_at(239))

    assert (finds(False), finds(True)) == (False, True)


def guided(dolls, words, selection=None, frames=100):
    """Every fifth frame brings the word on the frame three before it."""
    tracker = create_tracker(TrackerSettings())
    tracker.select(frame(0, *dolls(0)), selection or dolls(0)[0][0])
    return [None] + [
        tracker.update(
            frame(n, *dolls(n)), Hints(identification=words(n - 3) if n % 5 == 3 else None)
        )
        for n in range(1, frames)
    ]


def test_a_late_identification_does_not_drag_a_walker_back_and_gives_the_head():
    last = guided(
        lambda n: [(doll_at(40 + 2 * n), RED)], lambda n: identified(n, doll_at(40 + 2 * n))
    )[-1]
    assert last.box.centre[0] == pytest.approx(238, abs=1.5)
    assert last.head.overlap(doll_at(238)._replace(h=12)) > 0.75


def test_with_a_finder_it_looks_half_as_often_and_still_sees_a_sudden_turn(monkeypatch):
    def at(n):
        return doll_at(40 + 2 * min(n, 160 - n))

    def follow(words):
        looks.clear()
        estimates = guided(lambda n: [(at(n), RED)], words)[1:]
        errors_px = [math.dist(e.box.centre, at(n).centre) for n, e in enumerate(estimates, 1)]
        assert max(errors_px) < 5 and errors_px[-1] < 1.5
        return len(looks)

    looks, look = [], PatchAppearance.matches
    monkeypatch.setattr(PatchAppearance, "matches", lambda *given: looks.append(1) or look(*given))
    assert follow(lambda n: identified(n, at(n))) < 0.6 * follow(lambda _: None)


def test_a_selected_upper_body_stays_as_it_is():
    def upper(x):
        return doll_at(x)._replace(h=27)

    last = guided(
        lambda n: [(doll_at(80 + n), RED)], lambda n: identified(n, doll_at(80 + n)), upper(80)
    )[-1]
    assert on(last, upper(179))


def test_an_identification_finds_a_target_of_another_size_and_look():
    back = doll_at(250, scale=2.6)

    def dolls(n):
        return [(doll_at(80), RED)] if n < 15 else [(back, GREEN)] * (n > 30)

    def words(n):
        return identified(n, back if n > 30 else doll_at(80), seen=not 15 <= n <= 30)

    assert on(guided(dolls, words, frames=60)[-1], back)
    assert not on(guided(dolls, lambda _: None, frames=60)[-1], back)


@pytest.mark.parametrize(("seen_until", "last"), [(20, State.LOST), (100, State.TRACKING)])
def test_a_matching_patch_goes_on_without_the_finder_only_if_it_held_the_person(seen_until, last):
    def words(n):
        return identified(n, doll_at(80), seen=n < seen_until) if n < 100 else None

    states = [e and e.state for e in guided(lambda _: [(doll_at(80), RED)], words, frames=190)]
    assert set(states[1:23]) == {State.TRACKING} and set(states[90:]) == {last}
    assert set(states[28:70]) == {State.OCCLUDED if last is State.LOST else last}


LIGHTS = {
    "blue": lambda image, t: cv2.transform(image, np.diag(1 - np.array([0, 0.5, 0.6]) * min(t, 1))),
    "strobe": lambda image, t: cv2.convertScaleAbs(image, alpha=1.0 if t * 5 % 1 < 0.4 else 0.3),
    "grey": lambda image, _: cv2.cvtColor(
        cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR
    ),
}


@pytest.mark.parametrize("light", LIGHTS)
def test_a_change_of_light_loses_nobody(light):
    tracker = started()
    for n in range(1, 90):
        image = picture((doll_at(80 + 2 * n), RED))
        image = LIGHTS[light](image, (n - 20) / 25) if n > 20 else image
        assert on(tracker.update(Frame(image, n / 25, n)), doll_at(80 + 2 * n)), n


@settings(max_examples=40, phases=[Phase.generate])
@given(st.data())
def test_any_frame_box_and_hint_gives_a_finite_box_near_the_frame(data):
    width, height = data.draw(st.sampled_from([(4, 4), (7, 300), (900, 5), (161, 119)]))
    random = np.random.default_rng(data.draw(st.integers(0, 99)))

    def image():
        top = data.draw(st.sampled_from([1, 256]))
        return random.integers(0, top, (height, width, 3), np.uint8)

    w, h = data.draw(st.floats(4, width)), data.draw(st.floats(4, height))
    box = Box(data.draw(st.floats(0, width - w)), data.draw(st.floats(0, height - h)), w, h)
    tracker, time_s, shown = create_tracker(TrackerSettings()), 0.0, image()
    tracker.select(Frame(shown, 0.0), box)
    far = st.floats(-1e5, 1e5)
    for _ in range(8):
        time_s += data.draw(st.sampled_from([0.0, -1.0, 0.04, 0.3, 1e4]))
        hints = Hints(
            camera_shift=data.draw(st.none() | st.tuples(far, far)),
            camera_zoom=data.draw(st.sampled_from([1.0, 0.03, 1.1, 30.0])),
            identification=data.draw(
                st.sampled_from(
                    [None, *(identified(time_s, b, fps=1) for b in (box, Box(0, 0, 2, 2)))]
                )
            ),
            jumped=data.draw(st.booleans()),
        )
        shown = data.draw(st.sampled_from([shown, image()]))
        estimate = tracker.update(Frame(shown, time_s), hints)
        assert all(map(math.isfinite, estimate.box))
        assert estimate.box.intersection(Box(0, 0, width, height)).area > 0
        assert 0 <= estimate.confidence <= 1


def test_a_rival_keeps_its_own_course_while_it_is_seen_as_one_with_the_target():
    def at(x):
        return Match(Box.around(x, 50, 20, 50), 0.7, AppearanceCues(*[0.0] * 6))

    distractors, target = Distractors(), at(100)
    for x in range(140, 84, -4):
        distractors.advance(1.0, 0.0, 0.0, 0.04)
        seen = [target, at(x)] if x > 110 else [target]
        distractors.note(seen, target, True, target.box)
    distractors.advance(1.0, 0.0, 0.0, 0.04)
    assert distractors.penalty(target, target.box) == 0
    assert distractors.penalty(at(84), target.box) > PENALTY / 2
