import os

import cv2
import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.drivers.video import file
from edgetrack.drivers.video.file import probe, read_frames
from edgetrack.drivers.video.source import EndOfVideo, open_source
from edgetrack.settings.camera import CameraSettings
from tests.support.clips import encode, ffmpeg, number_of, numbered, walker
from tests.support.sources import INTERLACED, bar_columns, combed


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return encode(tmp_path_factory.mktemp("video") / "plain.mp4", numbered(10))


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    path = tmp_path_factory.mktemp("video") / "uneven.mp4"
    return encode(path, numbered(6), "-vf", "setpts=N*N/25/TB", "-fps_mode", "vfr")


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now_s = 100.0

        def monotonic(self):
            return self.now_s

        def sleep(self, wait_s):
            self.now_s += wait_s

    monkeypatch.setattr(file, "time", Clock())
    return file.time


def test_frames_come_in_order_with_their_times(video):
    assert probe(video) == (64, 48, 25, 10)
    frames = list(read_frames(video))
    assert [(f.number, number_of(f.image)) for f in frames] == [(n, n) for n in range(10)]
    assert [f.time_s for f in frames] == pytest.approx(np.arange(10) / 25)


def test_start_and_stride_land_on_the_exact_frames(video):
    frames = list(read_frames(video, 3, every=4))
    assert [(f.number, number_of(f.image)) for f in frames] == [(3, 3), (7, 7)]
    assert frames[1].time_s == pytest.approx(0.28)
    with pytest.raises(InputError, match="no frame 10: its last is 9"):
        next(read_frames(video, 10))


@pytest.mark.parametrize(
    ("width", "height", "options"),
    [
        (64, 48, ["-pix_fmt", "gray"]),
        (65, 47, ["-pix_fmt", "yuv444p"]),
        (33, 21, ["-c:v", "ffv1", "-pix_fmt", "gray16le"]),
        (48, 96, ["-pix_fmt", "yuv420p10le"]),
        (3840, 2160, ["-preset", "ultrafast"]),
    ],
)
def test_any_size_and_pixel_format_gives_contiguous_bgr(tmp_path, width, height, options):
    path = encode(tmp_path / "v.mkv", numbered(2, width, height), *options)
    image = next(read_frames(path, 1)).image
    assert (image.shape, image.dtype) == ((height, width, 3), np.uint8)
    assert image.flags.c_contiguous and image.flags.writeable
    assert number_of(image[:9]) == 1


def test_rotation_in_the_metadata_is_applied_as_a_player_does(tmp_path):
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[:16, :16] = (0, 0, 255)
    plain, turned = encode(tmp_path / "plain.mp4", [picture] * 2), tmp_path / "turned.mp4"
    data = bytearray(plain.read_bytes())
    at = data.index(b"tkhd") + 44  # the display matrix; ffmpeg's flag for it varies by release
    data[at : at + 20] = np.array([0, 65536, 0, -65536, 0], ">i4").tobytes()
    turned.write_bytes(data)
    ffmpeg("-i", turned, tmp_path / "shown.mp4")
    assert probe(turned)[:2] == (48, 64)
    ours, players = (next(read_frames(p)).image for p in (turned, tmp_path / "shown.mp4"))
    assert ours[4, -4, 2] > 200
    assert np.abs(ours.astype(int) - players).mean() < 3


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_rotate_turns_clockwise(tmp_path, degrees):
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[:16, :32] = 255
    path = encode(tmp_path / "v.mp4", [picture] * 2)
    expected = np.rot90(picture, -degrees // 90)
    assert probe(path, rotate=degrees)[:2] == expected.shape[1::-1]
    image = open_source(CameraSettings(source=str(path), rotate=degrees)).read()
    assert np.abs(image.astype(int) - expected).mean() < 3


@pytest.mark.parametrize(("name", "codec"), [("v.mp4", "libx264"), ("v.ts", "mpeg2video")])
def test_interlaced_video_has_no_combs_and_keeps_every_frame(tmp_path, name, codec):
    path = encode(tmp_path / name, combed(6), "-c:v", codec, *INTERLACED)
    frames = list(read_frames(path))
    assert [f.time_s for f in frames] == pytest.approx(np.arange(6) / 25)
    for frame in frames[1:-1]:  # the ends have a neighbour on one side only
        assert frame.image.shape == (48, 128, 3)
        assert bar_columns(frame.image) == (16 * frame.number, 16 * frame.number + 7)


@pytest.mark.parametrize(("rotate", "size"), [(0, (128, 48)), (90, (48, 128))])
@pytest.mark.parametrize("option", [("-vf", "setsar=2"), ("-aspect", "8:3")])
def test_pixels_are_made_square(tmp_path, option, rotate, size):
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[8:40, 8:24] = 255
    path = tmp_path / "v.mkv"
    if option[0] == "-vf":
        encode(path, [picture], *option)
    else:  # only the container says so
        ffmpeg("-i", encode(tmp_path / "v.mp4", [picture]), "-c", "copy", *option, path)
    assert probe(path, rotate=rotate)[:2] == size
    rows, columns = np.nonzero(next(read_frames(path, rotate=rotate)).image[..., 1] > 127)
    assert (np.ptp(rows), np.ptp(columns)) == (31, 31)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("v.mp4", ["-colorspace", "bt709"]),
        ("v.mp4", ["-pix_fmt", "yuvj420p"]),
        ("v.avi", ["-bf", 3]),
        ("v.h264", []),
    ],
)
def test_ordinary_video_gives_the_same_pixels_as_opencv_at_an_even_pace(tmp_path, name, options):
    path = encode(tmp_path / name, walker(12)[0], *options)
    capture, frames = cv2.VideoCapture(str(path)), list(read_frames(path))
    assert [f.time_s for f in frames] == pytest.approx(np.arange(12) / 25)
    assert probe(path).fps == 25
    for frame in frames:
        assert np.abs(frame.image.astype(int) - capture.read()[1]).max() <= 2


