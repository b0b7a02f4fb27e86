"""The CPU time of `reframe` beside ffmpeg's on 1080p, and its memory at ten times the length."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from edgetrack.cli.offline import reframe
from edgetrack.models.session import Session
from edgetrack.reframe.render import ENCODING
from tests.support.charts import write_chart

SECONDS, BOX = 10, "1685,386,171,345"
"""Of MOT16-09, and someone in its first frame."""


def used(*command):
    """CPU seconds and the most memory, in MB."""
    process = subprocess.Popen(command)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    assert process.returncode == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def speed(folder):
    clip, out, spent = folder / "clip.mp4", folder / "out.mp4", Counter()
    source = Path(os.environ["EDGETRACK_FOOTAGE"], "mot/MOT16-09/video.mp4")
    ffmpeg = ["ffmpeg", "-v", "error", "-y", "-i"]
    used(*ffmpeg, source, "-t", str(SECONDS), "-c", "copy", clip)
    run = Session.run

    def timed(session, *arguments):
        began_s = time.process_time()
        result = run(session, *arguments)
        spent[id(session)] += time.process_time() - began_s
        return result

    Session.run = timed
    reframe.command(clip, out, box=BOX, shot="medium")
    usage = resource.getrusage(resource.RUSAGE_SELF)
    total_s, detector_s = usage.ru_utime + usage.ru_stime, max(spent.values(), default=0)
    rest_s = total_s - detector_s
    print(f"reframe: {total_s:.1f} s with start-up, of which the detector {detector_s:.1f} s")
    same = [each for key, value in ENCODING.items() for each in (f"-{key}", value)]
    for name, flags in {"its defaults": [], "our encoder settings": same}.items():
        peer_s, _ = used(*ffmpeg, clip, "-vf", "crop=1280:720", *flags, out)
        print(f"ffmpeg with {name}: {peer_s:.1f} s; ours is {rest_s / peer_s:.2f} times that")


def memory(folder):
    """Small pictures and no networks, so that what grows is not hidden."""
    (config := folder / "settings.toml").write_text("[people]\nenabled = false\n")
    for frames in (300, 3000):
        clip = write_chart(folder / "chart.mp4", frames, lambda n: (60 + abs(n % 400 - 200), 70))
        flags = ["--box", "250,60,20,20", "--size", "160x90", "--config", config]
        command = [sys.executable, "-m", "edgetrack", "reframe", clip, *flags]
        print(f"{frames} frames: {used(*command, '--out', folder / 'out.mp4')[1]:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        memory(Path(name))
        speed(Path(name))
