import math
from itertools import pairwise

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.sim.scenes import (
    Actor,
    Lectern,
    Lighting,
    Outfit,
    Pillar,
    RoomScene,
    WindowScene,
    standing,
    waypoints,
)
from edgetrack.sim.scenes.projection import camera_matrix

SIZE = 480, 270


def grey(image):
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


def looking_at(x_m, z_m, hfov_deg, height_m=0.9):
    tilt = math.atan2(height_m - 2, math.hypot(x_m, z_m))
    return View(math.degrees(math.atan2(x_m, z_m)), math.degrees(tilt), hfov_deg)


@given(st.floats(-180, 180), st.floats(-80, 80), st.floats(2, 90), st.floats(0, 1), st.floats(0, 1))
def test_the_matrices_are_the_views_pinhole_model(pan, tilt, hfov, x, y):
    view = View(pan, tilt, hfov)
    across, up = map(math.radians, view.direction(x, y))
    ray = math.cos(up) * math.sin(across), math.sin(up), math.cos(up) * math.cos(across)
    seen = camera_matrix(view) @ ray
    assert seen[:2] / seen[2] == pytest.approx((x, y), abs=1e-9)


@pytest.mark.parametrize(
    "view",
    [View(0, 0, 60), View(44, 5, 48), View(170, -40, 48), View(12, 8, 12), View(-30, 14, 3)],
    ids=str,
)
def test_the_room_has_texture_that_moves_as_the_view_predicts(view):
    room = RoomScene(noise=0)
    step = view.hfov_deg / 50
    moved = View(view.pan_deg + step, view.tilt_deg - step / 2, view.hfov_deg * 0.99)
    first, second = (grey(room.render(0, each, *SIZE)) for each in (view, moved))
    assert min(first.min(), second.min()) > 10, "a hole between the faces"
    points = cv2.goodFeaturesToTrack(first, 100, 0.01, 10)[:, 0]
    found = cv2.calcOpticalFlowPyrLK(first, second, points, None)[0]
    expected = np.array([moved.point(*view.direction(*((p + 0.5) / SIZE))) for p in points])
    assert len(points) > 20
    assert np.median(np.hypot(*(found + 0.5 - expected * SIZE).T)) < 0.3


@pytest.mark.parametrize(("x_m", "z_m", "hfov_deg"), [(0, 10, 48), (-7, 4, 40), (3, 15, 14)])
def test_a_person_is_drawn_where_the_truth_says(x_m, z_m, hfov_deg):
    aim = looking_at(x_m, z_m, hfov_deg)
    view = View(aim.pan_deg + hfov_deg / 4, aim.tilt_deg, hfov_deg)
    room = RoomScene([Actor(standing(x_m, z_m), Outfit())], bare=True, noise=0)
    changed = cv2.absdiff(room.render(0, view, *SIZE), RoomScene(bare=True).render(0, view, *SIZE))
    drawn = Box(*cv2.boundingRect((changed.max(axis=2) > 70).astype(np.uint8)))
    truth = room.truth(0, view)[0]
    assert drawn.overlap(truth.body.scaled(*SIZE)) > 0.8
    head = looking_at(x_m, z_m, hfov_deg, 1.625)
    assert truth.head.centre == pytest.approx(view.point(head.pan_deg, head.tilt_deg), abs=1e-3)


def test_nearer_things_hide_people_in_the_picture_and_in_the_truth():
    props = [Pillar(0, 8), Lectern(3, 9)]
    people = [Actor(standing(0, 10)), Actor(standing(3.1, 9.4)), Actor(standing(-9, 3))]
    room = RoomScene(people, props=props)
    truth = room.truth(0, View())
    assert truth[0].visible == 0
    assert 0.3 < truth[1].visible < 0.5
    assert (truth[2].unhidden, truth[2].in_frame) == (1, 0)
    close = looking_at(0, 10, 10)
    assert np.array_equal(
        *(each.render(0, close, *SIZE) for each in (room, RoomScene(props=props)))
    )


