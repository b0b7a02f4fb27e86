"""The time of `reframe` beside that of ffmpeg on 1080p, and its memory at ten times the length."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from edgetrack.reframe.render import ENCODING

CLIPS = {
    "mot/MOT16-09": ["--box", "1685,386,171,345"],
    "stage/meeting-arrivals": ["--point", "1310,560"],
    "stage/two-lecterns": [],
}
"""A crowd that was filmed in 1080p, and two rooms that are enlarged to it."""
FFMPEG = ["ffmpeg", "-v", "error", "-y"]
REFRAME = [sys.executable, "-m", "edgetrack", "reframe"]


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float


def run(*command):
    began_s, process = (
        time.monotonic(),
        subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL),
    )
    _, process.returncode, usage = os.wait4(process.pid, 0)
    assert process.returncode == 0
    return Cost(time.monotonic() - began_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def looped(clip, seconds):
    path = clip.with_name(f"{seconds}.mp4")
    run(*FFMPEG, "-stream_loop", -1, "-i", clip, "-t", seconds, "-c", "copy", path)
    return path


def main(folder):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=list(CLIPS))
    parser.add_argument(
        "--seconds", type=int, default=30, help="each clip is looped to this length"
    )
    parser.add_argument("--memory", action="store_true", help="also run ten times the length")
    flags, clip, out = parser.parse_args(), folder / "clip.mp4", folder / "out.mp4"
    same = [each for key, value in ENCODING.items() for each in (f"-{key}", value)]
    for name in flags.clips:
        source = Path(os.environ["EDGETRACK_FOOTAGE"], name, "video.mp4")
        enlarged = ["-vf", "scale=1920:1080", "-preset", "veryfast", "-crf", 20]
        run(*FFMPEG, "-i", source, *(["-c", "copy"] if "MOT" in name else enlarged), clip)
        video, ours = looped(clip, flags.seconds), [*CLIPS[name], "--shot", "medium", "--out", out]
        run(*REFRAME, video, *ours, "--end", 1)  # so that the tracker is compiled
        cost = run(*REFRAME, video, *ours)
        peer = run(*FFMPEG, "-i", video, "-vf", "crop=1280:720", *same, out)
        print(
            f"{name}: {cost.wall_s:.1f} s, {cost.wall_s / peer.wall_s:.2f} times ffmpeg's time and "
            f"{cost.cpu_s / peer.cpu_s:.2f} times its CPU time; "
            f"{cost.cpu_s / cost.wall_s:.2f} cores; {cost.memory_mb:.0f} MB",
            flush=True,
        )
        if flags.memory:
            longer = run(*REFRAME, looped(clip, 10 * flags.seconds), *ours)
            print(f"ten times as long: {longer.memory_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
