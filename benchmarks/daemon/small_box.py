"""The walking scenarios through the real daemon at 720p, held to a share of one core.

The kernel's CPU quota does the holding, as systemd's CPUQuota would, so this needs root. The
simulated camera draws and judges in real time, outside the quota.
"""

import argparse
import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import psutil

from edgetrack.core.geometry import WHOLE_FRAME, Box
from edgetrack.core.view import View
from edgetrack.evaluation.reports.report import Table
from edgetrack.sim.cameras import SimPtz
from edgetrack.sim.closed_loop.scenarios import Scenario, find_scenarios
from edgetrack.sim.live.broker import Broker
from tests.support.stage import Stage, staged

VIDEO = {"width": 1280, "height": 720, "fps": 30}
PERIOD_US = 30_000
"""Over which the quota is counted. Longer would stall the daemon in a way that no slow box does."""
SETTLING_S = 12.0
"""With the person standing. A slow box has found its pace before anyone is followed."""
REPORT_AGES_S = (0.0, 0.1, 0.2, 0.3)
"""A target message is about a picture this much older than the one being served."""
_CGROUPS = Path("/sys/fs/cgroup")


@contextlib.contextmanager
def _held_to(share: float, processes: list[psutil.Process]) -> Iterator[None]:
    """On one core as well, where the workers' priorities decide who waits."""
    unified, quota_us = (_CGROUPS / "cgroup.controllers").exists(), round(share * PERIOD_US)
    parent = _CGROUPS if unified else _CGROUPS / "cpu"
    limits = {"cpu.cfs_period_us": PERIOD_US, "cpu.cfs_quota_us": quota_us}
    group = parent / f"edgetrack-small-box-{os.getpid()}"
    group.mkdir()
    try:
        for name, value in ({"cpu.max": f"{quota_us} {PERIOD_US}"} if unified else limits).items():
            (group / name).write_text(str(value))
        for process in processes:
            (group / "cgroup.procs").write_text(str(process.pid))
            for thread in process.threads():
                os.sched_setaffinity(thread.id, {max(os.sched_getaffinity(0))})
        yield
    finally:
        for pid in (group / "cgroup.procs").read_text().split():
            (parent / "cgroup.procs").write_text(pid)
        group.rmdir()


def _on_person(stage: Stage) -> bool:
    target, shown_s = stage.operator.last("target"), stage.camera.video.picture_s
    if not target or target["state"] != "tracking":
        return False
    bodies = (stage.camera.truth(shown_s - age_s)[0].body for age_s in REPORT_AGES_S)
    return any(body.contains(*Box(**target["box"]).centre) for body in bodies)


def _cpu_s(processes: list[psutil.Process]) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in processes if each.is_running())


def _walk(stage: Stage, duration_s: float) -> dict[str, float]:
    processes, operator = list(stage.daemon.processes().values()), stage.operator
    stage.select()
    operator.wait("target", state="tracking")
    stage.let_pass(1)
    began_s, cpu_s, passes = time.monotonic(), _cpu_s(processes), len(operator.all("candidates"))
    stage.camera.play()
    outside, right = [], []
    for _ in stage.watch(duration_s):
        person = stage.camera.truth()[0]
        outside.append(not WHOLE_FRAME.contains(*person.body.centre))
        if person.unhidden > 0.75:
            right.append(_on_person(stage))
    took_s, health = time.monotonic() - began_s, stage.daemon.overview()["health"]
    return {
        "out of view": fmean(outside),
        "on the person": fmean(right),
        "at the end": fmean(right[-10:]),
        "cores": (_cpu_s(processes) - cpu_s) / took_s,
        "passes a second": (len(operator.all("candidates")) - passes) / took_s,
        **{key: health[key] for key in ("slowdown", "fps", "latency_ms_p99", "restarts")},
    }


def measure(scenario: Scenario, seed: int, share: float, slow_down: bool) -> dict[str, float]:
    scene, wide = scenario.scene(seed), View(0, 0, 120)
    ptz = SimPtz(None, *wide.direction(*scene.truth(0, wide)[0].body.centre))
    options = VIDEO | {"ptz": ptz, "playing": False}
    shipped = {"people": {"enabled": True}, "framing": {}, "slow_down": slow_down}
    with (
        tempfile.TemporaryDirectory() as name,
        Broker(folder := Path(name)) as broker,
        staged(folder, broker, scene, "visca", options, **shipped) as stage,
    ):
        stage.operator.wait("candidates", 120)
        with _held_to(share, list(stage.daemon.processes().values())):
            stage.let_pass(SETTLING_S)
            return _walk(stage, scenario.duration_s)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="+", default=["walking"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--share", type=float, default=1 / 3, help="of one core")
    parser.add_argument("--slow-down", action=argparse.BooleanOptionalAction, default=True)
    arguments = parser.parse_args()
    runs = {
        f"{scenario.name} {seed}": measure(scenario, seed, arguments.share, arguments.slow_down)
        for scenario in find_scenarios(arguments.scenarios)
        for seed in arguments.seeds
    }
    rows = [[name, *(f"{each:.3g}" for each in run.values())] for name, run in runs.items()]
    print(Table(["scenario, seed", *next(iter(runs.values()))], rows))
    return any(run["out of view"] or run["at the end"] < 1 for run in runs.values())


if __name__ == "__main__":
    sys.exit(main())
