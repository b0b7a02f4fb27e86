"""The whole procedure in simulated time, on small pictures at a low rate."""

from dataclasses import replace

import pytest

from edgetrack.calibration.bench import Cancelled
from edgetrack.calibration.procedure import calibrate
from edgetrack.core.errors import EdgetrackError
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, connect, true_model
from edgetrack.sim.closed_loop.feed import SimFeed
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.scenes import RoomScene

RIG = Rig(fps=12, width=320)
START = (5, -5, 0.2)


def bench(rig, scene=None):
    ptz = SimPtz(rig.spec, *START)
    return ptz, rig.connect(ptz), SimFeed(scene or RoomScene(), ptz, rig)


def assert_back(ptz, feed):
    later_s = feed.now_s + 1
    view = ptz.view_at(later_s)
    assert not ptz.moving
    assert (view.pan_deg, view.tilt_deg) == pytest.approx(START[:2], abs=0.4)
    assert ptz.zoom_at(later_s) == pytest.approx(START[2], abs=0.02)


def test_it_measures_a_hung_camera_with_uneven_steps_and_odd_counts():
    spec = PtzSpec(0.6, "srg-300h", ceiling=True, counts_per_deg=51.2)
    ptz, driver, feed = bench(replace(RIG, spec=spec, delay_s=0.3))
    shares = []
    result = calibrate(driver, feed, lambda _, share: shares.append(share))
    found, true = result.calibration, true_model("visca", ptz)
    assert found.pan_speeds_dps == pytest.approx(true.pan_speeds_dps, rel=0.05)
    # The generic profile sends only the 20 tilt steps that every camera accepts.
    assert found.tilt_speeds_dps == pytest.approx(true.tilt_speeds_dps[:20], rel=0.05)
    assert found.zoom_speeds_per_s == pytest.approx(true.zoom_speeds_per_s, rel=0.05)
    for zoom, hfov_deg in found.hfov_by_zoom:
        assert hfov_deg == pytest.approx(spec.hfov_deg(zoom), rel=0.05)
    assert found.delay_s == pytest.approx(0.3, abs=0.04)
    assert (found.pan_sign, found.tilt_sign) == (-1, -1)
    assert found.pan_deg_per_reported == pytest.approx(-14.4 / 51.2, rel=0.05)
    assert result.duration_s < 120
    assert shares == sorted(shares)
    assert_back(ptz, feed)


@pytest.mark.parametrize(
    ("rig", "after_s"), [(RIG, 7), (replace(RIG, protocol="pelco-d", replies=False), 11)]
)
def test_cancelling_turns_the_camera_back_with_or_without_replies(rig, after_s):
    ptz, driver, feed = bench(rig)
    with pytest.raises(Cancelled):
        calibrate(driver, feed, cancelled=lambda: feed.now_s > after_s)
    assert max(abs(ptz.view_at(n / 2).pan_deg - START[0]) for n in range(2 * after_s)) > 3
    assert_back(ptz, feed)


def test_pelco_zoom_speeds_are_measured_after_the_lens_has_taken_them_up():
    ptz, driver, feed = bench(replace(RIG, protocol="pelco-d"))
    found = calibrate(driver, feed).calibration
    speeds = [speed / found.hfov_by_zoom[-1][0] for speed in found.zoom_speeds_per_s]
    assert speeds == pytest.approx(true_model("pelco-d", ptz).zoom_speeds_per_s, rel=0.05)


def test_a_bare_scene_is_refused():
    ptz, driver, feed = bench(RIG, RoomScene(bare=True, screen=False))
    with pytest.raises(EdgetrackError, match="too bare"):
        calibrate(driver, feed)
    assert_back(ptz, feed)


def test_a_camera_that_ignores_commands_is_reported():
    ptz = SimPtz(RIG.spec, *START)
    driver = connect("pelco-d", ptz, Quirks(menu_open=True))
    with pytest.raises(EdgetrackError, match="told to pan"):
        calibrate(driver, SimFeed(RoomScene(), ptz, RIG))


def test_the_camera_is_stopped_when_the_video_ends():
    class Ending(SimFeed):
        def wait(self):
            now_s, frame = super().wait()
            return now_s, frame if now_s < 6 else None

    ptz = SimPtz(RIG.spec, *START)
    feed = Ending(RoomScene(), ptz, RIG)
    with pytest.raises(EdgetrackError, match="video stopped"):
        calibrate(RIG.connect(ptz), feed)
    assert_back(ptz, feed)
