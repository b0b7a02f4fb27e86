import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.control.framing.composition import SHOWN_HEADS, wanted_heights
from edgetrack.reframe.plan import plan
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.output import OutputSettings
from tests.support.virtual_camera import FPS, LiveShot, acceleration, inside, person, watched

SOURCE = (1920, 1080)
MEDIUM = FramingSettings(shot="medium")


def planned(seen, framing=MEDIUM, size="1280x720", cuts=(), source=SOURCE):
    kept = watched(seen, framing)
    kept.cuts = list(cuts)
    return plan(kept, source, framing, OutputSettings(size=size))


def heads(seen):
    return [each.head.scaled(*SOURCE) for each in seen]


def lecture(time_s):
    """Sways at one place, walks from 10 s to 16 s, and sways at another."""
    return np.interp(time_s, (10, 16), (0.3, 0.7)) + 0.006 * np.sin(2 * time_s), 0.4


@pytest.mark.parametrize("size", ["1280x720", "720x1280"])
def test_it_holds_and_makes_one_eased_move_that_starts_before_the_walk(size):
    seen = person(lecture, 28, height=0.45, noise=0.002)
    crops = planned(seen, size=size)
    assert inside(heads(seen), crops).all()
    assert np.ptp(crops[: 4 * FPS], axis=0).max() == np.ptp(crops[-4 * FPS :], axis=0).max() == 0
    speed = np.diff(crops[:, 0] + crops[:, 2] / 2)
    assert speed.min() > -0.02
    assert speed[round(9.5 * FPS)] > 0.1
    live = LiveShot(MEDIUM, OutputSettings(size=size)).run(seen) * (SOURCE * 2)
    assert acceleration(crops) < acceleration(live) / 3


def test_shots_have_the_live_sizes_with_the_eyes_a_third_down():
    seen = person(lambda _: (0.5, 0.4), 2, height=0.5)
    names = ("close", "medium", "full", "wide")
    crops = np.array([planned(seen, FramingSettings(shot=name))[0] for name in names])
    head_px = 0.5 * 1080 / 6.8
    for name, crop in zip(names, crops, strict=True):
        share = wanted_heights(FramingSettings(shot=name), "person", 1)[0]
        assert crop[3] == pytest.approx(min(SHOWN_HEADS[name] * head_px / share, 1080), rel=0.03)
    assert (0.4 * 1080 - crops[1, 1]) / crops[1, 3] == pytest.approx(1 / 3, abs=0.04)


@pytest.mark.parametrize("shot", ["close", "medium"])
def test_an_upright_shot_has_the_same_size_live_and_leaves_the_head_room_to_sway(shot):
    seen, framing = person(lambda _: (0.5, 0.4), 6, height=0.8), FramingSettings(shot=shot)
    crop = planned(seen, framing, "720x1280")[-1]
    live = LiveShot(framing, OutputSettings(size="720x1280")).run(seen)[-1]
    assert live[3] * SOURCE[1] == pytest.approx(crop[3], rel=0.12)
    assert 2 < crop[2] / (0.8 * 1080 / 6.8) < 3


def test_a_head_at_the_top_of_the_recording_is_still_framed_to_the_waist():
    waists = []
    for y in (0.4, 0.05):
        seen = person(lambda _, y=y: (0.5, y), 2, height=0.55)
        crop = planned(seen)[0]
        waists.append(crop[1] + crop[3] - heads(seen)[0].y)
    assert waists[1] == pytest.approx(waists[0], rel=0.03)


def test_it_waits_out_a_short_absence_and_goes_wide_for_a_long_one():
    crops = planned(person(lambda t: None if 3 < t < 5 or 15 < t < 27 else (0.7, 0.4), 40))
    assert np.ptp(crops[: 8 * FPS], axis=0).max() < 1
    assert crops[21 * FPS] == pytest.approx((0, 0, *SOURCE), abs=1e-6)
    assert crops[-1, 3] < 300


def test_a_box_that_leaps_for_a_moment_moves_nothing():
    crops = planned(person(lambda t: (0.8 if 3 < t < 3.1 else 0.3, 0.4), 6))
    assert np.ptp(crops, axis=0).max() < 0.01


def test_the_path_jumps_with_a_cut():
    seen = person(lambda t: (0.3 if t < 2 else 0.7, 0.4), 4)
    crops = planned(seen, cuts=[2 * FPS])
    assert inside(heads(seen), crops).all()
    assert np.count_nonzero(np.diff(crops[:, 0])) == 1


@settings(max_examples=12)
@given(
    st.lists(st.none() | st.tuples(st.floats(-0.2, 1.2), st.floats(-0.2, 1.2)), min_size=1),
    st.floats(0.01, 5),
    st.sampled_from([(16, 4096), (4096, 16), (720, 1280), (1280, 720)]),
    st.sampled_from([SOURCE, (241, 321)]),
)
def test_any_sightings_give_a_crop_of_the_right_shape_in_the_picture(places, height, size, source):
    frames = 9 * len(places) - 8
    seen = person(lambda t: places[round(t * FPS) // 9], frames / FPS, height=height)
    crops = planned(seen, size="{}x{}".format(*size), source=source)
    assert len(crops) == frames
    assert inside(crops, np.array([[0, 0, *source]])).all()
    assert crops[:, 2] / crops[:, 3] == pytest.approx(size[0] / size[1])
