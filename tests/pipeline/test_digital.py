"""The real daemon with a virtual camera, on a picture whose colours say where each pixel is."""

import json
import shutil
import socket
import subprocess
import urllib.error
import urllib.request

import cv2
import numpy as np
import pytest

from tests.support.charts import chart_crop, write_chart
from tests.support.daemon import Daemon
from tests.support.mediamtx import MediaMtx
from tests.support.waiting import wait_for

SIZE = {"size": "160x90"}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("digital")
    source = write_chart(folder / "chart.mp4", 50, lambda _: (240, 60), fps=15)
    tables = {
        "camera": {"source": str(source), "loop": True},
        "ptz": {"protocol": "digital"},
        "framing": {"selection": "head", "shot": "close"},
        "output": SIZE,
    }
    with Daemon(folder, **tables) as running:
        yield running


def shot(daemon):
    with urllib.request.urlopen(f"{daemon.url}/output.mjpg", timeout=60) as stream:
        assert stream.headers["Content-Type"].startswith("multipart/x-mixed-replace")
        headers = b"".join(iter(stream.readline, b"\r\n"))
        jpeg = stream.read(int(headers.rpartition(b":")[2]))
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


def worker(daemon, name):
    return next(iter(daemon.workers(name)), None)


def send_to(daemon, url):
    daemon.configure(output=SIZE | {"url": url})
    daemon.reload()


def probed(url):
    command = ["ffprobe", "-v", "error", "-rtsp_transport", "tcp", "-show_streams", "-of", "json"]
    found = subprocess.run([*command, url], capture_output=True, timeout=60).stdout
    return json.loads(found).get("streams")


def test_the_shot_closes_in_on_the_target_and_outlives_the_control_process(daemon):
    assert shot(daemon).shape == (90, 160, 3)
    assert chart_crop(shot(daemon)) == pytest.approx((0, 0, 320, 180), abs=10)
    box = {"x": 230 / 320, "y": 50 / 180, "w": 20 / 320, "h": 20 / 180}
    assert daemon.post("select", box=box)["ok"]
    wait_for(lambda: chart_crop(shot(daemon)).w < 250, "a tighter shot", 90)
    assert daemon.post("stop")["ok"]
    before = chart_crop(shot(daemon))
    assert before.x > 50 and before.contains(240, 60)
    assert daemon.overview()["target"]["box"] == pytest.approx(box, abs=0.03)
    worker(daemon, "control").kill()
    wait_for(lambda: daemon.overview()["health"]["restarts"], "a restart")
    wait_for(lambda: daemon.post("preset", number=3, action="save")["ok"], "control", 60)
    assert chart_crop(shot(daemon)) == pytest.approx(before, abs=10)
    assert daemon.post("home")["ok"]
    wait_for(lambda: chart_crop(shot(daemon)).w > 305, "the wide shot")


def test_a_receiver_that_never_answers_holds_nothing_up(daemon):
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        deaf.settimeout(60)
        send_to(daemon, f"rtmp://127.0.0.1:{deaf.getsockname()[1]}/live/secret-key")
        with deaf.accept()[0]:
            assert shot(daemon) is not None
            problem = wait_for(lambda: daemon.problem("output"), "the time-out", 60)
            deaf.accept()[0].close()
    assert "cannot send the shot to rtmp://127.0.0.1" in problem
    assert "secret-key" not in problem + daemon.log


@pytest.mark.skipif(not shutil.which("mediamtx"), reason="mediamtx is not on the PATH")
@pytest.mark.parametrize("scheme", ["rtsp", "rtmp", "srt"])
def test_a_server_gets_the_shot_at_the_source_rate_and_is_joined_again(daemon, tmp_path, scheme):
    server = MediaMtx(tmp_path)
    send_to(daemon, server.publish_urls[scheme])
    for _ in range(2):
        wait_for(lambda: f"{scheme}://" in (daemon.problem("output") or ""), "the absence", 60)
        with server:
            stream, sound = wait_for(lambda: probed(server.read_url), "the stream", 60)
            wait_for(lambda: not daemon.problem("output"), "the problem to go")
        assert (stream["codec_name"], stream["width"], stream["height"]) == ("h264", 160, 90)
        assert stream["r_frame_rate"] == "15/1" and sound["codec_name"] == "aac"


def test_a_reload_changes_the_size_and_ends_the_output(daemon):
    daemon.configure(output={"size": "90x160"})
    daemon.reload()
    wait_for(lambda: shot(daemon).shape == (160, 90, 3), "an upright shot", 60)
    daemon.configure(ptz={"protocol": "none"})
    daemon.reload()
    wait_for(lambda: daemon.overview()["info"]["protocol"] == "none", "the reload", 60)
    wait_for(lambda: not worker(daemon, "output") and not worker(daemon, "stream"), "their end")
    with pytest.raises(urllib.error.HTTPError) as refusal:
        shot(daemon)
    assert refusal.value.code == 404 and b"digital" in refusal.value.read()
    assert daemon.problem("output") is None
