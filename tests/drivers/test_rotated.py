"""The axes of a camera whose picture is turned, judged by where that picture really moves."""

import numpy as np
import pytest

from edgetrack.calibration.procedure import calibrate
from edgetrack.core.frame import Frame
from edgetrack.core.ptz import Drive, MoveTo, Pose, Sent
from edgetrack.core.view import View
from edgetrack.drivers.rotated import RotatedDriver, as_pictured
from edgetrack.settings.root import Settings
from edgetrack.sim.cameras import PtzSpec, SimPtz, true_model
from edgetrack.sim.closed_loop.feed import SimFeed
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.scenes import RoomScene
from tests.support.stage import staged
from tests.support.waiting import wait_for


def run(driver, start_s, end_s, action=None):
    news = []
    for now_s in np.arange(start_s, end_s, 0.01):
        if action and (isinstance(action, Drive) or now_s == start_s):
            driver.submit(action, now_s)
        news += driver.poll(now_s)
    return news


def start_appears_at(ptz, time_s, degrees):
    """Where the first direction is in the turned picture, in pixels right of and below centre."""
    x, y = ptz.view_at(time_s).point(0, 0)
    picture = np.zeros((91, 161))
    picture[round(90 * y), round(160 * x)] = 1
    turned = np.rot90(picture, -degrees // 90)
    return (np.argwhere(turned)[0] - np.array(turned.shape) // 2)[::-1]


@pytest.mark.parametrize("degrees", [90, 180, 270])
@pytest.mark.parametrize(
    ("action", "way"),
    [(Drive(pan=3), (1, 0)), (Drive(tilt=3), (0, 1)), (MoveTo(4, -3), (1, -1))],
)
def test_right_and_up_are_as_the_turned_picture_shows_them(degrees, action, way):
    ptz = SimPtz(PtzSpec())
    driver = RotatedDriver(Rig().connect(ptz), degrees)
    run(driver, 0, 2)
    news = run(driver, 2, 3, action) + run(driver, 3, 5)
    assert tuple(np.sign(start_appears_at(ptz, 5, degrees))) == (-way[0], way[1])
    pose = [each for each in news if isinstance(each, Pose) and each.pan_deg is not None][-1]
    assert (np.sign(pose.pan_deg), np.sign(pose.tilt_deg)) == way
    assert action in [each.action for each in news if isinstance(each, Sent)]


def test_a_hanging_camera_is_reversed_once_however_it_is_described():
    driver = Rig().connect(SimPtz(PtzSpec()))
    ptz = {"protocol": "visca", "port": "/dev/ttyUSB0"}
    for mount, reverses_itself in (("upright", False), ("ceiling", True)):
        tables = {"camera": {"source": "0", "rotate": 180}, "ptz": ptz | {"mount": mount}}
        assert (as_pictured(driver, Settings.model_validate(tables)) is driver) == reverses_itself


class TurnedFeed(SimFeed):
    def wait(self):
        now_s, frame = super().wait()
        return now_s, frame and Frame(np.rot90(frame.image, -1).copy(), frame.time_s, frame.number)


def test_calibration_measures_a_camera_on_its_side():
    rig = Rig(fps=12, width=320)
    ptz = SimPtz(rig.spec, 5, -5, 0.2)
    driver = RotatedDriver(rig.connect(ptz), 90)
    found = calibrate(driver, TurnedFeed(RoomScene(), ptz, rig)).calibration
    true = true_model("visca", ptz)
    assert found.fits(driver.model) and (found.pan_sign, found.tilt_sign) == (1, 1)
    assert found.pan_speeds_dps[:10] == pytest.approx(true.tilt_speeds_dps[:10], rel=0.1)
    assert found.tilt_speeds_dps[:10] == pytest.approx(true.pan_speeds_dps[:10], rel=0.1)
    across_deg = 2 * View(0, 0, rig.spec.hfov_deg(0)).direction(0.5, 0)[1]
    assert found.hfov_by_zoom[0][1] == pytest.approx(across_deg, rel=0.05)


def test_the_daemon_turns_the_picture_and_the_axes(tmp_path, broker):
    with staged(tmp_path, broker, camera={"rotate": 90}) as stage:
        width, height = stage.camera.video.size
        stage.operator.wait("info", width=height, height=width)
        before = stage.camera.view
        stage.operator.do("move", pan=0.5, duration_s=1)
        wait_for(lambda: stage.camera.view.tilt_deg > before.tilt_deg + 0.5)
        assert stage.camera.view.pan_deg == before.pan_deg
