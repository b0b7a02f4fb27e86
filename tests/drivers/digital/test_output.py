import fcntl
from fractions import Fraction

import numpy as np
import pytest
from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.geometry import Box
from edgetrack.core.secrets import redact
from edgetrack.drivers.output.cut import cut
from edgetrack.drivers.output.frame_clock import FrameClock, RateMeter
from edgetrack.drivers.output.loopback import LoopbackSink
from edgetrack.settings.output import OutputSettings


@pytest.mark.parametrize("width", [40, 100, 200, 400])
def test_a_crop_moves_by_fractions_of_a_pixel(width):
    y, x = np.mgrid[:481, :641] + 0.5
    spot = 255 * np.exp(-((x - 320) ** 2 + (y - 240) ** 2) / (width / 12) ** 2)
    image = np.dstack([spot.round().astype(np.uint8)] * 3)
    for offset in np.arange(0, 3, 0.3):
        crop = Box.around(320 + offset, 240 - offset, width, width)
        shot = cut(image, crop, (100, 100))[..., 0]
        found = [np.average(np.arange(100) + 0.5, weights=shot.sum(axis=n)) for n in (0, 1)]
        moved = offset * 100 / width
        assert found == pytest.approx([50 - moved, 50 + moved], abs=0.05)


def test_any_crop_shows_its_own_place():
    y, x = np.mgrid[:270, :480] + 0.5
    image, random = np.dstack([x, y, x]).astype(np.float32), np.random.default_rng(0)
    for width in [160, 160.1, 240, 480, *random.uniform(90, 470, 200)]:
        left, top = random.uniform(0, 1, 2) * (480 - width) * (1, 9 / 16)
        shot = cut(image, Box(left, top, width, width * 9 / 16), (160, 90))
        wanted = np.dstack([left + x[:90, :160] * width / 160, top + y[:90, :160] * width / 160])
        assert np.abs(shot[..., :2] - wanted)[2:-2, 2:-2].max() < 0.06 * width / 160


def test_fine_lines_do_not_flicker_in_a_small_shot():
    image = np.zeros((360, 640, 3), np.uint8)
    image[:, ::2] = 200
    assert np.ptp(cut(image, Box(0.3, 0, 630, 354), (160, 90))) <= 1


@pytest.mark.parametrize(("fps", "stated"), [(25, 25), (29.97, 30), (60, 60), (7.5, 7.5), (18, 18)])
def test_uneven_arrivals_get_regular_stamps_that_keep_to_the_clock(fps, stated):
    times_s = (np.arange(6000) + np.random.default_rng(0).uniform(0, 0.8, 6000)) / fps
    meter = RateMeter()
    for number in range(0, 300, 2):
        meter.note(number, times_s[number])
    assert meter.rate() == stated
    stamps = np.array(list(map(FrameClock(meter.rate()).stamp, times_s)))
    assert np.mean(np.isclose(np.diff(stamps), 1 / stated)) > 0.998
    assert np.abs(stamps - times_s).max() < 4 / fps


def test_a_source_that_is_too_fast_loses_frames_and_no_time():
    stamps = [each for each in map(FrameClock(Fraction(10)).stamp, np.arange(200) / 20) if each]
    assert stamps[-1] == pytest.approx(10, abs=0.3)


def test_a_loopback_device_is_given_its_format_and_then_whole_frames(tmp_path, monkeypatch):
    device, asked = tmp_path / "video10", []
    settings = OutputSettings(url=str(device), size="32x16")
    with pytest.raises(EdgetrackError, match="load the v4l2loopback module"):
        LoopbackSink(settings)
    device.touch()
    with pytest.raises(EdgetrackError, match="not a v4l2loopback device"):
        LoopbackSink(settings)
    monkeypatch.setattr(fcntl, "ioctl", lambda _, *call: asked.extend(call))
    sink = LoopbackSink(settings)
    sink.write(np.full((16, 32, 3), 255, np.uint8), 0)
    sink.close()
    assert (asked[0], len(asked[1])) == (0xC0D05605, 208)  # VIDIOC_S_FMT on a 64-bit machine
    assert list(np.frombuffer(asked[1], "u4")[:8]) == [2, 0, 32, 16, 0x56595559, 1, 64, 1024]
    assert device.read_bytes() == bytes([235, 128]) * 32 * 16


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"size": "720p"}, "WIDTHxHEIGHT"),
        ({"size": "0x720"}, "16 to 4096"),
        ({"url": "http://host/live"}, "rtmp://"),
        ({"url": "srt://host"}, "port"),
        ({"url": "rtsp:///shot"}, "host"),
    ],
)
def test_bad_settings_name_their_cause(table, cause):
    with pytest.raises(ValidationError, match=cause):
        OutputSettings(**table)


@pytest.mark.parametrize(
    "url", ["rtmp://host/live/hush", "srt://host:9?streamid=publish:a:me:hush"]
)
def test_a_stream_key_stays_out_of_logs_and_reports(url):
    assert "hush" not in redact(OutputSettings(url=url).url)
