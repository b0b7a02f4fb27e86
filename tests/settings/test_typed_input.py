"""Addresses, paths and passwords as people type them."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from edgetrack.cli.remote.broker_options import broker_settings
from edgetrack.core.secrets import redact
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.settings.root import Settings
from edgetrack.settings.web import WebSettings


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"host": "127.0.0.1:1884"}, {"host": "127.0.0.1", "port": 1884}),
        (
            {"Host": " MQTT://broker.lan:1884/ ", "port": "1884"},
            {"host": "broker.lan", "port": 1884},
        ),
        ({"host": "tcp://broker.lan", "port": 7}, {"host": "broker.lan", "port": 7}),
        ({"host": "[::1]"}, {"host": "::1"}),
        ({"host": "::1"}, {"host": "::1"}),
        ({"host": "[fe80::1%eth0]:9"}, {"host": "fe80::1%eth0", "port": 9}),
        ({"host": "mqtts://b"}, {"host": "b", "port": 8883, "tls": True}),
        ({"host": "ws://b:9001/ws"}, {"host": "b", "port": 9001, "websocket_path": "/ws"}),
        ({"host": "wss://b"}, {"host": "b", "port": 443, "tls": True, "websocket_path": "/mqtt"}),
        ({"host": "mqtt://u:p @/#@b"}, {"host": "b", "username": "u", "password": "p @/#"}),
    ],
)
def test_a_brokers_address_is_read_however_it_is_written(table, expected):
    read = MqttSettings.model_validate(table)
    assert read == MqttSettings().model_copy(update=dict(MqttSettings(**expected)))
    assert read.host == expected["host"]
    assert MqttSettings.model_validate(dict(read)) == read


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"host": "b:1883", "port": 8883}, r"mqtt\.port \(1883, not 8883\)"),
        ({"host": "mqtts://b", "tls": False}, r"mqtt\.tls"),
        ({"host": "http://b"}, "use mqtt, mqtts"),
        ({"host": "b:70000"}, "65535"),
        ({"host": "b:port"}, "a name or an address"),
        ({"host": "my broker"}, "a name or an address"),
        ({"host": "b/edgetrack"}, "topics go in prefix"),
    ],
)
def test_an_address_that_cannot_work_is_refused_by_name(table, cause):
    with pytest.raises(ValidationError, match=cause):
        MqttSettings.model_validate(table)


@pytest.mark.parametrize(
    ("typed", "listen", "tls"),
    [
        ("http://127.0.0.1:9000/", "127.0.0.1:9000", False),
        ("HTTPS://localhost:9000", "localhost:9000", True),
        (9000, "127.0.0.1:9000", False),
        ("[::1]", "[::1]:8470", False),
    ],
)
def test_the_consoles_address_is_read_however_it_is_written(typed, listen, tls):
    web = WebSettings(listen=typed, allowed_hosts=["https://Cam.example.org:8443/"])
    assert (web.listen, web.tls, web.allowed_hosts) == (listen, tls, ("cam.example.org",))


def test_a_flag_overrides_the_files_port_wherever_either_is_written(tmp_path):
    (tmp_path / "e.toml").write_text('[mqtt]\nhost = "a:1"')
    assert broker_settings(tmp_path / "e.toml", port=2)[0].address == "a:2"
    assert broker_settings(tmp_path / "e.toml", host="[::1]:3")[0].address == "[::1]:3"


def test_a_tilde_is_the_home_folder_in_paths_and_nowhere_else(monkeypatch):
    monkeypatch.setenv("HOME", "/home/av")
    settings = Settings(
        id="~",
        state_dir="~/state",
        camera={"source": "~/talk.mp4", "password_file": "~/secret"},
        ptz={"protocol": "visca", "port": "~/tty"},
        mqtt={"ca_file": "~/ca.crt", "username": "~/me", "password": "~/word"},
    )
    camera, mqtt = settings.camera, settings.mqtt
    paths = [
        settings.state_dir,
        camera.source,
        camera.password_file,
        settings.ptz.port,
        mqtt.ca_file,
    ]
    assert {Path(path).parent for path in paths} == {Path("/home/av")}
    assert (settings.id, mqtt.username, mqtt.password.get_secret_value()) == ("~", "~/me", "~/word")


@given(st.text(" #@/:?&%1;=", max_size=4), st.text(" #@/:?%1;=", max_size=4))
def test_a_password_in_a_setting_is_masked_whatever_it_holds(before, between):
    source = f"http://viewer:{before}amber{between}otter@127.0.0.1:8080/live"
    CameraSettings(source=source)
    message = f"cannot open {source}: refused; see edgetrack@hall"
    assert (
        redact(message) == "cannot open http://***@127.0.0.1:8080/live: refused; see edgetrack@hall"
    )


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("at rtsp://me:blue heron@cam/1 now", "at rtsp://***@cam/1 now"),
        (
            "at rtsp://me:b@c #d@cam/1 and rtsp://e:f g@two",
            "at rtsp://***@cam/1 and rtsp://***",
        ),
        ("http://cam:8080/live fails; stop edgetrack@b", None),
        ("http://cam: refused; stop edgetrack@b", None),
        ("http://[::1]:80 fails; stop edgetrack@b", None),
        ("srt://cam:9000?passphrase=heron&a=1", "srt://cam:9000?***"),
    ],
)
def test_an_address_from_elsewhere_is_masked_and_the_rest_of_the_message_stays(text, shown):
    assert redact(text) == (shown or text)


def test_a_worker_that_is_handed_the_settings_masks_them_too():
    settings = CameraSettings(source="http://me:12 a@b c@cam/?pwd=grey seal&x=1")
    script = (
        "import pickle, sys; from edgetrack.core.secrets import redact;"
        "print(redact(pickle.load(sys.stdin.buffer).source))"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(settings))
    assert shown == b"http://***@cam/?***\n"
