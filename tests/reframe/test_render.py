import subprocess

import av
import numpy as np
import pytest

from edgetrack.drivers.video.file import read_frames
from edgetrack.reframe.render import render

FLASH = "color=black:64x36:25:d=2,drawbox=c=white:t=fill:enable='gte(t,1)'"
BEEP = "aevalsrc='sin(6000*t)*gte(t,1)':d=2:s=32000"


def ffmpeg(*arguments):
    subprocess.run(["ffmpeg", "-v", "error", *arguments], check=True)


def rendered(source):
    out, count = source.with_name("out.mp4"), sum(1 for _ in read_frames(source))
    render(source, out, np.tile([0.0, 0.0, 64.0, 36.0], (count, 1)), (32, 18), 25.0)
    return out


def beep_s(path, track=0):
    with av.open(str(path)) as container:
        for frame in container.decode(audio=track):
            if (loud := np.flatnonzero(np.abs(frame.to_ndarray()[0]) > 0.3)).size:
                return frame.time + loud[0] / frame.rate
    return None


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "aac"),
        ("a.ts", "aac"),
        ("a.ts", "mp2"),
        ("a.mov", "pcm_s24le"),
        ("a.mkv", "libopus"),
        ("a.avi", "pcm_s16le"),
    ],
)
def test_every_sound_track_is_kept_in_step(tmp_path, name, codec):
    inputs = ["-f", "lavfi", "-i", FLASH, "-f", "lavfi", "-i", BEEP]
    ffmpeg(*inputs, "-map", "0", "-map", "1", "-map", "1", "-c:a", codec, tmp_path / name)
    out = rendered(tmp_path / name)
    frames = list(read_frames(out))
    assert len(frames) == 50
    assert next(each.time_s for each in frames if each.image.mean() > 128) == pytest.approx(1)
    assert [beep_s(out, 0), beep_s(out, 1)] == pytest.approx([1, 1], abs=0.02)


def test_recordings_that_were_joined_keep_all_their_sound(tmp_path):
    ffmpeg("-f", "lavfi", "-i", FLASH, "-f", "lavfi", "-i", BEEP, "-c:a", "aac", tmp_path / "a.ts")
    (tmp_path / "b.ts").write_bytes(2 * (tmp_path / "a.ts").read_bytes())
    with av.open(str(rendered(tmp_path / "b.ts"))) as out:
        assert [float(s.duration * s.time_base) for s in out.streams] == pytest.approx([4, 4], 0.04)


def test_uneven_frames_keep_their_times(tmp_path):
    source = tmp_path / "a.mkv"
    ffmpeg("-f", "lavfi", "-i", FLASH + ",select='lt(mod(n,7),4)'", "-fps_mode", "vfr", source)
    before, after = ([f.time_s for f in read_frames(each)] for each in (source, rendered(source)))
    assert after == pytest.approx(before, abs=0.002)
    assert max(np.diff(after)) > 0.15
