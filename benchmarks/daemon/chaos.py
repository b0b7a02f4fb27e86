"""Injects faults in a seeded random order into the real daemon; the simulated camera judges."""

import argparse
import random
import re
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import psutil
from rich.console import Console
from rich.table import Table

from edgetrack.sim.cameras import PROTOCOLS
from edgetrack.sim.live.broker import Broker
from tests.support.daemon import studio_tables
from tests.support.faults import FAULTS, Outcome, inject
from tests.support.races import Race
from tests.support.reports import report_and_replay, with_passwords
from tests.support.stage import Stage, staged
from tests.support.torn import TornFrameWatch

RECOVERY_S = 5.0
AS_SHIPPED = {"people": {"enabled": True}, "slow_down": True}
ZONE = {"name": "far side", "kind": "ignore", "pan_deg": [100.0, 120.0]}


def _one(stage: Stage, name: str, hold_s: float) -> tuple[Outcome | None, str | None]:
    fault = FAULTS[name]
    try:
        outcome = inject(stage, fault, hold_s)
        config = stage.daemon.overview()["config"]
        assert config["framing"]["pan_only"] and config["zones"], "the stored state was lost"
    except (AssertionError, KeyError, psutil.Error) as error:
        return None, str(error) or repr(error)
    if fault.stop_within_s and outcome.stop_s and outcome.stop_s > fault.stop_within_s:
        return outcome, f"the camera ran on for {outcome.stop_s:.2f} s"
    if outcome.recovery_s > RECOVERY_S:
        return outcome, f"recovery took {outcome.recovery_s:.1f} s"
    return outcome, None


def _replays(stage: Stage, path: Path) -> bool:
    """Whether a support bundle gives the same commands again, and holds no password."""
    try:
        print(" ".join(report_and_replay(stage.daemon, path).splitlines()[1:3]), flush=True)
    except AssertionError as error:
        print(f"{path} fails: {error}", flush=True)
        return False
    return True


def _race(stage: Stage, chance: random.Random) -> bool:
    try:
        stage.operator.do("preset", number=1, action="save")
        stage.operator.do("resume")
        with Race(stage, chance) as race:
            race.run()
    except AssertionError as error:
        print(f"{time.strftime('%X')} a stop lost a race: {error}", flush=True)
        return False
    return True


def _begin(stage: Stage) -> None:
    stage.operator.do("set", pan_only=True, zones=[ZONE])
    stage.operator.do("resume")  # a fault that failed may have left it stopped
    stage.select()
    stage.wait_following()


def _report(outcomes: dict[str, list[Outcome]]) -> None:
    table = Table("fault", "times", "slowest stop, s", "slowest recovery, s", box=None)
    for name in filter(outcomes.__contains__, FAULTS):
        stops_s = [each.stop_s for each in outcomes[name] if each.stop_s is not None]
        slowest_s = max((each.recovery_s for each in outcomes[name]), default=0)
        stop = f"{max(stops_s):.2f}" if stops_s else ""
        table.add_row(name, str(len(outcomes[name])), stop, f"{slowest_s:.1f}")
    Console().print(table)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--protocol", default="visca", choices=PROTOCOLS)
    parser.add_argument("--only", default="", help="the faults whose names match this pattern")
    parser.add_argument("--races", type=int, default=100, help="rounds of motion against stop")
    arguments = parser.parse_args()
    chance = random.Random(arguments.seed)
    names = ([name for name in FAULTS if re.search(arguments.only, name)] * arguments.faults)[
        : arguments.faults
    ]
    chance.shuffle(names)
    outcomes: dict[str, list[Outcome]] = defaultdict(list)
    failures = 0
    folder = Path(tempfile.mkdtemp(prefix="edgetrack-chaos-"))
    print(f"The daemon's log is {folder}/daemon.log", flush=True)
    with (
        Broker(folder) as broker,
        staged(
            folder, broker, protocol=arguments.protocol, **AS_SHIPPED | studio_tables()
        ) as stage,
        TornFrameWatch(stage) as watch,
    ):
        stage.daemon.stop()
        stage.daemon.configure(**with_passwords(stage.daemon.tables))
        stage.daemon.start()
        _begin(stage)
        for count, name in enumerate(names, start=1):
            if FAULTS[name].forgets_target:  # and with it the recording
                failures += not _replays(stage, folder / f"report-{count}.zip")
            outcome, failure = _one(stage, name, chance.uniform(0.5, 1.5))
            if outcome:
                outcomes[name].append(outcome)
            if failure:
                failures += 1
                print(f"{time.strftime('%X')} fault {count}, {name}: {failure}", flush=True)
            if not outcome:  # start afresh, so that one failure is counted once
                stage.daemon.stop()
                stage.ptz.place(0, -8)
                stage.daemon.start()
                _begin(stage)
        failures += sum(not _race(stage, chance) for _ in range(arguments.races))
        failures += not _replays(stage, folder / "report.zip")
    _report(outcomes)
    print(f"{len(names)} faults and {arguments.races} races, {failures} failed")
    print(f"{watch.torn} of {watch.read} frames torn")
    return int(bool(failures or watch.torn or not watch.read))


if __name__ == "__main__":
    sys.exit(main())
