"""The live sound on a made-up clock, so that no test waits for it."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from pydantic import ValidationError

from edgetrack.drivers.output.frame_clock import FrameClock
from edgetrack.drivers.output.h264 import H264
from edgetrack.drivers.output.sound import LiveSound
from edgetrack.drivers.video.base import Heard
from edgetrack.drivers.video.tap import SoundTap
from edgetrack.settings.output import OutputSettings
from tests.support.clips import ffmpeg
from tests.support.flash import beeps_s, flashes, flashes_s, lags_ms

RATE_HZ, FPS = 8000, 25


def sent(path, seconds, speed, lost=lambda _: False, away=lambda _: False):
    """A source whose clock runs at `speed`. Its sound comes 80 ms after its picture."""
    random, clock = np.random.default_rng(0), FrameClock(Fraction(FPS))
    with av.open(str(path), "w") as container:
        pictures, sound = (
            H264(container, (16, 16), Fraction(FPS), {"tune": "zerolatency"}),
            LiveSound(container, 0),
        )
        for number in range(seconds * FPS):
            time_s = number / FPS / speed + random.uniform(0, 0.003)
            if away(time_s) or (stamp_s := clock.stamp(time_s)) is None:
                continue
            tone = 16000 * np.sin(np.arange(RATE_HZ // FPS)) * (12 <= number % FPS < 17)
            piece = Heard(
                time_s - 0.08 / speed - clock.start_s, RATE_HZ, 1, tone.astype("<i2").tobytes()
            )
            sound.write([] if lost(time_s) else [piece], stamp_s)
            image = np.full((16, 16, 3), 255 * (10 <= number % FPS < 15), np.uint8)
            pictures.write(av.VideoFrame.from_ndarray(image, "bgr24"), stamp_s)
    return path


@pytest.mark.parametrize("speed", [0.99, 1.003])
def test_a_drifting_clock_stays_in_step(tmp_path, speed):
    lags = lags_ms(sent(tmp_path / "a.mkv", 30, speed))
    assert len(lags) == 30 and max(map(abs, lags)) <= 45


def test_lost_sound_and_a_long_break_leave_the_rest_in_step(tmp_path):
    def lost(time_s):
        return 1.9 < time_s < 2.06 or 4 < time_s < 8

    path = sent(tmp_path / "a.mkv", 3616, 1, lost, away=lambda time_s: 12 < time_s < 3612)
    seen_s = flashes_s(path)
    assert len(seen_s) == 16
    assert beeps_s(path) == pytest.approx(np.delete(seen_s, range(4, 8)), abs=0.045)
    assert path.stat().st_size < 300_000


@pytest.mark.parametrize(("ahead_s", "lag_s"), [(0, 0), (0.5, -0.5), (7000, 0)])
def test_a_camera_s_sound_goes_by_its_stamps_unless_they_are_unrelated(tmp_path, ahead_s, lag_s):
    ffmpeg(*flashes(), "-c:a", "pcm_mulaw", "-ar", 8000, "-bf", 0, tmp_path / "a.nut")
    heard = []
    with av.open(str(tmp_path / "a.nut")) as container:
        tap = SoundTap(container, heard.append)
        for packet in container.demux():
            tap.take(packet)
            if packet.stream.type == "video" and packet.size:
                time_s = float(packet.pts * packet.time_base)
                tap.pass_on(time_s + ahead_s, 100 + time_s)
    loud_s = (each.time_s for each in heard if np.frombuffer(each.samples, "i2").max() > 5000)
    assert next(loud_s) == pytest.approx(100.4 + lag_s, abs=0.045)


@pytest.mark.parametrize("sound", ["on", "alsa", "alsa:", "hw:1", "source:2"])
def test_a_wrong_setting_names_the_right_ones(sound):
    with pytest.raises(ValidationError, match='"source", "silence", "off"'):
        OutputSettings(sound=sound)


def test_the_service_reaches_no_sound_card_unasked():
    for unit in (Path(__file__).parents[3] / "systemd").glob("*.service"):
        lines = unit.read_text().splitlines()
        allowed = " ".join(each for each in lines if each.startswith(("DeviceAllow", "Supplem")))
        assert "DevicePolicy=closed" in lines
        assert not any(word in allowed for word in ("116", "alsa", "snd", "audio"))
