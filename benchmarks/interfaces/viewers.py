"""What five console viewers, one of them stalled, do to the tracker's latency.

The real daemon plays a recording of the generated room. Windows with and without viewers take
turns, so that a change in the machine's load falls on both.
"""

import argparse
import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import aiohttp
import cv2
import numpy as np

from edgetrack.core.view import View
from edgetrack.sim.scenes import Actor, RoomScene, waypoints
from tests.support.daemon import Daemon
from tests.support.web import next_update

FPS, SIZE, CLIP_S = 30, (1280, 720), 4
WINDOW_S = 2.5
SETTLE_S = 0.3
"""Latencies reach the supervisor in batches, so the start of each window is left out."""
LIMIT = 1.2

# Health gives percentiles over a fixed span; this run needs the samples behind them.
WITH_SAMPLES = """
import os, time
from edgetrack.cli.main import main
from edgetrack.telemetry.health import HealthMeter
samples = open(os.environ["SAMPLES"], "w", buffering=1)
def add_latencies(_, latencies_ms):
    samples.write("".join(f"{time.monotonic()} {each}\\n" for each in latencies_ms))
HealthMeter.add_latencies = add_latencies
main()
"""


class SampledDaemon(Daemon):
    def launch(self):
        command = [sys.executable, "-c", WITH_SAMPLES, "run", "--config", self.config]
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(command, stderr=log, env=self.environment)


def record(path):
    """Gives a box that is on the person whichever frame is playing."""
    sway = waypoints((0, 0, 9), (CLIP_S / 2, 0.1, 9), (CLIP_S, 0, 9))
    scene, view = RoomScene([Actor(sway)], 0), View(0, -6, 48)
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), FPS, SIZE)
    for number in range(FPS * CLIP_S):
        writer.write(scene.render(number / FPS, view, *SIZE))
    writer.release()
    return scene.truth(CLIP_S / 4, view)[0].body


async def watch(socket, end_s):
    sizes = []
    while time.monotonic() < end_s:
        sizes.append(len((await next_update(socket))[0] or b""))
    return sizes


async def keep_asking(socket, end_s):
    while time.monotonic() < end_s:
        await socket.send_json({"next": True})
        await asyncio.sleep(0.05)


async def view_for(url, end_s):
    """Gives the sizes of the pictures that the four live viewers got."""
    async with aiohttp.ClientSession() as session:
        stalled, *live = [await session.ws_connect(f"{url}/api/live") for _ in range(5)]
        stalled._conn.transport.pause_reading()
        _, *sizes = await asyncio.gather(
            keep_asking(stalled, end_s), *(watch(each, end_s) for each in live)
        )
        stalled._conn.transport.abort()
    return [size for each in sizes for size in each]


def measure(folder, seconds):
    box = record(folder / "room.avi")
    camera = {"source": str(folder / "room.avi"), "loop": True}
    options = {"environment": {"SAMPLES": str(folder / "samples")}, "people": {"enabled": True}}
    starts, cpu_s, sizes = {"none": [], "five": []}, {"none": 0, "five": 0}, []
    with SampledDaemon(folder, camera=camera, ptz={"protocol": "none"}, **options) as daemon:
        assert daemon.post("select", box=box._asdict())["ok"]
        supervisor = daemon.processes()["supervisor"]
        os.nice(19)  # real viewers are on other machines, and take no core from the tracker
        time.sleep(3)
        for viewers in ["none", "five"] * max(1, round(seconds / WINDOW_S / 2)):
            start_s, before_s = time.monotonic(), sum(supervisor.cpu_times()[:2])
            if viewers == "five":
                sizes += asyncio.run(view_for(daemon.url, start_s + WINDOW_S))
            else:
                time.sleep(WINDOW_S)
            starts[viewers].append(start_s)
            cpu_s[viewers] += sum(supervisor.cpu_times()[:2]) - before_s
        assert daemon.overview()["state"]["state"] == "tracking"
    times_s, latencies_ms = np.loadtxt(folder / "samples").T
    total_s, result = WINDOW_S * len(starts["five"]), {}
    for viewers, windows in starts.items():
        into_s = times_s[:, None] - windows
        chosen = latencies_ms[((into_s > SETTLE_S) & (into_s < WINDOW_S)).any(axis=1)]
        result[viewers] = {
            "frames": len(chosen),
            **{f"p{at}_ms": round(np.percentile(chosen, at), 2) for at in (50, 90, 99)},
            "supervisor_cpu_percent": round(100 * cpu_s[viewers] / total_s, 1),
        }
    result["five"]["pictures_per_s_each"] = round(len(sizes) / 4 / total_s, 1)
    result["five"]["mbit_per_s_each"] = round(8e-6 * sum(sizes) / 4 / total_s, 1)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=90)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as folder:
        result = measure(Path(folder), seconds)
    ratio = result["five"]["p99_ms"] / result["none"]["p99_ms"]
    print(json.dumps(result | {"p99_rise_percent": round(100 * (ratio - 1), 1)}, indent=2))
    if ratio >= LIMIT:
        sys.exit(f"the 99th percentile rose by {LIMIT - 1:.0%} or more")


if __name__ == "__main__":
    main()
