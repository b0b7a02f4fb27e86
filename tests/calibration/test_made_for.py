"""A calibration knows the picture and the settings that it was made for."""

import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from edgetrack.calibration.made_for import fitted, stamped
from edgetrack.control.calibration import load_calibration, save_calibration
from edgetrack.core.ptz import Pose
from edgetrack.drivers.ptz.profiles import built_in
from edgetrack.pipeline.workers.steering.rig import create_rig
from edgetrack.settings.root import Settings
from edgetrack.sim.cameras import PtzSpec, SimPtz, serve
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import RoomScene
from tests.support.daemon import Daemon
from tests.support.waiting import wait_for

FORMATS = Path(__file__).parents[1] / "fixtures" / "formats"
PTZ = {"protocol": "visca", "port": "/dev/ttyUSB0"}


@pytest.fixture
def old(tmp_path):
    (tmp_path / "calibration.json").write_bytes((FORMATS / "calibration-1.json").read_bytes())
    return load_calibration(tmp_path)


def test_only_another_shape_of_picture_costs_its_field_of_view(old, tmp_path):
    settings = Settings(ptz=PTZ)
    save_calibration(tmp_path, stamped(old, settings, (1920, 1080)))
    stored = load_calibration(tmp_path)
    for size in (None, (640, 360), (1920, 1088)):
        assert fitted(stored, settings, size) == (stored, None)
    used, problem = fitted(stored, settings, (640, 480))
    profile = built_in("visca")["generic"].model
    assert "1920×1080" in problem and "640×480" in problem
    assert used.applied_to(profile).hfov_by_zoom == profile.hfov_by_zoom
    assert (used.tilt_sign, used.pan_speeds_dps) == (old.tilt_sign, old.pan_speeds_dps)


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"camera": {"rotate": 180}}, "camera.rotate"),
        ({"ptz": PTZ | {"invert_pan": True}}, "ptz.invert_pan"),
        ({"ptz": PTZ | {"protocol": "pelco-d"}}, "ptz.protocol"),
    ],
)
def test_a_change_of_direction_or_scale_sets_it_aside(old, tables, key):
    settings = Settings(**{"ptz": PTZ} | tables)
    used, problem = fitted(stamped(old, Settings(ptz=PTZ), (640, 360)), settings, (640, 360))
    assert used is None and key in problem
    assert fitted(old, settings, (640, 480)) == (old, None)


def is_position(report):
    return isinstance(report, Pose) and report.pan_deg is not None


@pytest.mark.parametrize("earlier_release", [True, False])
def test_an_old_file_keeps_the_guessed_degrees_that_it_corrects(old, earlier_release):
    ptz = SimPtz(PtzSpec(sony_model=0x051C, counts_per_deg=51.2), pan_deg=20)
    with serve("visca", ptz) as served:
        settings = Settings(ptz=served.settings)
        calibration = old if earlier_release else stamped(old, settings, (640, 360))
        rig = create_rig(SimpleNamespace(settings=settings, calibration=calibration))
        with closing(rig.driver):
            poses = wait_for(lambda: [p for p in rig.poll(time.monotonic()) if is_position(p)])
    assert poses[0].pan_deg == pytest.approx(20 * 51.2 / 14.4 if earlier_release else 20, abs=0.1)


def test_the_daemon_reports_a_picture_of_another_shape_while_it_lasts(old, tmp_path):
    with SimCamera(RoomScene(), "visca", width=320, height=180, fps=10) as camera:
        tables = camera.tables()
        model = built_in("visca")["generic"].model
        speeds = {key: getattr(model, key) for key in ("pan_speeds_dps", "tilt_speeds_dps")}
        fitting = old.model_copy(update=speeds | {"zoom_speeds_per_s": ()})
        save_calibration(tmp_path / "state", stamped(fitting, Settings(**tables), (640, 360)))
        with Daemon(tmp_path, **tables) as daemon:
            control = daemon.processes()["control"]
            camera.video.resize(320, 240)
            wait_for(lambda: "320×240" in (daemon.problem("storage") or ""), "the problem")
            wait_for(lambda: not control.is_running() and not daemon.problem("ptz"), "a restart")
            camera.video.resize(320, 180)
            wait_for(lambda: not daemon.overview()["problems"], "its end")
