"""No video hardware exists where the tests run, so only the ways back to software are real."""

import os
import signal
import time
from unittest.mock import Mock

import av
import pytest

from edgetrack.drivers.video.network import decoder, hangs
from edgetrack.drivers.video.network.decoder import Decoder
from tests.support.clips import encode, number_of, numbered
from tests.support.waiting import wait_for


@pytest.fixture
def container(tmp_path, monkeypatch):
    monkeypatch.setattr(decoder, "_given_up", set())
    with av.open(str(encode(tmp_path / "v.ts", numbered(25), "-bf", 0))) as opened:
        yield opened


def decoded(container, hardware=True):
    chosen = Decoder(container.streams.video[0].codec_context, threads=1, hardware=hardware)
    frames = [frame for packet in container.demux() for frame in chosen.decode(packet)]
    return chosen.kind, [number_of(frame.to_ndarray(format="bgr24")) for frame in frames]


class Hardware:
    def __init__(self, good_frames, error):
        self.good_frames, self.error = good_frames, error
        self.real = av.CodecContext.create("h264", "r")

    def decode(self, packet):
        self.good_frames -= 1
        if self.good_frames >= 0:
            return self.real.decode(packet)
        if self.error:
            raise self.error
        return []


def test_device_nodes_with_no_decoder_behind_them_do_no_harm(container, tmp_path, monkeypatch):
    (tmp_path / "dri").mkdir()
    for node in ("dri/renderD128", "nvidiactl", "media0", "video10"):
        (tmp_path / node).touch()
    monkeypatch.setattr(decoder, "_DEVICES", tmp_path)
    numbers = decoded(container)[1]
    assert numbers[-10:] == list(range(15, 25))


@pytest.mark.parametrize("good_frames", [0, 5])
@pytest.mark.parametrize("error", [None, av.InvalidDataError(1, "no such profile")])
def test_software_takes_over_without_a_new_key_frame(
    container, monkeypatch, caplog, good_frames, error
):
    monkeypatch.setattr(
        decoder, "_hardware", lambda _: iter([("vaapi", Hardware(good_frames, error))])
    )
    resumed = good_frames + decoder.SILENT_PACKETS - 1
    assert decoded(container) == ("software", [*range(good_frames), *range(resumed, 25)])
    assert ("no such profile" if error else "gives no frames") in caplog.text
    assert decoder._given_up == {"vaapi"}


@pytest.mark.parametrize(("allowed", "kind"), [(True, "vaapi"), (False, "software")])
def test_hardware_that_works_is_kept_if_it_is_allowed(container, monkeypatch, allowed, kind):
    monkeypatch.setattr(decoder, "_hardware", lambda _: iter([("vaapi", Hardware(99, None))]))
    assert decoded(container, allowed) == (kind, list(range(25)))


@pytest.mark.parametrize("hangs_up", [True, False])
def test_hardware_that_hung_one_process_is_not_tried_by_the_next(
    container, tmp_path, monkeypatch, hangs_up
):
    def wait_for_the_kill():
        (tmp_path / "waiting").touch()
        time.sleep(60)

    class Stub:
        def decode(self, packet):
            return wait_for_the_kill() if hangs_up else []

    (tmp_path / "video10").touch()
    monkeypatch.setattr(decoder, "_DEVICES", tmp_path)
    monkeypatch.setattr(decoder, "_open", lambda *_: Hardware(99, None))
    monkeypatch.setattr(hangs, "_inside", None)
    with os.fdopen(os.memfd_create("decoder")) as marks:
        if (child := os.fork()) == 0:
            try:
                hangs.share(marks.fileno())
                decoder._open = lambda *_: Stub()
                Decoder(Mock(), threads=1, hardware=True).decode(Mock(is_keyframe=True))
                wait_for_the_kill()
            finally:
                os._exit(1)
        try:
            wait_for((tmp_path / "waiting").exists)
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        hangs.share(marks.fileno())
    assert decoded(container) == ("software" if hangs_up else "v4l2m2m", list(range(25)))
