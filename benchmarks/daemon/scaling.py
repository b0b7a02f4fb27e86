"""Time and memory at ten times the usual video length, and at ten times the usual command rate."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.daemon.soak import holdings
from edgetrack.sim.live.broker import Broker
from tests.support.cli import EDGETRACK
from tests.support.clips import ffmpeg
from tests.support.daemon import Daemon

COMMAND_SPELL_S = 30


def _track(video: Path, box: str) -> tuple[float, float]:
    """Processor seconds and peak megabytes."""
    child = subprocess.Popen([*EDGETRACK, "track", video, "--box", box], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def _command(daemon: Daemon, rate_per_s: int) -> tuple[float, float]:
    """The supervisor's processor seconds, and all processes' megabytes at the end."""
    supervisor = daemon.processes()["supervisor"]
    before_s, start_s = sum(supervisor.cpu_times()[:2]), time.monotonic()
    for count in range(rate_per_s * COMMAND_SPELL_S):
        daemon.operator.do("snapshot" if count % 5 == 0 else "release")
        time.sleep(max(0, start_s + (count + 1) / rate_per_s - time.monotonic()))
    return sum(supervisor.cpu_times()[:2]) - before_s, holdings(daemon)["memory_mb"]


def _compare(what: str, usual: tuple[float, float], tenfold: tuple[float, float]) -> None:
    print(
        f"{what} ×10: time ×{tenfold[0] / usual[0]:.1f} ({usual[0]:.1f} to {tenfold[0]:.1f} s), "
        f"memory ×{tenfold[1] / usual[1]:.3f} ({usual[1]:.1f} to {tenfold[1]:.1f} MB)",
        flush=True,
    )


def main() -> None:
    clip = Path(os.environ["EDGETRACK_FOOTAGE"], "sot/David")
    video, box = clip / "video.mp4", (clip / "groundtruth.txt").read_text().split()[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ffmpeg("-stream_loop", 9, "-i", video, "-c", "copy", folder / "long.mp4")
        _track(video, box)  # fills the kernel cache
        _compare("video length", _track(video, box), _track(folder / "long.mp4", box))
        camera = {"source": str(video), "loop": True}
        with Broker(folder) as broker, Daemon(folder, broker, camera=camera) as daemon:
            _command(daemon, 50)  # fills the history and the remembered requests
            _compare("command rate", _command(daemon, 5), _command(daemon, 50))


if __name__ == "__main__":
    main()
