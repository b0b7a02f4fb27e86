import contextlib
import json
import subprocess
import sys
import time
import urllib.request

import numpy as np
import pytest

from edgetrack.core.ptz import Drive
from edgetrack.drivers.ptz.registry import create_driver
from edgetrack.drivers.video.source import open_source
from edgetrack.settings.load import load_settings
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, waypoints
from tests.support.waiting import wait_for


def pan_right(settings, until):
    with contextlib.closing(create_driver(settings.ptz)) as driver:

        def drive():
            driver.submit(Drive(pan=3), time.monotonic())
            driver.poll(time.monotonic())
            return until()

        wait_for(drive, "the camera to turn")


@pytest.mark.parametrize("protocol", ["visca", "pelco-d", "visca-ip", "onvif"])
def test_its_settings_reach_a_camera_whose_turn_shows_in_the_video(protocol, tmp_path):
    red = Outfit(pattern="plain", shirt=(0, 0, 220))
    scene = RoomScene([Actor(waypoints((0, 0, 8), (1, 5, 8)), red)], bare=True)
    with SimCamera(scene, protocol, width=320, height=180, playing=False) as camera:
        path = camera.write_settings(tmp_path / "a.toml", id="salle é", camera={"timeout_s": 20})
        settings = load_settings(path)
        pan_right(settings, lambda: camera.view.pan_deg > 2)
        wait_for(lambda: not camera.ptz.moving)
        stopped_s = time.monotonic()
        with contextlib.closing(open_source(settings.camera)) as source:
            wait_for(lambda: source.read() is not None and camera.video.picture_s > stopped_s)
            _, first, second = (source.read() for _ in range(3))
        assert not np.array_equal(first, second), "a held scene must not look frozen"
        shirt_x = np.nonzero((second[..., 2] > 140) & (second[..., 1] < 50))[1].mean() / 320
        assert camera.truth()[0].body.centre[0] == pytest.approx(shirt_x, abs=0.01)
        assert shirt_x < 0.47
        camera.play()
        wait_for(lambda: camera.truth()[0].body.centre[0] > 0.6, "the person to walk")


def test_it_runs_as_a_process_and_tells_the_truth_over_http(tmp_path):
    config = tmp_path / "sim.toml"
    command = [sys.executable, "-m", "edgetrack.sim.camera", config, "--mqtt-port", "1999"]
    http = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().strip()

            def page(name):
                with http.open(f"{url}/{name}", timeout=20) as response:
                    return json.load(response)

            settings = load_settings(config)
            assert (settings.id, settings.mqtt.port) == ("sim", 1999)
            assert page("truth")["people"][0]["body"]["h"] > 0.1
            pan_right(settings, lambda: page("head")["pan_deg"] > 1)
            wait_for(lambda: not page("head")["driven"])
            assert {"drive", "stop"} <= {each["kind"] for each in page("head")["commands"]}
        finally:
            process.terminate()
    assert process.returncode == 0
    again = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (again.returncode, "exists" in again.stderr) == (2, True)