def test_reserved_colour_codes_and_tags_that_are_not_utf_8_do_no_harm(tmp_path):
    codes = "h264_metadata=colour_primaries=3:transfer_characteristics=0:matrix_coefficients=3"
    path = encode(tmp_path / "v.mkv", numbered(3), "-bsf:v", codes, "-metadata", "title=caf\udce9")
    assert [number_of(frame.image) for frame in read_frames(path)] == [0, 1, 2]


def test_a_tilde_is_the_home_folder(video, monkeypatch):
    monkeypatch.setenv("HOME", str(video.parent))
    assert number_of(open_source(CameraSettings(source=f"~/{video.name}")).read()) == 0


def test_a_variable_rate_keeps_its_true_times(uneven):
    assert [f.time_s for f in read_frames(uneven)] == pytest.approx(np.arange(6) ** 2 / 25)


def test_joined_recordings_of_two_sizes_stay_whole_and_keep_rising_times(tmp_path):
    parts = []
    for width, height in ((64, 48), (128, 96)):
        pictures = np.array(numbered(5, width, height))
        pictures[:, -height // 4 :, -width // 4 :] = 255
        parts.append(encode(tmp_path / f"{width}.ts", pictures))
    (tmp_path / "both.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    frames = list(read_frames(tmp_path / "both.ts"))
    assert [number_of(f.image) for f in frames] == [0, 1, 2, 3, 4] * 2
    assert all(f.image[-4, -4, 0] > 240 for f in frames), "the larger frames were cropped"
    assert np.diff([f.time_s for f in frames]) == pytest.approx([0.04] * 9)


@pytest.mark.parametrize("name", ["v.mkv", "v.ts", "v.mp4"])
def test_a_file_cut_short_gives_the_frames_that_it_has(tmp_path, name):
    noise = list(np.random.default_rng(0).integers(0, 256, (20, 48, 64, 3), np.uint8))
    path = encode(tmp_path / name, noise, "-movflags", "+faststart")
    os.truncate(path, path.stat().st_size // 2)
    assert 5 <= len(list(read_frames(path))) < 20


@pytest.mark.parametrize(
    "name", ["Große Aula é.mp4", "100%d %s.mp4", "rtsp:1.mp4", "caf\udce9.mp4"]
)
def test_any_file_name_is_only_a_name(video, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(video.read_bytes())
    assert len(list(read_frames(name))) == 10


def test_what_is_no_video_is_named_so(video, tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "labels.txt").write_text("10,20,30,40\n" * 500)
    (tmp_path / "cut.mp4").write_bytes(video.read_bytes()[:400])
    os.mkfifo(tmp_path / "pipe")
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "sound.wav")
    causes = {
        "sound.wav": "only sound",
        "pipe": "must be a file",
        "missing.mp4": "No such file",
        ".": "Is a directory",
        "empty.mp4": "is empty",
        "labels.txt": "not a video",
        "cut.mp4": "cut short",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            probe(tmp_path / name)


def test_frames_above_4k_are_refused(tmp_path):
    with pytest.raises(InputError, match="5120×16 frames and the limit is 4K"):
        probe(encode(tmp_path / "wide.mp4", numbered(1, 5120, 16)))


def played(clock, count, **settings):
    source = open_source(CameraSettings(**settings))
    seen = [(number_of(source.read()), clock.now_s - 100) for _ in range(count)]
    return source, *map(list, zip(*seen, strict=True))


def test_a_file_plays_by_its_time_stamps_and_then_ends(uneven, clock):
    source, _, times = played(clock, 6, source=str(uneven))
    assert times == pytest.approx(np.arange(6) ** 2 / 25)
    with pytest.raises(EndOfVideo):
        source.read()


@pytest.mark.parametrize("fps", [None, 100])
def test_a_loop_keeps_the_beat(video, clock, fps):
    _, numbers, times = played(clock, 25, source=str(video), loop=True, fps=fps)
    assert numbers == [n % 10 for n in range(25)]
    assert times == pytest.approx(np.arange(25) / (fps or 25))


def test_frames_that_are_skipped_take_their_time_also_across_the_loop(video, clock):
    source, *_ = played(clock, 1, source=str(video), loop=True)
    for _ in range(11):
        source.skip()
    assert (number_of(source.read()), clock.now_s) == (2, pytest.approx(100 + 12 / 25))


def test_playback_does_not_race_after_a_hold_up(video, clock):
    source, *_ = played(clock, 2, source=str(video))
    clock.now_s = 200
    source.read(), source.read()
    assert clock.now_s == pytest.approx(200.04)


def test_a_damaged_frame_does_not_end_the_file(tmp_path):
    path = encode(tmp_path / "v.mp4", numbered(10), "-g", 1)
    data = bytearray(path.read_bytes())
    middle = data.index(b"moov") - 150
    data[middle : middle + 40] = b"\xff" * 40
    path.write_bytes(data)
    numbers = [number_of(frame.image) for frame in read_frames(path)]
    assert len(numbers) < 10 and (numbers[0], numbers[-1]) == (0, 9)
