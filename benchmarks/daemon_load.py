"""Latency and memory of the real daemon at 1080p and 30 fps, with and without the people finder."""

import argparse
import contextlib
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from edgetrack.sim.cameras import SimPtz, serve
from edgetrack.sim.live.broker import Broker
from tests.support.daemon import Daemon
from tests.support.waiting import wait_for

WINDOW_FRAMES = 1000
"""The health message's percentiles are over this many frames."""
FPS = 30
_PERSON = {"x": 0.135, "y": 0.415, "w": 0.055, "h": 0.245}


@contextlib.contextmanager
def loaded_daemon(**tables: Any) -> Iterator[Daemon]:
    """Playing the 1080p crowd clip in a loop and driving a simulated VISCA head."""
    video = Path(os.environ["EDGETRACK_FOOTAGE"], "mot/MOT16-09/video.mp4")
    camera = {"source": str(video), "loop": True, "fps": FPS}
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        serve("visca", SimPtz()) as line,
    ):
        ptz = {"protocol": "visca", "port": line.settings.port}
        with Daemon(Path(folder), broker, camera=camera, ptz=ptz, **tables) as daemon:
            yield daemon


def measure(daemon: Daemon) -> dict[str, float]:
    """Health after one whole window with a target, and the most memory seen meanwhile."""
    operator = daemon.operator
    operator.do("select", box=_PERSON)
    time.sleep(1)  # the selection's own frames stay out of the window
    first, before = wait_for(lambda: operator.last("target"))["frame"], daemon.overview()["health"]
    psutil.cpu_times_percent()
    wait_for(lambda: operator.last("target")["frame"] > first + WINDOW_FRAMES, timeout_s=200)
    health = daemon.overview()["health"]
    health["steal_percent"] = psutil.cpu_times_percent().steal  # taken by a virtual machine's host
    health["frames_dropped"] -= before["frames_dropped"]
    health["memory_mb"] = max(each["memory_mb"] for each in [health, *operator.all("health")])
    return health


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    keys = ("latency_ms_p50", "latency_ms_p99", "memory_mb", "cpu_percent", "fps", "frames_dropped")
    keys += ("steal_percent",)
    p99_ms: dict[bool, list[float]] = {False: [], True: []}
    for _ in range(arguments.rounds):
        for finder in p99_ms:
            with loaded_daemon(people={"enabled": finder}) as daemon:
                health = measure(daemon)
            p99_ms[finder].append(health["latency_ms_p99"])
            figures = "  ".join(f"{key} {health[key]:g}" for key in keys)
            print(f"finder {'on ' if finder else 'off'}  {figures}", flush=True)
    off, on = (statistics.median(each) for each in p99_ms.values())
    print(f"median p99: {off * FPS / 1000:.2f} of a frame interval; finder on/off {on / off:.2f}")


if __name__ == "__main__":
    main()
