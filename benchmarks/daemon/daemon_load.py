"""The real daemon's CPU time, memory and latency on 1080p30 H.264, beside decoding alone.

The video comes over RTSP on loopback, and a simulated VISCA camera takes the commands. A second
process only decodes the same stream at the same time, which gives the floor.
"""

import argparse
import contextlib
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import av
import psutil

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.drivers.video.file import read_frames
from edgetrack.evaluation.reports.report import Table
from edgetrack.sim.cameras import SimPtz, serve
from edgetrack.sim.live.broker import Broker
from edgetrack.sim.scenes import Actor, RoomScene, swaying
from tests.support.daemon import PARTS, Daemon
from tests.support.memory import pss_mb
from tests.support.rtsp_camera import RtspCamera, access_units

FPS, SIZE, BITS_PER_S = 30, (1920, 1080), 6_000_000
WINDOW_S = 1000 / FPS
"""The health message's percentiles are over 1,000 frames."""
SETTLING_S = 11
"""For the history to fill."""
CASES = ("speaker", "walker", "crowd", "no-finder", "empty")
"""`no-finder` is the crowd with the people finder off. Those two need EDGETRACK_FOOTAGE."""
CLIPS = Path(__file__).parents[2] / "build/clips"
_VIEW, _LOOP_S = View(0, -8, 40), 8
_ALONE = {
    "speaker": Actor(swaying(0, 7, 0.2, _LOOP_S / 2)),
    "walker": Actor(lambda time_s: (1.5 * math.sin(math.tau * time_s / _LOOP_S), 7)),
}
_IN_THE_CROWD = Box(0.135, 0.415, 0.055, 0.245)
_DECODE = """
import av, sys
with av.open(sys.argv[1], container_options={"rtsp_transport": "tcp"}) as container:
    container.streams.video[0].thread_count = 1
    for frame in container.decode(video=0):
        pass
"""


def _pictures(scene: str) -> Iterator[Image]:
    if scene == "crowd":
        video = Path(os.environ["EDGETRACK_FOOTAGE"], "mot/MOT16-09/video.mp4")
        return (frame.image for frame in read_frames(video))
    room = RoomScene([_ALONE[scene]] if scene in _ALONE else [], screen=False)
    return (room.render(number / FPS, _VIEW, *SIZE) for number in range(_LOOP_S * FPS))


def _clip(scene: str) -> Path:
    """Encoded once, as a camera would: a fixed bit rate, no B-frames, a key frame a second."""
    path, draft = CLIPS / f"{scene}.h264", CLIPS / "draft.h264"
    if not path.exists():
        CLIPS.mkdir(parents=True, exist_ok=True)
        options = {"preset": "veryfast", "tune": "zerolatency", "threads": "1", "g": str(FPS)}
        options |= {key: str(BITS_PER_S) for key in ("b", "maxrate", "bufsize")}
        with av.open(str(draft), "w") as container:
            stream = container.add_stream("libx264", FPS, options)
            stream.width, stream.height = SIZE
            frames = (av.VideoFrame.from_ndarray(each, "bgr24") for each in _pictures(scene))
            for frame in itertools.chain(frames, [None]):
                container.mux(stream.encode(frame))
        draft.rename(path)
    return path


@contextlib.contextmanager
def _decoding(url: str) -> Iterator[psutil.Process]:
    with subprocess.Popen([sys.executable, "-c", _DECODE, url]) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.kill()


def _select(daemon: Daemon, camera: RtspCamera, case: str) -> None:
    while len(camera.due_s) % len(camera.frames) not in (2, 3, 4):  # the clip has just begun
        time.sleep(0.01)
    box = RoomScene([_ALONE[case]]).truth(0, _VIEW)[0].body if case in _ALONE else _IN_THE_CROWD
    daemon.operator.do("select", box=box._asdict())


def measure(case: str, window_s: float) -> dict[str, float]:
    frames = access_units(_clip("crowd" if case == "no-finder" else case))
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        camera = stack.enter_context(RtspCamera(frames, fps=FPS))
        line = stack.enter_context(serve("visca", SimPtz()))
        daemon = Daemon(
            folder,
            stack.enter_context(Broker(folder)),
            camera={"source": camera.url},
            ptz={"protocol": "visca", "port": line.settings.port},
            people={"enabled": case != "no-finder"},
            slow_down=False,  # a busy machine must not flatter the figures
        )
        stack.enter_context(daemon)
        if case != "empty":
            _select(daemon, camera, case)
        floor = stack.enter_context(_decoding(camera.url))
        time.sleep(SETTLING_S)
        processes = daemon.processes()
        pids, timed = [each.pid for each in processes.values()], processes | {"floor": floor}
        dropped = daemon.overview()["health"]["frames_dropped"]
        for process in timed.values():
            process.cpu_percent()
        memories = []
        for _ in range(10):
            time.sleep(window_s / 10)
            memories.append(pss_mb(pids))
        cores = {name: process.cpu_percent() / 100 for name, process in timed.items()}
        health = daemon.overview()["health"]
    memory, total = max(memories, key=lambda each: sum(each.values())), sum(cores.values())
    return {
        "cores": total - cores["floor"],
        "decoding alone": cores["floor"],
        "times that": total / cores.pop("floor") - 1,
        **{f"  {name}": cores.get(name, 0) for name in ("supervisor", *PARTS)},
        "highest PSS, MB": sum(memory.values()),
        **{f"  {kind}": mb for kind, mb in memory.items()},
        "median latency, ms": health["latency_ms_p50"],
        "99th percentile": health["latency_ms_p99"],
        "frames dropped": health["frames_dropped"] - dropped,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--rounds", type=int, default=1, help="figures are their medians")
    parser.add_argument("--seconds", type=float, default=WINDOW_S)
    arguments = parser.parse_args()
    rounds = [
        [measure(case, arguments.seconds) for case in arguments.cases]
        for _ in range(arguments.rounds)
    ]
    by_case = list(zip(*rounds, strict=True))
    rows = [
        [key, *(f"{statistics.median(run[key] for run in runs):.3g}" for runs in by_case)]
        for key in rounds[0][0]
    ]
    print(Table(["", *arguments.cases], rows))


if __name__ == "__main__":
    main()
