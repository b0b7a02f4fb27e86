"""How promptly each driver steers and stops the simulated head.

make bench-drivers ARGS="[--no-process]"
"""

import argparse
import random
import statistics
import subprocess
import sys
import time

from edgetrack.core.ptz import Drive, Pose, Stop
from edgetrack.sim.cameras import Quirks, SimPtz, connect, serve

LINES = (
    ("VISCA, 9600 baud", "visca", {}),
    ("VISCA, 2400 baud", "visca", {"baud": 2400}),
    ("VISCA over IP", "visca-ip", {}),
    ("Pelco-D, 9600 baud", "pelco-d", {}),
    ("Pelco-D, 2400 baud", "pelco-d", {"baud": 2400}),
    ("ONVIF", "onvif", {"soap": False}),
    ("Panasonic AW", "panasonic", {}),
    ("Canon XC", "canon", {}),
    ("USB", "uvc", {}),
)
CHANGES = 600
POLL_S = 0.01


def steer(protocol: str, settings: dict[str, object]) -> tuple[list[float], list[float], float]:
    """Delays of speed changes and of stops in milliseconds, and positions per second."""
    chance, head = random.Random(0), SimPtz()
    driver = connect(protocol, head, Quirks(half_duplex=protocol == "pelco-d"), **settings)
    changes, stops, poses, tick = [], [], 0, 0
    slow = 20 * (protocol == "panasonic")  # more ticks, or one change would replace the next
    for tick in range(200):
        driver.poll(tick * POLL_S)
    for index in range(CHANGES):
        stop = index % 6 == 5
        action = Stop() if stop else Drive((index % 6 + 1) * (-1) ** index, ttl_s=1)
        asked_s, before = (tick + 1) * POLL_S, head.motors[0].wanted
        driver.submit(action, asked_s)
        for tick in range(tick + 1, tick + slow + chance.randint(25, 45)):  # noqa: B020
            poses += sum(isinstance(event, Pose) for event in driver.poll(tick * POLL_S))
        obeyed = (
            c for c in head.commands if c.time_s > asked_s and c.values[0] not in (None, before)
        )
        (stops if stop else changes).append(1000 * (next(obeyed).time_s - asked_s))
        head.commands.clear()
    return changes, stops, poses / (tick * POLL_S)


def stop_by_process(protocol: str) -> float:
    """Seconds from launching `edgetrack ptz stop` until the head has its stop."""
    with serve(protocol, head := SimPtz()) as served:
        settings = served.settings
        password = settings.password.get_secret_value() if settings.password else ""
        login = {"EDGETRACK_PTZ__USERNAME": settings.username, "EDGETRACK_PTZ__PASSWORD": password}
        with head.lock:
            head.advance(started_s := time.monotonic())
            head.drive(1.0, 0.0, 0.0)
        flags = ["--port", settings.port, "--protocol", protocol]
        command = [sys.executable, "-m", "edgetrack", "ptz", "stop", *flags]
        subprocess.run(command, env=login, check=True, capture_output=True)
        assert not head.driven
        return head.stopped_at_s - started_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-process", action="store_true", help="simulated time only")
    arguments = parser.parse_args()
    print("| Line | Speed change, mean / worst | Without inquiries | Stop, worst | Positions |")
    print("|---|---|---|---|---|")
    for name, protocol, settings in LINES:
        changes, stops, rate = steer(protocol, settings)
        alone, *_ = steer(protocol, {**settings, "read_position": False})
        print(
            f"| {name} | {statistics.mean(changes):.0f} / {max(changes):.0f} ms "
            f"| {statistics.mean(alone):.0f} / {max(alone):.0f} ms | {max(stops):.0f} ms "
            f"| {rate:.1f} /s |"
        )
    for protocol in () if arguments.no_process else ("visca", "onvif", "panasonic", "canon", "uvc"):
        median_s = statistics.median(stop_by_process(protocol) for _ in range(3))
        print(f"`edgetrack ptz stop`, {protocol}: {median_s:.2f} s from launch to the camera")


if __name__ == "__main__":
    main()
