import json
import shutil
from pathlib import Path

import pytest
import tomli_w

from edgetrack.settings.load import load_settings, read_layers
from edgetrack.settings.saved import CONSOLE, SETUP
from tests.support.cli import run_cli

FORMATS = Path(__file__).parents[1] / "fixtures/formats"
ONVIF = {"protocol": "onvif", "port": "http://cam", "username": "u", "password": "typed-pw"}


@pytest.fixture
def config(tmp_path):
    return tmp_path / "edgetrack.toml"


def edit(config, **tables):
    config.write_text(tomli_w.dumps({"state_dir": str(config.parent), **tables}))


def save(config, file=SETUP, **changes):
    read_layers(config).changing(file, changes).write(file)


def test_an_empty_file_is_valid_and_has_no_camera(config, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(config.parent))
    config.write_text("")
    assert load_settings(config).camera.kind == "none"


def test_saved_values_win_and_the_file_is_left_alone(config):
    edit(config, PTZ={"Protocol": "none", "max-preset": 5, "Password-File": "/etc/secret"})
    before = config.read_bytes()
    save(config, ptz=ONVIF | {"password_file": None})
    ptz = load_settings(config).ptz
    assert (ptz.protocol, ptz.max_preset, ptz.password_file) == ("onvif", 5, None)
    assert config.read_bytes() == before
    assert SETUP.path(config.parent).stat().st_mode & 0o007 == 0


def test_a_later_edit_wins_for_its_key_only_and_can_be_saved_over_again(config):
    edit(config)
    save(config, ptz={"protocol": "visca", "port": "/dev/ttyUSB0", "baud": 2400, "address": 2})
    edit(config, ptz={"baud": 38400})
    ptz = load_settings(config).ptz
    assert (ptz.port, ptz.baud, ptz.address) == ("/dev/ttyUSB0", 38400, 2)
    save(config, ptz={"invert_pan": True})
    assert load_settings(config).ptz.baud == 38400
    save(config, ptz={"baud": 4800})
    assert (load_settings(config).ptz.baud, load_settings(config).ptz.invert_pan) == (4800, True)


def test_a_saved_password_yields_to_a_password_file_and_never_goes_to_another_device(config):
    edit(config)
    save(config, ptz=ONVIF | {"password_file": None})
    edit(config, ptz={"password_file": "/etc/secret"})
    ptz = load_settings(config).ptz
    assert (ptz.password, ptz.password_file, ptz.port) == (None, Path("/etc/secret"), "http://cam")
    edit(config, ptz={"protocol": "onvif", "port": "http://other"})
    assert load_settings(config).ptz.password is None


def test_a_broker_can_be_taken_away_until_its_table_is_edited(config):
    edit(config, mqtt={"host": "a", "username": "u", "password": "admins-pw"})
    save(config, mqtt=None)
    assert load_settings(config).mqtt is None
    assert "admins-pw" not in SETUP.path(config.parent).read_text()
    edit(config, mqtt={"host": "b"})
    assert load_settings(config).mqtt.host == "b"


@pytest.mark.parametrize(
    "content",
    [
        "{",
        {"version": 2, "tables": {}},
        {"version": 1, "tables": {"camera": 3}},
        {"version": 1, "tables": {"web": {"values": {"setup": True}, "instead_of": {}}}},
    ],
)
def test_an_unreadable_file_is_left_out_named_and_kept(config, content):
    edit(config, camera={"source": "/dev/video3"})
    text = content if content == "{" else json.dumps({"format": "edgetrack-setup", **content})
    SETUP.path(config.parent).write_text(text)
    assert load_settings(config).camera.source == "/dev/video3"
    assert "setup.json" in read_layers(config).problems[0]
    save(config, camera={"source": "/dev/video4"})
    assert load_settings(config).camera.source == "/dev/video4"
    assert (config.parent / "setup.json.unreadable").read_text() == text


def test_version_1_opens_whole(config):
    edit(config)
    for file in (SETUP, CONSOLE):
        shutil.copy(FORMATS / f"{file.kind}-v1.json", file.path(config.parent))
    settings = load_settings(config)
    assert settings.camera.source == "rtsp://admin:sample@192.0.2.10/1"
    assert (settings.ptz.baud, settings.ptz.invert_tilt, settings.mqtt.port) == (38400, True, 1884)
    assert (settings.people.auto_start, settings.web.tls) == ("zone", True)
    assert settings.web.read_token() == "sample"


def test_check_says_where_each_value_comes_from_and_shows_no_password(config, monkeypatch):
    edit(config, ptz={"max_preset": 5, "protocol": "none"})
    save(config, ptz=ONVIF)
    monkeypatch.setenv("EDGETRACK_FRAMING__SHOT", "wide")
    result = run_cli("check", "--config", config)
    assert result.returncode == 0, result.stderr
    assert f"ptz.max_preset is from {config}" in result.stdout
    assert f"ptz.protocol is from the set-up page ({config.parent}/setup.json)" in result.stdout
    assert "framing.shot is from the environment" in result.stdout
    assert "no camera is set" in result.stdout and "typed-pw" not in result.stdout
