import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import Drive, Home, MoveTo, RecallPreset, SavePreset, ZoomTo
from edgetrack.core.target import Activity
from edgetrack.core.zones import Zone
from edgetrack.drivers.ptz.digital.course import DELAY_S, Course
from edgetrack.drivers.ptz.digital.driver import DigitalDriver
from edgetrack.drivers.ptz.digital.optics import Optics, Place
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.output import OutputSettings
from edgetrack.settings.ptz import PtzSettings
from tests.support.virtual_camera import FPS, LiveShot, inside, person

MEDIUM = FramingSettings(shot="medium")


@pytest.mark.parametrize("size", ["1280x720", "720x1280"])
@pytest.mark.parametrize("x", [0.05, 0.5, 0.8])
def test_it_closes_in_on_someone_anywhere_in_the_picture_and_comes_to_rest(size, x):
    seen, live = person(lambda _: (x, 0.3), 25), LiveShot(MEDIUM, OutputSettings(size=size))
    crops = live.run(seen)
    assert inside([each.head for each in seen], crops)[5 * FPS :].all()
    assert crops[-1, 3] < 0.3
    assert np.ptp(crops[-2 * FPS :], axis=0).max() < 1e-5
    assert not live.problems and live.controller.activity is Activity.FOLLOWING


def test_someone_outside_the_crop_is_fetched_and_an_empty_room_is_shown_whole():
    seen = person(lambda t: (0.2, 0.3) if t < 15 else (0.85, 0.5) if t < 22 else None, 38)
    live = LiveShot(MEDIUM)
    crops = live.run(seen)
    shown = inside([each.head for each in seen[: 22 * FPS]], crops[: 22 * FPS])
    assert not shown[15 * FPS] and shown[18 * FPS :].all()
    assert crops[-1] == pytest.approx((0, 0, 1, 1), abs=1e-3)
    assert not live.problems


def test_a_moving_background_is_not_taken_for_a_push():
    seen = person(lambda t: (0.3 + 0.02 * t, 0.3), 8)
    shaken = [replace(each, scene_shift=(0.01, 0.0)) for each in seen]
    assert (LiveShot(MEDIUM).run(shaken) == LiveShot(MEDIUM).run(seen)).all()


def test_zones_lie_in_the_whole_picture_wherever_the_crop_is():
    edge_deg = Optics(16 / 9, 6).whole_view.direction(0.7, 0.5)[0]
    live = LiveShot(MEDIUM, zones=[Zone(name="door", kind="ignore", pan_deg=(edge_deg, 90))])
    for seen in person(lambda t: (np.interp(t, (12, 22), (0.5, 0.8)), 0.3), 22):
        live.run([seen])
        if abs((x := seen.box.centre[0]) - 0.7) > 0.015:
            assert ("ignored" in live.controller.reason) == (x > 0.7)


@given(
    st.floats(0.2, 5), st.floats(0.2, 5), st.floats(-99, 99), st.floats(-99, 99), st.floats(0, 1)
)
def test_what_is_shown_has_the_right_shape_and_lies_in_the_picture(shot, picture, pan, tilt, zoom):
    crop = Optics(shot, 6, picture).shown(Place(pan, tilt, zoom))
    assert inside([crop], np.array([[0, 0, 1, 1]])).all()
    assert crop.w * picture / crop.h == pytest.approx(shot)


def camera(presets=None):
    return DigitalDriver(PtzSettings(protocol="digital"), OutputSettings(), Course(), presets)


def after(driver, action, now_s):
    driver.submit(action, now_s)
    driver.poll(now_s + 5)
    return driver.course.latest


def test_a_speed_that_is_not_renewed_ends():
    driver = camera()
    moved = after(driver, Drive(pan=24, tilt=-24, ttl_s=0.3), 0)
    deg = 0.3 * driver.model.pan_speeds_dps[23]
    assert moved == pytest.approx((deg, -deg, 0))


def test_presets_outlive_the_process(tmp_path):
    driver = camera(tmp_path / "presets.json")
    after(driver, MoveTo(5, -3), 0)
    after(driver, ZoomTo(0.5), 5)
    after(driver, SavePreset(7), 10)
    driver = camera(tmp_path / "presets.json")
    assert after(driver, RecallPreset(7), 0) == pytest.approx((5, -3, 0.5))
    assert after(driver, Home(), 5) == pytest.approx((0, 0, 0))
    with pytest.raises(InputError, match="not been saved"):
        driver.submit(RecallPreset(8), 10)


def test_a_course_is_read_whole_or_not_at_all():
    written, read = Course(), Course()
    with open(os.memfd_create("course"), "r+b") as file:  # noqa: PTH123
        read.read(file.fileno())
        assert read.for_frame(1) == Place()
        for n in range(300):
            written.add(n / 100, Place(n, -n, 0))
        written.write(file.fileno())
        read.read(file.fileno())
        os.pwrite(file.fileno(), bytes(2000), 1000)
        read.read(file.fileno())
    assert read.for_frame(2.505 + DELAY_S) == pytest.approx((250.5, -250.5, 0))
