"""Pictures as people record them, each made by ffmpeg, against what a player makes of them."""

import subprocess

import numpy as np
import pytest

from edgetrack.drivers.video.file import read_frames
from tests.support.clips import encode, ffmpeg
from tests.support.flash import flashes
from tests.support.renders import probed, rendered

SAME_COLOUR = 6
COLOURS = [
    (40, 40, 190),
    (60, 180, 50),
    (190, 60, 50),
    (120, 150, 200),
    (30, 30, 30),
    (180, 180, 180),
]


def bars(width, height, colours=COLOURS):
    return np.array(colours, np.uint8)[np.arange(width) * len(colours) // width][None].repeat(
        height, 0
    )


def colours_of(image):
    return image[len(image) // 2, (2 * np.arange(6) + 1) * image.shape[1] // 12].astype(int)


def as_bt709(path):
    """Read by another FFmpeg, and with no regard for tags."""
    assert probed(path)["streams"][0]["color_space"] == "bt709"
    scale = "scale=in_color_matrix=bt709:in_range=tv:flags=accurate_rnd+full_chroma_int"
    command = [
        "ffmpeg",
        "-v",
        "error",
        "-i",
        path,
        "-vf",
        scale,
        "-frames",
        "1",
        "-pix_fmt",
        "bgr24",
        "-f",
        "rawvideo",
        "-",
    ]
    return np.frombuffer(subprocess.check_output(command), np.uint8).reshape(36, -1, 3)


def hdr(transfer, primaries="bt2020"):
    tags = ["-colorspace", "bt2020nc", "-color_primaries", primaries, "-color_trc", transfer]
    light = "format=gbrpf32le,zscale=tin=bt709:pin=bt709:min=gbr:rin=full:npl=203"
    return [f"{light}:t={transfer}:p={primaries}:m=bt2020nc:r=tv", "-pix_fmt", "yuv420p10le", *tags]


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((1280, 720), ["scale=out_color_matrix=bt709"]),
        ((720, 1280), ["scale=out_color_matrix=bt709"]),
        ((720, 576), ["scale=out_color_matrix=bt601"]),
        ((1280, 720), ["scale=out_color_matrix=bt601", "-colorspace", "smpte170m"]),
        ((96, 54), ["scale=out_color_matrix=bt709", "-colorspace", "bt709"]),
        (
            (96, 54),
            [
                "scale=out_color_matrix=bt709:out_range=pc",
                "-colorspace",
                "bt709",
                "-color_range",
                "pc",
            ],
        ),
        (
            (96, 54),
            [
                "scale=out_range=pc",
                "-c:v",
                "libvpx-vp9",
                "-colorspace",
                "bt470bg",
                "-color_range",
                "pc",
            ],
        ),
        ((1280, 720), ["null", "-c:v", "mjpeg", "-pix_fmt", "yuvj422p"]),
        ((97, 55), ["null", "-c:v", "libx264rgb", "-pix_fmt", "bgr24"]),
        ((97, 55), ["null", "-pix_fmt", "yuv444p"]),
        ((96, 54), ["null", "-pix_fmt", "yuv420p10le"]),
        ((96, 54), hdr("arib-std-b67")),
        ((96, 54), hdr("smpte2084")),
        ((96, 54), [*hdr("smpte2084"), "-pix_fmt", "yuv422p10le"]),
        ((96, 54), hdr("bt2020-10")),
        ((96, 54), hdr("bt709", "smpte432")),
    ],
)
def test_colours_are_those_that_a_player_shows(tmp_path, size, options):
    source = encode(tmp_path / "a.mkv", [bars(*size)] * 2, "-vf", *options)
    for image in (next(read_frames(source)).image, as_bt709(rendered(source, size=(192, 36)))):
        assert np.abs(colours_of(image) - COLOURS).max() <= SAME_COLOUR


def test_highlights_of_hdr_keep_their_order(tmp_path):
    greys = [[value] * 3 for value in (130, 145, 160, 175, 190, 255)]  # 100 to 10,000 nits
    source = encode(tmp_path / "a.mkv", [bars(96, 54, greys)], *hdr("smpte2084")[1:])
    shown = colours_of(as_bt709(rendered(source, size=(192, 36))))[:, 1]
    assert (np.diff(shown) > 0).all() and shown[-1] > 250


@pytest.mark.parametrize(
    "matrix",
    [
        (0, 1, -1, 0),
        (0, -1, 1, 0),
        (-1, 0, 0, -1),
        (-1, 0, 0, 1),
        (1, 0, 0, -1),
        (0, 1, 1, 0),
        (0, -1, -1, 0),
    ],
)
def test_every_turn_and_mirror_is_applied(tmp_path, matrix):
    a, b, c, d = matrix
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[:12, :32] = 255
    source = encode(tmp_path / "a.mp4", [picture] * 2)
    data = bytearray(source.read_bytes())
    at = data.index(b"tkhd") + 44
    data[at : at + 20] = (65536 * np.array([a, b, 0, c, d])).astype(">i4").tobytes()
    source.write_bytes(data)
    shown = (picture.swapaxes(0, 1) if b else picture)[:: b + d, :: a + c]  # by ISO 14496-12
    for path in (source, rendered(source, size=shown.shape[1::-1])):
        assert np.abs(next(read_frames(path)).image.astype(int) - shown).mean() < 3
    turned = next(read_frames(source, rotate=90)).image
    assert np.abs(turned.astype(int) - np.rot90(shown, -1)).mean() < 3


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_uneven_frames_keep_their_times_and_the_stated_rate_is_true(tmp_path, suffix):
    source = tmp_path / "a.mkv"
    ffmpeg(*flashes(seconds=4)[:4], "-vf", "select='lt(mod(n,7),4)'", "-fps_mode", "vfr", source)
    out = rendered(source, suffix)
    before, after = ([f.time_s for f in read_frames(each)] for each in (source, out))
    assert after == pytest.approx(before, abs=0.002)
    assert max(np.diff(after)) > 0.15
    frames, seconds = map(int, probed(out)["streams"][0]["avg_frame_rate"].split("/"))
    assert frames / seconds == pytest.approx(len(after) / 4, rel=0.05)
