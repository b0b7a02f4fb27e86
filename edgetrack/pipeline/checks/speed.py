"""Works out which picture size this box can carry, and for how many cameras."""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import psutil

from edgetrack.people.schedule import INTERVAL_S
from edgetrack.pipeline.checks.probe import Finding
from edgetrack.pipeline.checks.timing import FPS, frame_times_s, message_time_s, pass_time_s
from edgetrack.settings.root import Settings
from edgetrack.tracking.registry import warm_up


class Size(NamedTuple):
    width: int
    height: int
    bits_per_s: int
    memory_mb: int
    """Of one camera's daemon, with room for a viewer."""

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"


SIZES = (
    Size(640, 360, 1_000_000, 380),
    Size(1280, 720, 3_000_000, 400),
    Size(1920, 1080, 6_000_000, 440),
    Size(3840, 2160, 16_000_000, 640),
)
IN_SERVICE = 1.3
"""How much longer tracking takes in the daemon, where it wakes to cold caches."""
UPKEEP = 5000
"""A second of steering a camera that turns, and of reporting on it, takes as long as this many
messages do. Neither depends on the picture's size."""
USABLE = 0.8
"""The share of a core, and of the box, that is planned on. More leaves nothing for a viewer."""
SYSTEM_MB = 300
LAST_START_S = 20.0
"""No larger size is begun after this long, since it takes up to four times as long as the last."""
FEW_PASSES_PER_S = 1.0
"""With fewer, a target who is hidden or crossed is found again late."""


@dataclass(frozen=True, slots=True)
class Demand:
    """Of one camera, in cores."""

    size: Size
    video: float
    tracker: float
    rest: float

    @property
    def cores(self) -> float:
        return self.video + self.tracker + self.rest

    def cameras(self, cores: int, memory_mb: float) -> int:
        if max(self.video, self.tracker) > USABLE:  # neither can be spread over several cores
            return 0
        by_memory = max(0.0, memory_mb - SYSTEM_MB) / self.size.memory_mb
        return int(min(USABLE * cores / self.cores, by_memory))


def _cameras(count: int) -> str:
    return {0: "no camera", 1: "1 camera"}.get(count, f"{count} cameras")


def verdict(carried: dict[Size, int]) -> Finding:
    """Beyond 1080p the tracker gains nothing, so it is not advised."""
    fitting = [size for size, count in carried.items() if count and size.height <= 1080]
    if not fitting:
        text = f"this box is too slow or has too little memory for {SIZES[0]} at {FPS} frames a "
        return Finding("FAIL", "speed", text + "second; try 15 frames a second, or another box")
    size = max(fitting)
    text = f"this box can carry {_cameras(carried[size])} at {size}"
    fewest_pixels = min(each for each in fitting if each.height >= min(720, size.height))
    if carried[fewest_pixels] > carried[size]:
        text += f", or {carried[fewest_pixels]} at {fewest_pixels}"
    return Finding("ok", "speed", text)


def check_speed(settings: Settings) -> Iterator[Finding]:
    cores, memory_mb = len(os.sched_getaffinity(0)), psutil.virtual_memory().total / 1e6
    box = f"cores: {cores}, memory: {memory_mb / 1000:.1f} GB"
    yield Finding("ok", "speed", f"timing this box ({box}); a first run compiles the tracker")
    warm_up(settings.tracker)
    began_s, pass_s = time.monotonic(), pass_time_s(settings)
    finder = min(settings.people.cpu_percent / 100, pass_s / INTERVAL_S) * settings.people.enabled
    if finder:
        few = finder / pass_s < FEW_PASSES_PER_S
        text = f"looking for people takes {1000 * pass_s:.0f} ms, "
        text += f"up to {finder / pass_s:.1f} times a second"
        advice = "; that is seldom, so raise people.cpu_percent if a core is spare" if few else ""
        yield Finding("note" if few else "ok", "speed", text + advice)
    carried, upkeep = {}, UPKEEP * message_time_s()
    for size in SIZES:
        times_s = frame_times_s(settings.tracker, size.width, size.height, size.bits_per_s)
        video, tracker = FPS * times_s[0], IN_SERVICE * FPS * times_s[1]
        demand = Demand(size, video, tracker, finder + upkeep)
        count = carried[size] = demand.cameras(cores, memory_mb)
        text = f"{size} H.264 at {FPS} frames a second takes about {demand.cores:.2f} of a core "
        text += f"(video {video:.2f}, tracker {tracker:.2f}): {_cameras(count)}"
        yield Finding("ok" if count else "note", "speed", text)
        if not count or time.monotonic() - began_s > LAST_START_S:
            break
    yield verdict(carried)
