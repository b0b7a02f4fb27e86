"""The real daemon sends a flash and a beep to `ffmpeg`, which stands in for a streaming server."""

from contextlib import closing, suppress

import av
import numpy as np
import psutil
import pytest

from edgetrack.drivers.video.source import open_source
from edgetrack.settings.camera import CameraSettings
from tests.support.clips import ffmpeg
from tests.support.daemon import Daemon
from tests.support.flash import PASSPHRASE, Receiver, flashes, frame_times_s, lags_ms
from tests.support.rtsp import RtspServer
from tests.support.waiting import wait_for

IN_STEP_MS = 45
ALSA = """pcm.microphone {{
    type file; slave.pcm {{ type null }}; file "/dev/null"; infile "{}"; format "raw"
}}"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    ffmpeg(*flashes(), "-c:a", "aac", folder / "flash.mp4")
    ffmpeg("-f", "lavfi", "-i", "sine=1000:r=48000:d=120", "-ac", 2, "-f", "s16le", folder / "tone")
    (folder / ".asoundrc").write_text(ALSA.format(folder / "tone"))
    camera = {"source": str(folder / "flash.mp4"), "loop": True}
    tables = {"camera": camera, "ptz": {"protocol": "digital"}, "output": {"size": "160x90"}}
    with Daemon(folder, environment={"HOME": str(folder)}, **tables) as running:
        yield running


def receiver(daemon, scheme, **output):
    server = Receiver(scheme)
    daemon.configure(output={"size": "160x90", "url": server.url, **output})
    daemon.reload()
    return server


def samples(path):
    with av.open(str(path)) as container:
        return np.concatenate([each.to_ndarray()[0] for each in container.decode(audio=0)])


def timed_ms(server, folder):
    """On a busy machine few flashes of one recording can be timed."""
    lags = []
    wait_for(
        lambda: lags.extend(lags_ms(server.record(folder / "a.mkv", 3))) or len(lags) > 1,
        "two flashes",
        120,
    )
    return np.array(lags)


def test_the_sound_is_in_step_also_after_the_receiver_restarts(daemon, tmp_path):
    server = receiver(daemon, "rtmp", sound="source")
    for _ in range(2):
        assert timed_ms(server, tmp_path) == pytest.approx(0, abs=IN_STEP_MS)


@pytest.mark.parametrize(("scheme", "delay_ms"), [("rtsp", 200), ("srt", -200)])
def test_each_protocol_carries_the_sound_with_its_delay(daemon, tmp_path, scheme, delay_ms):
    server = receiver(daemon, scheme, sound="source", sound_delay_ms=delay_ms)
    assert timed_ms(server, tmp_path) == pytest.approx(delay_ms, abs=IN_STEP_MS)


def test_an_srt_passphrase_is_on_no_command_line(daemon):
    server = receiver(daemon, "srt")

    def relay():
        with suppress(psutil.Error):
            lines = [" ".join(c.cmdline()) for w in daemon.workers("stream") for c in w.children()]
            return next((each for each in lines if f":{server.port}" in each), None)

    assert PASSPHRASE not in wait_for(relay, "the relay", 60)


def test_an_rtsp_camera_s_sound_comes_with_its_pictures():
    camera, heard = RtspServer(), []
    tone = "audiotestsrc is-live=true ! audio/x-raw,rate=8000 ! mulawenc ! rtppcmupay name=pay1 )"
    camera._pipeline = camera._pipeline.removesuffix(")") + tone
    with camera, closing(open_source(CameraSettings(source=camera.url), heard.append)) as source:
        for _ in range(30):
            source.read()
    assert heard[-1].time_s == pytest.approx(source.time_s, abs=0.3)
    played = np.frombuffer(b"".join(each.samples for each in heard), "i2")[::2][-8000:]
    assert np.abs(np.fft.rfft(played)).argmax() == 440


def test_by_default_the_stream_carries_silence(daemon, tmp_path):
    heard = samples(receiver(daemon, "rtmp").record(tmp_path / "a.mkv", 2))
    assert len(heard) / 48000 == pytest.approx(2, abs=0.2) and not heard.any()


def test_an_alsa_device_is_heard(daemon, tmp_path):
    server = receiver(daemon, "rtmp", sound="alsa:microphone")
    heard = samples(server.record(tmp_path / "a.mkv", 2))[-48000:]
    assert heard.std() > 0.03 and np.abs(np.fft.rfft(heard)).argmax() == pytest.approx(1000, abs=6)


def test_missing_sound_is_listed_and_the_picture_goes_on(daemon, tmp_path):
    def listed():
        wait_for(
            lambda: 'no sound from output.sound = "alsa:gone"' in (daemon.problem("output") or ""),
            "the problem",
            60,
        )

    out = receiver(daemon, "rtmp", sound="alsa:gone").record(tmp_path / "a.mkv", 5, listed)
    assert frame_times_s(out)[-1] > 4 and not samples(out).any()
    assert "ALSA lib" not in daemon.log
