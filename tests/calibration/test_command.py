"""`edgetrack calibrate` as a process, and its file."""

import json
import signal
import subprocess
from pathlib import Path

import pytest

from edgetrack.control.calibration import load_calibration, save_calibration
from edgetrack.control.controller import Controller
from edgetrack.core.errors import InputError
from edgetrack.drivers.ptz.direct import DirectPtz
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.load import load_settings
from edgetrack.sim.cameras import SimPtz, true_model
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import RoomScene
from tests.support.cli import EDGETRACK, run_cli
from tests.support.waiting import wait_for

FORMATS = Path(__file__).parents[1] / "fixtures" / "formats"


@pytest.fixture
def camera(tmp_path):
    ptz = SimPtz(pan_deg=5, tilt_deg=-5)
    with SimCamera(RoomScene(), "visca", ptz=ptz, width=320, height=180, fps=12) as running:
        running.write_settings(tmp_path / "a.toml", state_dir=str(tmp_path / "state"))
        yield running


def test_it_refuses_while_another_process_has_the_port(camera, tmp_path):
    with DirectPtz(load_settings(tmp_path / "a.toml").ptz):
        done = run_cli("calibrate", "--config", tmp_path / "a.toml")
    assert done.returncode == 1
    assert "Stop the daemon first" in done.stderr


def test_ctrl_c_turns_the_camera_back_and_stores_nothing(camera, tmp_path):
    command = [*EDGETRACK, "calibrate", "--config", tmp_path / "a.toml"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: abs(camera.view.pan_deg - 5) > 1, "the first move", 90)
        finally:
            process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=90)[1]
    assert process.returncode == 130
    assert "cancelled" in errors and "Traceback" not in errors
    wait_for(lambda: abs(camera.view.pan_deg - 5) < 0.2, "the camera to be back")
    assert not (tmp_path / "state").exists()


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "calibration.json"
    path.write_bytes((FORMATS / "calibration-1.json").read_bytes())
    return path


def test_the_first_format_opens_and_survives_a_round_trip(stored, tmp_path):
    found = load_calibration(tmp_path)
    assert (found.pan_speeds_dps[0], found.delay_s, found.tilt_sign) == (1.6, 0.164, -1)
    save_calibration(tmp_path / "new", found)
    assert load_calibration(tmp_path / "new") == found
    assert load_calibration(tmp_path / "absent") is None


@pytest.mark.parametrize(
    "damage",
    [
        {"pan_speeds_dps": [2, 1]},
        {"pan_speeds_dps": []},
        {"hfov_by_zoom": [[0, 0]]},
        {"version": 2},
    ],
)
def test_a_damaged_file_is_refused_by_name(stored, damage):
    stored.write_text(json.dumps(json.loads(stored.read_text()) | damage))
    with pytest.raises(InputError, match=r"calibration\.json"):
        load_calibration(stored.parent)


def test_another_heads_calibration_is_reported_and_left_unused(stored):
    model = true_model("pelco-d", SimPtz())
    controller = Controller(FramingSettings(), model, calibration=load_calibration(stored.parent))
    assert "another kind of camera" in controller.problem
