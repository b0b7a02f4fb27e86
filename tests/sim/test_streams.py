import contextlib
import time

import numpy as np
import pytest

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.video.source import open_source
from edgetrack.settings.camera import CameraSettings
from edgetrack.sim.live.streams import MjpegServer
from tests.support.rtsp import RtspServer
from tests.support.waiting import wait_for


def speckles(time_s, width, height):
    return np.random.default_rng(int(time_s * 1000)).integers(0, 255, (height, width, 3), np.uint8)


@pytest.fixture
def server():
    with MjpegServer(speckles, 64, 48, fps=50) as running:
        yield running


def viewer(url, timeout_s=20):
    settings = CameraSettings(source=url, timeout_s=timeout_s, open_timeout_s=20)
    return contextlib.closing(open_source(settings))


def read_on(source):
    for _ in range(200):
        source.read()


def test_a_frozen_stream_repeats_one_picture_until_healed(server):
    with viewer(server.url) as source:
        assert not np.array_equal(source.read(), source.read())
        server.freeze()
        wait_for(lambda: np.array_equal(source.read(), source.read()))
        server.heal()
        wait_for(lambda: not np.array_equal(source.read(), source.read()))


def test_a_stalled_stream_accepts_viewers_and_sends_nothing(server):
    server.stall()
    with viewer(server.url, 0.5) as source, pytest.raises(EdgetrackError):
        source.read()
    assert (server.connections, server.pictures) == (1, 0)


def test_a_cut_ends_the_stream_and_the_next_viewer_is_served(server):
    with viewer(server.url) as source:
        source.read()
        server.cut()
        with pytest.raises(EdgetrackError, match="closed the stream"):
            read_on(source)
    with viewer(server.url) as source:
        assert source.read().shape == (48, 64, 3)
        server.resize(81, 45)
        wait_for(lambda: source.read().shape == (45, 81, 3))


def test_it_goes_away_and_returns_on_the_same_port(server):
    url = server.url
    server.go_away()
    with pytest.raises(EdgetrackError, match="refused"), viewer(url) as source:
        source.read()
    server.heal()
    with viewer(url) as source:
        assert source.read().shape == (48, 64, 3)


def test_pictures_are_older_than_the_delay():
    with MjpegServer(speckles, 64, 48, delay_s=0.3) as server, viewer(server.url) as source:
        source.read()
        assert server.picture_s <= time.monotonic() - 0.299


def test_the_rtsp_server_can_be_frozen_killed_and_started_again():
    with RtspServer() as rtsp:
        url = rtsp.url
        with viewer(url, 1) as source:
            assert source.read().shape == (240, 320, 3)
            rtsp.freeze()
            with pytest.raises(EdgetrackError):
                read_on(source)
            rtsp.kill()
        rtsp.start()
        with viewer(url) as source:
            assert source.read().std() > 10


def test_rtsp_relays_an_mjpeg_stream_behind_a_login(server):
    with RtspServer(relay=server.url, login=("ann", "secret")) as rtsp:
        with pytest.raises(EdgetrackError), viewer(rtsp.url) as source:
            source.read()
        with viewer(rtsp.url.replace("//", "//ann:secret@")) as source:
            assert source.read().shape == (48, 64, 3)
