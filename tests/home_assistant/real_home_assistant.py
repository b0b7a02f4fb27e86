"""The real Home Assistant finds the real daemon, and its entities work: `make test-home-assistant`.

All of it runs in a network namespace that has loopback and nothing else.
"""

import contextlib
import subprocess
import time
from datetime import UTC, datetime
from pathlib import Path

import cv2
import httpx
import numpy as np
import pytest

from edgetrack import __version__
from edgetrack.sim.live.broker import Broker, free_port
from tests.support.calendars import calendar, event
from tests.support.machine import PROJECT, private_network
from tests.support.stage import staged
from tests.support.waiting import wait_for

PYTHON = PROJECT / ".venv-home-assistant/bin/python"


class HomeAssistant:
    def __init__(self, http, log):
        self.http, self.log = http, log

    def state(self, entity):
        return self.http.get(f"/api/states/{entity}").json().get("state")

    def wait(self, entity, state):
        wait_for(lambda: self.state(entity) == state, f"{entity} to be {state}", 60)

    def call(self, entity, service, **fields):
        path = f"/api/services/{entity.partition('.')[0]}/{service}"
        self.http.post(path, json={"entity_id": entity, **fields}).raise_for_status()

    def render(self, template):
        return self.http.post("/api/template", json={"template": template}).text


@contextlib.contextmanager
def home_assistant(folder, broker):
    folder.mkdir()
    (folder / "configuration.yaml").touch()
    port, log = free_port(), folder / "log.txt"
    command = [PYTHON, "-I", Path(__file__).with_name("serve.py"), folder, broker.port, port]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with log.open("w") as errors, subprocess.Popen(map(str, command), stderr=errors, **pipes) as it:
        try:
            token = it.stdout.readline().strip()
            assert token, log.read_text()
            login = {"Authorization": f"Bearer {token}"}
            url = f"http://127.0.0.1:{port}"
            with httpx.Client(base_url=url, headers=login, trust_env=False, timeout=60) as http:
                yield HomeAssistant(http, log)
        finally:
            it.kill()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with (
        private_network(),
        Broker(folder) as broker,
        staged(folder, broker, id="hall-a", tracker={"method": "condensation"}) as stage,
        home_assistant(folder / "home", broker) as home,
    ):
        home.wait("sensor.hall_a_state", "idle")
        yield stage, home


def test_the_device_appears_with_its_entities(site):
    _, home = site
    device = "device_id('sensor.hall_a_state')"
    facts = (f"{{{{ device_attr({device}, '{key}') }}}}" for key in ("name", "model", "sw_version"))
    assert home.render(" ".join(facts)) == f"hall-a edgetrack {__version__}"
    assert home.render(f"{{{{ device_entities({device}) | count }}}}") == "15"  # one is disabled
    home.wait("binary_sensor.hall_a_health", "off")


def test_the_switch_pauses_and_resumes(site):
    stage, home = site
    for state, mode in [("off", "paused"), ("on", "auto")]:
        home.call("switch.hall_a_tracking", f"turn_{state}")
        stage.operator.wait("state", mode=mode)
        home.wait("switch.hall_a_tracking", state)


def test_the_select_sets_the_shot_and_shows_what_others_set(site):
    stage, home = site
    home.call("select.hall_a_shot_size", "select_option", option="close")
    wait_for(lambda: stage.operator.last("config")["framing"]["shot"] == "close")
    stage.operator.do("set", shot="wide")
    home.wait("select.hall_a_shot_size", "wide")


def test_the_buttons_release_the_target_and_send_the_camera_home(site):
    stage, home = site
    stage.select()
    home.wait("sensor.hall_a_state", "tracking")
    home.call("button.hall_a_release", "press")
    home.wait("sensor.hall_a_state", "idle")
    assert all(each.kind != "goto" for each in stage.ptz.commands.copy())
    home.call("button.hall_a_home", "press")
    wait_for(lambda: any(each.kind == "goto" for each in stage.ptz.commands.copy()))


def test_the_picture_is_the_cameras(site):
    stage, home = site
    home.call("button.hall_a_take_snapshot", "press")
    wait_for(lambda: home.state("image.hall_a_snapshot") not in ("unknown", "unavailable"))
    jpeg = home.http.get("/api/image_proxy/image.hall_a_snapshot").content
    assert jpeg == wait_for(lambda: stage.operator.last("snapshot"))
    assert cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR).shape == (270, 480, 3)


def test_the_camera_sleeps_and_wakes_and_a_booking_is_switched_and_shown(site):
    stage, home = site
    for button, awake in [("standby", "off"), ("wake", "on")]:
        home.call(f"button.hall_a_{button}", "press")
        home.wait("binary_sensor.hall_a_awake", awake)
    stage.operator.do("booking", action="start", title="Optics")
    home.wait("switch.hall_a_booking", "on")
    home.wait("sensor.hall_a_booking_title", "Optics")
    home.call("switch.hall_a_booking", "turn_off")
    home.wait("sensor.hall_a_booking_title", "unknown")
    start_s = int(time.time()) + 7200
    (stage.daemon.config.parent / "a.ics").write_bytes(calendar(event("A", start_s, start_s + 60)))
    stage.daemon.configure(schedule={"calendar": "a.ics", "before_s": 0})
    stage.daemon.reload()
    home.wait("sensor.hall_a_next_booking", datetime.fromtimestamp(start_s, UTC).isoformat())


def test_the_device_is_unavailable_once_the_daemon_stops_and_nothing_was_complained_of(site):
    stage, home = site
    stage.daemon.stop()
    home.wait("switch.hall_a_tracking", "unavailable")
    assert "homeassistant.components.mqtt" not in home.log.read_text()
