"""Video faults that the daemon must notice."""

import cv2
import numpy as np

from tests.support.daemon import Daemon
from tests.support.rtsp import RtspServer
from tests.support.stage import staged
from tests.support.waiting import wait_for

BOX = {"x": 0.3, "y": 0.3, "w": 0.3, "h": 0.4}


def test_a_frozen_source_is_flagged_and_a_still_scene_with_noise_is_not(tmp_path, broker):
    options = {"camera_options": {"playing": False}, "camera": {"timeout_s": 30}}
    with staged(tmp_path, broker, **options) as stage:
        for _ in stage.watch(4):
            assert stage.daemon.problem("camera") is None
        stage.camera.video.freeze()
        stage.operator.wait("health", camera_ok=0)
        assert "frozen" in stage.daemon.problem("camera")
        stage.camera.video.stall()
        stage.let_pass(2.7)
        assert not stage.operator.events("restarted")  # camera.timeout_s is not over


def test_an_rtsp_stream_that_stalls_or_dies_comes_back_and_its_password_stays_hidden(
    tmp_path, broker
):
    with RtspServer(320, 240, 15, login=("admin", "hunter2")) as server:
        camera = {"source": server.url.replace("//", "//admin:hunter2@"), "timeout_s": 1}
        with Daemon(tmp_path, broker, camera=camera) as daemon:
            for fail, mend in ((server.freeze, server.thaw), (server.kill, server.start)):
                daemon.operator.wait("health", camera_ok=1)
                fail()
                daemon.operator.wait("health", camera_ok=0)
                assert "hunter2" not in str(daemon.overview())
                mend()
            daemon.operator.wait("health", camera_ok=1)
            assert "hunter2" not in daemon.log + str(daemon.operator.seen)


def test_a_tracker_slower_than_the_video_drops_frames_and_stays_with_the_newest(tmp_path, broker):
    random, video = np.random.default_rng(0), tmp_path / "fast.avi"
    scene = random.integers(0, 256, (24, 32, 3), np.uint8).repeat(4, 0).repeat(4, 1)
    writer = cv2.VideoWriter(str(video), cv2.VideoWriter.fourcc(*"MJPG"), 25, (128, 96))
    for number in range(200):
        writer.write(np.roll(scene, number % 2, 1))
    writer.release()
    with Daemon(
        tmp_path, broker, camera={"source": str(video), "loop": True, "fps": 3000}
    ) as daemon:
        daemon.operator.do("select", box=BOX)
        wait_for(lambda: daemon.overview()["health"]["frames_dropped"] > 3000)
        newest = daemon.operator.do("snapshot")["frame"]
        seen = len(daemon.operator.all("target"))
        wait_for(lambda: len(daemon.operator.all("target")) > seen + 3)
        assert daemon.operator.last("target")["frame"] > newest
