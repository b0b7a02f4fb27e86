"""Measures what the health message reports."""

import contextlib
import time
from collections import deque
from collections.abc import Iterable

import psutil

from edgetrack.telemetry.messages import Health

INTERVAL_S = 5.0
_LATENCY_SAMPLES = 1000


def _temperature_c() -> float | None:
    with contextlib.suppress(OSError, ValueError):
        sensors = psutil.sensors_temperatures()
        return max((each.current for group in sensors.values() for each in group), default=None)
    return None


class HealthMeter:
    def __init__(self) -> None:
        self.restarts = self.slowdown = 0
        self.finder_age_s: float | None = None
        self._started_s = self._sampled_s = time.monotonic()
        self._dropped = 0
        self._frames_s: deque[float] = deque(maxlen=10_000)
        self._latencies_ms: deque[float] = deque(maxlen=_LATENCY_SAMPLES)
        self._cpu_s: dict[int, float] = {}
        self._cpu_percent = self._memory_mb = 0.0
        self._temperature_c: float | None = None

    def count_frame(self, time_s: float, skipped: int, left_out: int = 0) -> None:
        """Frames that were `left_out` count as dropped on a slow box, and as seen at rest."""
        if self.slowdown:
            skipped += left_out
        elif self._frames_s:
            last_s, steps = self._frames_s[-1], left_out + 1
            self._frames_s.extend(last_s + (time_s - last_s) * n / steps for n in range(1, steps))
        self._frames_s.append(time_s)
        self._dropped += skipped
        while time_s - self._frames_s[0] > INTERVAL_S:
            self._frames_s.popleft()

    def add_latencies(self, latencies_ms: Iterable[float]) -> None:
        self._latencies_ms.extend(latencies_ms)

    def sample_system(self, pids: Iterable[int]) -> None:
        """Reads /proc and /sys, which takes milliseconds: call it off the event loop."""
        cpu_s, memory = {}, 0
        for pid in pids:
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                cpu_s[pid] = sum(process.cpu_times()[:2])
                memory += process.memory_full_info().pss
        now_s = time.monotonic()
        if self._cpu_s:
            used_s = sum(max(0, total - self._cpu_s.get(pid, 0)) for pid, total in cpu_s.items())
            self._cpu_percent = 100 * used_s / (now_s - self._sampled_s)
        self._cpu_s, self._sampled_s, self._memory_mb = cpu_s, now_s, memory / 1e6
        self._temperature_c = _temperature_c()

    def health(self, *, ok: bool, camera_ok: bool, ptz_ok: bool) -> Health:
        now_s = time.monotonic()
        frames_s, ordered = self._frames_s, sorted(self._latencies_ms) or [0.0]
        live = len(frames_s) > 1 and now_s - frames_s[-1] < 2 and frames_s[-1] > frames_s[0]
        return Health(
            ok=int(ok),
            camera_ok=int(camera_ok),
            ptz_ok=int(ptz_ok),
            fps=round((len(frames_s) - 1) / (frames_s[-1] - frames_s[0]), 1) if live else 0,
            frames_dropped=self._dropped,
            latency_ms_p50=round(ordered[len(ordered) // 2], 2),
            latency_ms_p99=round(ordered[len(ordered) * 99 // 100], 2),
            cpu_percent=round(self._cpu_percent, 1),
            memory_mb=round(self._memory_mb, 1),
            restarts=self.restarts,
            uptime_s=round(now_s - self._started_s, 1),
            slowdown=self.slowdown,
            finder_age_s=self.finder_age_s,
            temperature_c=self._temperature_c,
        )
