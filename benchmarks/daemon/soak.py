"""Runs frames through the real daemon at full speed and watches what it holds."""

import argparse
import contextlib
import sys
import tempfile
import time
from pathlib import Path

import cv2

from edgetrack.core.view import View
from edgetrack.sim.cameras import SimPtz, serve
from edgetrack.sim.live.broker import Broker
from tests.support.daemon import Daemon
from tests.support.stage import pacing_room

WARM_UP = 0.1
"""The share of the run in which queues and the history fill."""
SAMPLES = 8
"""A second apart, so that some fall just after the finder has trimmed its heap."""
SIZE = (192, 108)
VIEW = View(0, -8, 30)


def _film(path: Path) -> dict[str, float]:
    """One lap of the pacing person; returns their box at the start."""
    room = pacing_room()
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 25, SIZE)
    for number in range(1600):
        writer.write(room.render(number / 200, VIEW, *SIZE))
    writer.release()
    return room.truth(0, VIEW)[0].body._asdict()


def holdings(daemon: Daemon) -> dict[str, float]:
    """The least of several samples: a request holds a socket, and a pass memory, for a while."""
    samples = []
    for _ in range(SAMPLES):
        time.sleep(1)
        named = daemon.processes()
        by_process = {name: process.memory_maps() for name, process in named.items()}
        processes, maps = named.values(), [e for each in by_process.values() for e in each]
        shared = sum(each.pss for each in maps if "memfd:" in each.path or "/dev/shm" in each.path)
        # Library pages are left out: their share depends on what else the machine runs.
        own = {name: sum(e.anonymous for e in each) for name, each in by_process.items()}
        samples.append(
            {
                "memory_mb": round((sum(own.values()) + shared) / 1e6, 1),
                "shared_mb": round(shared / 1e6, 1),
                "descriptors": sum(process.num_fds() for process in processes),
                "threads": sum(process.num_threads() for process in processes),
                **{name: round(size / 1e6, 1) for name, size in own.items()},
            }
        )
    return {key: min(sample[key] for sample in samples) for key in samples[0]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--frames", type=int, default=1_000_000, help="tracked; dropped ones do not count"
    )
    parser.add_argument(
        "--fps", type=int, default=800, help="a little more than the tracker manages"
    )
    parser.add_argument("--minutes", type=float, default=120, help="the run ends after this anyway")
    arguments = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        box = _film(folder / "lap.avi")
        broker, line = (
            stack.enter_context(Broker(folder)),
            stack.enter_context(serve("visca", SimPtz())),
        )
        daemon = Daemon(
            folder,
            broker,
            camera={"source": str(folder / "lap.avi"), "loop": True, "fps": arguments.fps},
            ptz={"protocol": "visca", "port": line.settings.port},
            people={"enabled": True, "cpu_percent": 5},
        )
        operator = stack.enter_context(daemon).operator
        end_s, tracked, shown = time.monotonic() + 60 * arguments.minutes, 0, 0
        warm = now = None
        while tracked < arguments.frames and time.monotonic() < end_s:
            operator.ask("select", box=box)
            frame = operator.ask("snapshot").get("data", {}).get("frame", 0)
            time.sleep(5)
            health = daemon.overview()["health"]
            tracked = max(tracked, frame - health["frames_dropped"])
            if tracked >= min(shown + arguments.frames * WARM_UP, arguments.frames):
                shown, now = tracked, holdings(daemon)
                warm = warm or now
                print(f"{tracked:>9} frames, {health['restarts']} restarts: {now}", flush=True)
    if warm is None or now is None:
        return 1
    growth = now["memory_mb"] / warm["memory_mb"] - 1
    grown = [key for key in ("descriptors", "threads") if now[key] > warm[key]]
    grown += ["shared memory"] * (now["shared_mb"] > warm["shared_mb"] + 0.1)
    print(f"memory grew {growth:.2%} after warm-up; also grown: {', '.join(grown) or 'nothing'}")
    return int(growth >= 0.02 or bool(grown) or tracked < arguments.frames or health["restarts"])


if __name__ == "__main__":
    sys.exit(main())
