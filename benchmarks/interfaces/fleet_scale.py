"""`edgetrack fleet` against many simulated devices on one loopback Mosquitto."""

import argparse
import itertools
import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

from edgetrack.sim.live.broker import Broker
from edgetrack.telemetry.health import INTERVAL_S
from tests.support.cli import run_cli
from tests.support.fleet import LiveTable, SimulatedDevice, answering, fetch, fleet_server, week_of
from tests.support.waiting import wait_for

VICTIM = """
import sys, time
from tests.support.fleet import SimulatedDevice
device = SimulatedDevice(int(sys.argv[1]), "victim")
for _ in range(100):
    device.beat()
    time.sleep(5)
"""
TARGET = b" " * 207
"""As long as a real one; nobody subscribes to it."""
WINDOW_S = 15.0
"""One scrape at Prometheus's usual interval, and three health messages a device."""


def in_turn(devices, send, period_s, ended):
    due_s = time.monotonic()
    for device in itertools.cycle(devices):
        due_s += period_s / len(devices)
        if ended.wait(max(0, due_s - time.monotonic())):
            return
        send(device)


def send_target(device):
    device.publish("target", TARGET)


def usage(processes, table, url):
    before = {name: sum(each.cpu_times()[:2]) for name, each in processes.items()}
    start_s = time.monotonic()
    fetch(url)
    while time.monotonic() - start_s < WINDOW_S:
        table.read(0.2)
    elapsed_s = time.monotonic() - start_s
    return {
        name: {
            "cpu_percent": round(100 * (sum(each.cpu_times()[:2]) - before[name]) / elapsed_s, 1),
            "rss_mb": round(each.memory_info().rss / 1e6, 1),
        }
        for name, each in processes.items()
    }


def measure(count, following, broker):
    devices = [SimulatedDevice(broker.port, f"room-{number:05}") for number in range(count - 1)]
    ended = threading.Event()
    jobs = (devices, SimulatedDevice.beat, INTERVAL_S), (devices[:following], send_target, 0.1)
    senders = [threading.Thread(target=in_turn, args=(*job, ended)) for job in jobs]
    for sender in senders:
        sender.start()
    victim = subprocess.Popen([sys.executable, "-c", VICTIM, str(broker.port)])
    table = LiveTable(broker.port)
    try:
        with fleet_server(broker.port) as (server, url):
            wait_for(lambda: table.shows(f"{count} devices, {count} ok"), "all devices", 60)
            listed = run_cli("fleet", "--json", "--host", "127.0.0.1", "--port", broker.port)
            rows = json.loads(listed.stdout)["devices"]
            pids = {"table": table.process.pid, "serve": server.pid, "broker": broker._process.pid}
            used = usage({name: psutil.Process(pid) for name, pid in pids.items()}, table, url)
            scraped = fetch(url).count("\nedgetrack_fps{")
            victim.kill()
            killed_s = time.monotonic()
            wait_for(lambda: table.shows("victim +offline"), "the killed device")
            marked_s = round(time.monotonic() - killed_s, 2)
    finally:
        victim.kill()
        victim.wait()
        ended.set()
        table.close()
        for sender in senders:
            sender.join()
    in_json = sum(row["condition"] == "ok" for row in rows)
    return {"devices": count, "in_json": in_json, "scraped": scraped, "marked_s": marked_s, **used}


def measure_history(count, broker):
    """Each device has a week of 40 bookings. Then one in a hundred falls silent."""
    devices = [SimulatedDevice(broker.port, f"room-{number:05}") for number in range(count)]
    weeks, mute, took_s = [week_of(lost_s) for lost_s in range(10)], set(), []
    with answering(devices, lambda name: None if name in mute else weeks[int(name[-1])]):
        for silent in ([], devices[::100]):
            mute.update(each.id for each in silent)
            began_s = time.monotonic()
            asked = ("fleet", "--history", "--json", "--host", "127.0.0.1", "--port", broker.port)
            printed = run_cli(*asked).stdout
            took_s.append(round(time.monotonic() - began_s, 1))
            report = json.loads(printed)
            named = {each["id"] for each in report["unanswered"]}
            if named != mute or len(report["devices"]) != count - len(mute):
                sys.exit(f"--history named {len(named)} devices, where {len(mute)} were silent")
    return {"devices": count, "history_s": took_s[0], "silent": len(mute), "then_s": took_s[1]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--following", type=int, default=0, help="how many also send `target`")
    parser.add_argument("--history", action="store_true", help="time `fleet --history` instead")
    arguments = parser.parse_args()
    counts = sorted(arguments.devices)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    results = []
    for count in counts:
        with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
            if arguments.history:
                results.append(measure_history(count, broker))
            else:
                results.append(measure(count, arguments.following, broker))
        print(json.dumps(results[-1]), flush=True)
    if arguments.history:
        return
    least, most = results[0], results[-1]
    whole = all(each["in_json"] == each["scraped"] == each["devices"] for each in results)
    linear = all(
        most[name][figure] <= max(least[name][figure], 0.1) * counts[-1] / counts[0]
        for name in ("table", "serve")
        for figure in ("cpu_percent", "rss_mb")
    )
    if not (whole and linear and all(each["marked_s"] < 5 for each in results)):
        sys.exit("a device is missing, a death was marked late, or growth is more than linear")


if __name__ == "__main__":
    main()