def test_the_people_detector_fires_on_standing_and_walking_figures():
    hog = cv2.HOGDescriptor()
    hog.setSVMDetector(hog.getDefaultPeopleDetector())
    aim = looking_at(1, 9, 12)
    view = View(aim.pan_deg, aim.tilt_deg, 12, 140 / 196)
    assert not len(hog.detectMultiScale(RoomScene().render(1, view, 140, 196))[0])
    for seed in range(8):
        path = standing(1, 9) if seed % 2 else waypoints((0, 0, 9), (2, 2, 9))
        image = RoomScene([Actor(path, Outfit.random(seed))]).render(1, view, 140, 196)
        assert len(hog.detectMultiScale(image, winStride=(4, 4), padding=(8, 8))[0]), seed


def test_a_seed_repeats_and_a_still_room_has_fresh_noise_in_each_frame():
    def picture(seed, time_s):
        return RoomScene([Actor(standing(0, 6))], seed, audience=3).render(time_s, View(), *SIZE)

    assert np.array_equal(picture(0, 1), picture(0, 1))
    assert not np.array_equal(picture(0, 1), picture(1, 1))
    first, second = (RoomScene().render(time_s, View(), *SIZE) for time_s in (0, 0.04))
    assert (first.astype(int) - second).std() == pytest.approx(2 * math.sqrt(2), rel=0.1)


def test_a_bare_room_is_flat_and_light_scales_each_channel():
    plain = RoomScene(bare=True, noise=0).render(0, View(30, -10), *SIZE)
    assert grey(plain).std() < 0.5
    warm = RoomScene(bare=True, noise=0, light=Lighting(0.5, (0.8, 1, 1.2)))
    gains = warm.render(0, View(), *SIZE).mean(axis=(0, 1)) / plain.mean(axis=(0, 1))
    assert gains == pytest.approx((0.4, 0.5, 0.6), abs=0.01)


def test_waypoints_ease_leave_and_return():
    path = waypoints((1, 0, 8), (3, 4, 8), (5, 0, 8), (6, 0, 8), (6, None), (9, 2, 5))
    assert (path(0), path(2), path(7), path(60)) == ((0, 8), (2, 8), None, (2, 5))
    speeds = [(b - a) * 100 for a, b in pairwise(path(i / 100)[0] for i in range(590))]
    assert max(map(abs, speeds)) == pytest.approx(2)
    assert max(abs(b - a) * 100 for a, b in pairwise(speeds)) == pytest.approx(8)
    assert RoomScene([Actor(path)]).truth(7, View()) == {}
    with pytest.raises(InputError, match="cannot go back"):
        waypoints((2, 0, 8), (1, 0, 8))


@pytest.fixture
def window(tmp_path):
    boxes = {n: Box(40 + 10 * n, 60, 30, 70) for n in range(20)}
    video = tmp_path / "moving box.avi"
    writer = cv2.VideoWriter(str(video), cv2.VideoWriter.fourcc(*"MJPG"), 10, (320, 180))
    for x, y, w, h in boxes.values():
        image = np.zeros((180, 320, 3), np.uint8)
        image[y : y + h, x : x + w] = 255
        writer.write(image)
    writer.release()
    return lambda **options: WindowScene(video, 80, {7: boxes}, **options)


def test_a_window_shows_the_label_where_the_truth_says_at_any_time(window):
    scene = window(loop=True)
    for time_s, number in ((0, 0), (0.7, 7), (2.35, 3), (0.3, 3), (9.9, 19)):
        pan, tilt = scene.direction(55 + 10 * number, 95)
        view = View(pan + 5, tilt, 60)
        drawn = cv2.boundingRect((grey(scene.render(time_s, view, *SIZE)) > 128).astype(np.uint8))
        assert scene.frame_number(time_s) == number
        assert Box(*drawn).overlap(scene.truth(time_s, view)[7].body.scaled(*SIZE)) > 0.93


def test_a_window_holds_its_last_frame_and_refuses_what_is_no_video(window, tmp_path):
    assert window().frame_number(60) == 19
    assert window(start_frame=5).frame_number(0.1) == 6
    with pytest.raises(InputError, match="cannot read"):
        WindowScene(tmp_path / "missing.mp4")
