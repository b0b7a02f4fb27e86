import os

import pytest
import tomli_w

from edgetrack.core.errors import EdgetrackError
from edgetrack.discovery.local import usb_cameras
from edgetrack.drivers.ptz.direct import DirectPtz
from edgetrack.pipeline.checks.probe import probe_ptz, probe_video
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.sim.cameras import SimPtz, serve
from edgetrack.sim.live.broker import Broker, free_port
from edgetrack.sim.live.camera import SimCamera
from edgetrack.telemetry.mqtt.probe import probe_broker
from tests.support.cli import run_cli
from tests.support.stage import pacing_room


@pytest.fixture
def check(tmp_path):
    def run(*flags, **tables):
        base = {"state_dir": str(tmp_path), "camera": {"source": str(tmp_path / "by-id/gone")}}
        (tmp_path / "e.toml").write_text(tomli_w.dumps(base | tables))
        result = run_cli("check", "--config", tmp_path / "e.toml", *flags)
        assert "Traceback" not in result.stderr
        return result

    return run


def test_an_unplugged_camera_and_a_damaged_calibration_leave_the_settings_valid(check, tmp_path):
    (tmp_path / "calibration.json").write_text("{")
    result = check()
    assert result.returncode == 0
    assert "is valid" in result.stdout and "calibration.json is damaged" in result.stdout


def test_a_misspelt_key_is_named(check):
    result = check(ptz={"buad": 2400})
    assert result.returncode == 2 and "baud" in result.stderr


@pytest.mark.parametrize("key", ["tracker.model", "tracker.color.histogram", "people.model"])
@pytest.mark.parametrize("exists", [False, True])
def test_a_missing_or_damaged_model_is_named(check, tmp_path, key, exists):
    path = str(tmp_path / "model")
    if exists:
        (tmp_path / "model").write_text("junk")
    color = {"start": "histogram", "histogram": path}
    tables = {
        "tracker.model": {"tracker": {"method": "shape", "model": path}},
        "tracker.color.histogram": {"tracker": {"method": "color", "color": color}},
        "people.model": {"people": {"model": path}},
    }
    result = check(**tables[key])
    assert result.returncode == 2 and key in result.stderr and path in result.stderr


def test_the_probe_reaches_video_ptz_and_broker_without_moving_the_camera(check, broker):
    with SimCamera(pacing_room(), width=160, height=90) as camera:
        before = camera.view
        result = check(
            "--probe", **camera.tables(), mqtt={"host": "127.0.0.1", "port": broker.port}
        )
        assert camera.view == before
    assert result.returncode == 0, result.stderr
    assert all(each in result.stdout for each in ("160x90", "answers", "passes messages"))


def test_the_probe_reports_every_failure_and_no_password(check, tmp_path):
    result = check(
        "--probe",
        camera={"source": f"http://admin:hunter2@127.0.0.1:{free_port()}/"},
        ptz={"protocol": "visca", "port": str(tmp_path / "tty")},
        mqtt={"host": "127.0.0.1", "port": free_port()},
    )
    assert result.returncode == 1 and result.stdout.count("FAIL") == 3
    assert all(each in result.stderr for each in ("camera.source", "cable", "mqtt.port"))
    assert "hunter2" not in result.stdout + result.stderr


def test_devices_are_listed_before_there_are_settings(tmp_path):
    result = run_cli("check", "--probe", "--config", tmp_path / "none.toml")
    assert result.returncode == 2 and "camera" in result.stdout and "serial" in result.stdout


def test_a_camera_is_listed_once(tmp_path):
    for index in (0, 1):
        node = tmp_path / f"video{90 + index}"
        node.mkdir()
        (node / "index").write_text(f"{index}\n")
        (node / "name").write_text("HD Cam\n")
    assert [(c.address, c.name) for c in usb_cameras(tmp_path)] == [("/dev/video90", "HD Cam")]


def test_a_frozen_picture_is_noted():
    with SimCamera(pacing_room(), width=160, height=90) as camera:
        camera.video.freeze()
        finding = probe_video(CameraSettings(source=camera.video.url))
    assert finding.verdict == "note" and "never changes" in finding.text


def test_baud_rates_are_searched_only_on_request():
    with serve("pelco-d", SimPtz(), baud=2400) as line:
        wrong = line.settings.model_copy(update={"baud": 9600})
        assert "--search-baud" in probe_ptz(wrong, search_baud=False).text
        assert "set baud = 2400" in probe_ptz(wrong, search_baud=True).text
        with DirectPtz(line.settings):
            assert "stop the service" in probe_ptz(line.settings, search_baud=False).text


@pytest.mark.parametrize(
    ("options", "settings", "advice"),
    [
        ("allow_anonymous false", {}, "mqtt.username"),
        (f"allow_anonymous true\nacl_file {os.devnull}", {}, "ACL"),
        ("allow_anonymous true", {"tls": True}, "the one with TLS"),
    ],
)
def test_a_broker_that_cannot_be_used_says_why(tmp_path, options, settings, advice):
    with Broker(tmp_path, options) as broker, pytest.raises(EdgetrackError, match=advice):
        probe_broker(MqttSettings(host="127.0.0.1", port=broker.port, **settings), "cam", 2)
