"""A sound recording draws no warning, though its length suggests more frames than it has."""

import subprocess

import pytest

from edgetrack.drivers.video.file import is_whole, probe

SOURCE = "-f lavfi -i testsrc=d=4:s=96x64:r=25"
SPARSE = "-vf select=lt(n\\,10)+not(mod(n\\,5)) -fps_mode vfr"


def made(path, options):
    subprocess.run(["ffmpeg", "-v", "error", *f"{SOURCE} {options}".split(), path], check=True)
    return path


@pytest.mark.parametrize(
    ("name", "options", "frames"),
    [("a.mkv", "-f lavfi -i sine=d=8", 100), ("a.mkv", SPARSE, 28), ("a.avi", SPARSE, 28)],
)
def test_a_longer_sound_track_or_a_varying_rate_is_no_fault(tmp_path, name, options, frames):
    path = made(tmp_path / name, options)
    assert probe(path).frames > 1.5 * frames
    assert is_whole(path, frames) and not is_whole(path, frames // 2)


@pytest.mark.parametrize(
    ("name", "options"), [("a.mp4", "-movflags faststart"), ("a.mkv", ""), ("a.avi", "")]
)
def test_a_file_that_was_cut_short_is_not_whole(tmp_path, name, options):
    path = made(tmp_path / name, f"-g 5 {options}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert not is_whole(path, 100)
