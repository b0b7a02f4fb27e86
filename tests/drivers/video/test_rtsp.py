import subprocess
import sys
import time

import numpy as np
import pytest

from edgetrack.drivers.video.network import stream
from tests.support.clips import encode, number_of, numbered
from tests.support.rtsp_camera import RtspCamera, access_units
from tests.support.sources import (
    INTERLACED,
    bar_columns,
    combed,
    logged_in,
    opened,
    refusal,
)
from tests.support.waiting import wait_for

QUICK = {"open_timeout_s": 0.5, "timeout_s": 0.5}


def test_a_camera_that_refuses_tcp_is_read_over_udp(h264):
    with RtspCamera(h264, refuses=["tcp"]) as camera, opened(camera.url) as source:
        assert source.read().shape == (48, 64, 3)
        assert camera.played == ["udp"]


def test_a_camera_that_is_silent_over_tcp_is_read_over_udp_from_then_on(h264, caplog):
    with RtspCamera(h264, silent=["tcp"]) as camera:
        for _ in range(2):
            with opened(camera.url, open_timeout_s=1, timeout_s=1) as source:
                assert source.read().shape == (48, 64, 3)
        assert camera.played == ["tcp", "udp", "udp"]
        assert caplog.messages == [f"{camera.url} sends nothing over TCP; using UDP"]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"silent": ["tcp", "udp"]}, "answers, but sends no video over TCP or UDP; check"),
        ({"silent": ["tcp"], "refuses": ["udp"]}, "sends no video over TCP; check"),
        ({"silent": ["udp"], "refuses": ["tcp"]}, "no firewall"),
        ({"refuses": ["tcp", "udp"]}, "refuses both TCP and UDP"),
    ],
)
def test_a_camera_that_gives_no_video_either_way_is_named_so(h264, faults, cause):
    with RtspCamera(h264, **faults) as camera:
        assert cause in refusal(logged_in(camera.url), **QUICK)


@pytest.mark.parametrize(
    ("algorithms", "cause"),
    [
        (["SHA-256"], "set the RTSP digest algorithm to MD5"),
        (["MD5", "SHA-256"], "set the RTSP digest algorithm to MD5"),
        (["SHA-256", "MD5"], "refused the user name or password"),
    ],
)
def test_a_digest_that_ffmpeg_lacks_is_not_called_a_wrong_password(h264, algorithms, cause):
    offers = [f'Digest realm="cam", nonce="n", algorithm="{each}"' for each in algorithms]
    with RtspCamera(h264, challenges=offers) as camera:
        assert cause in refusal(logged_in(camera.url))


def test_h265_joined_between_key_frames_waits_for_its_parameter_sets(tmp_path):
    options = ["-c:v", "libx265", "-x265-params", "log-level=none:bframes=0:scenecut=0:pools=none"]
    frames = access_units(encode(tmp_path / "v.hevc", numbered(25), *options))
    with RtspCamera(frames, "H265", first=3) as camera, opened(camera.url) as source:
        assert source.read().shape == (48, 64, 3)
        assert len(camera.due_s) > 22
    with RtspCamera(frames[1:], "H265") as camera:
        assert "sends data, but no key frame" in refusal(camera.url, **QUICK)


def test_a_burst_after_a_stall_keeps_its_times_and_only_its_end_is_converted(h264, monkeypatch):
    monkeypatch.setattr(stream, "LONGEST_SKIP_S", 60)
    with RtspCamera(h264, fps=25) as camera, opened(camera.url) as source:
        while number_of(source.read()) < 5:
            pass
        camera.flowing.clear()
        time.sleep(0.5)  # the stall itself
        released_s = time.monotonic()
        monkeypatch.setattr(stream, "OVERTAKEN_BY", 1000)
        camera.flowing.set()
        stamps_s = {number_of(source.read()): source.time_s for _ in range(10)}
        late_s = [stamp_s - camera.due_s[number] for number, stamp_s in stamps_s.items()]
        assert np.ptp(late_s) < 0.04 and min(stamps_s.values()) < released_s - 0.2

        monkeypatch.setattr(stream, "OVERTAKEN_BY", 2)
        wait_for(lambda: len(camera.due_s) > 23)
        assert number_of(source.read()) not in range(1, 20)


def test_a_reader_that_falls_behind_skips_to_a_key_frame_and_says_so(h264, caplog):
    with RtspCamera(h264, fps=250) as camera, opened(camera.url) as source:
        wait_for(lambda: len(camera.due_s) > 200)
        assert len(source._connection.packets) <= 25
        source.read()
        assert "use the camera's substream" in caplog.text


def test_size_pixel_aspect_and_interlacing_may_change_in_a_stream(h264, tmp_path):
    def units(name, pictures, *options):
        return access_units(encode(tmp_path / name, pictures, "-bf", 0, *options))

    wide = units("wide.h264", numbered(10, 48, 32), "-vf", "setsar=2")
    fields = units("fields.h264", combed(8), *INTERLACED)
    seen = {}
    with RtspCamera(h264[:10] + wide + fields) as camera, opened(camera.url) as source:
        for _ in range(500):
            image = source.read()
            seen[image.shape[:2]] = image
            if len(seen) == 3:
                break
    assert set(seen) == {(48, 64), (32, 96), (48, 128)}
    assert np.ptp(bar_columns(seen[48, 128])) == 7


def test_capture_from_a_stream_loads_neither_opencv_nor_scipy_nor_numba(h264):
    script = """
import sys
from edgetrack.pipeline.workers.capture import open_source
from edgetrack.settings.camera import CameraSettings
source = open_source(CameraSettings(source=sys.argv[1], open_timeout_s=20))
print(source.read().shape, {"cv2", "scipy", "numba", "httpx"} & set(sys.modules))
source.close()
"""
    with RtspCamera(h264) as camera:
        printed = subprocess.check_output([sys.executable, "-c", script, camera.url], text=True)
    assert printed == "(48, 64, 3) set()\n"
