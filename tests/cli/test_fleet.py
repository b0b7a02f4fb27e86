import json
import subprocess

import jsonschema
import pytest

from edgetrack.sim.live.broker import Broker
from edgetrack.telemetry.schemas import schema_files
from tests.support.cli import EDGETRACK, run_cli
from tests.support.fleet import LiveTable, SimulatedDevice, answering, fetch, fleet_server, week_of
from tests.support.waiting import wait_for


def flags(broker):
    return ["--host", "127.0.0.1", "--port", str(broker.port)]


def test_json_lists_the_worst_first_despite_garbage(broker):
    well, dead, blind = (SimulatedDevice(broker.port, name) for name in ("a", "b", "c"))
    dead.die()
    well.publish("info", b"\xff{", retain=True)
    command = [*EDGETRACK, "fleet", "--json", "--wait", "60", *flags(broker)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as fleet:
        wait_for(lambda: well.beat() or blind.beat(ok=0, camera_ok=0) or fleet.poll() is not None)
        report = json.load(fleet.stdout)
    jsonschema.validate(report, json.loads(schema_files()["fleet.json"]))
    found = [(row["id"], row["condition"]) for row in report["devices"]]
    assert found == [("b", "offline"), ("c", "camera_down"), ("a", "ok")]
    assert report["ignored_messages"] == 1


def test_the_history_lists_the_worst_first_and_names_who_did_not_answer(broker):
    data = {"good": week_of(10), "bad": week_of(900), "odd": {"totals": 7}}
    devices = [SimulatedDevice(broker.port, name) for name in (*data, "mute")]
    SimulatedDevice(broker.port, "dead").die()
    with answering(devices, data.get):
        asked = ("fleet", "--history", "--wait", 2, *flags(broker))
        report, lines = json.loads(run_cli(*asked, "--json").stdout), run_cli(*asked).stdout
    assert [each["id"] for each in report["devices"]] == ["bad", "good"]
    assert report["devices"][0]["bookings"] == data["bad"]["bookings"]
    assert [each["id"] for each in report["unanswered"]] == ["dead", "mute", "odd"]
    assert "2 of 5 devices" in lines and "mute: no reply within 2 s" in lines
    assert lines.splitlines()[6].split()[:3] == ["bad", "40", "25%"]


def test_ctl_all_reaches_every_device_that_is_online(broker):
    devices = [SimulatedDevice(broker.port, name) for name in "ab"]
    SimulatedDevice(broker.port, "dead").die()
    with answering(devices, lambda _: {}):
        result = run_cli("ctl", "--all", "select", "next", "--timeout", 30, *flags(broker))
    assert (result.returncode, result.stdout) == (0, "a: ok\nb: ok\n") and "dead" in result.stderr


def test_piped_it_prints_one_plain_table(broker):
    SimulatedDevice(broker.port, "[bold]:smile:").die()
    result = run_cli("fleet", *flags(broker))
    assert result.stdout.splitlines()[2].split()[:2] == ["[bold]:smile:", "offline"]


def test_the_live_table_and_the_metrics_follow_a_death_and_a_broker_restart(broker):
    device = SimulatedDevice(broker.port, "[red]hall")
    table = LiveTable(broker.port)
    try:
        with fleet_server(broker.port) as (server, url):
            wait_for(lambda: device.beat() or table.shows(r"\[red\]hall +ok +tracking +auto +30"))
            wait_for(lambda: device.beat() or 'fps{device="[red]hall"} 29.9' in fetch(url))
            device.die()
            wait_for(lambda: table.shows(r"hall +offline"))
            wait_for(lambda: 'online{device="[red]hall"} 0.0' in fetch(url))
            assert "edgetrack_fps" not in fetch(url)
            broker.stop()
            wait_for(lambda: table.shows("Lost the broker"))
            wait_for(lambda: "broker_connected 0.0" in fetch(url))
            broker.start()
            device = SimulatedDevice(broker.port, "[red]hall")
            wait_for(lambda: device.beat() or table.shows(r"hall +ok"))
            wait_for(lambda: 'online{device="[red]hall"} 1.0' in fetch(url))
    finally:
        status = table.close()
    assert (status, server.returncode) == (0, 0)


def test_a_broker_that_refuses_or_is_away_is_named(tmp_path):
    with Broker(tmp_path, "allow_anonymous false") as broker:
        refused = run_cli("fleet", *flags(broker))
    away = run_cli("fleet", *flags(broker))
    assert refused.returncode == 1 and "not authorized" in refused.stderr
    assert away.returncode == 1 and f"reach the broker at 127.0.0.1:{broker.port}" in away.stderr


@pytest.mark.parametrize("wrong", [["--serve", "--json"], ["--serve", "nowhere"]])
def test_wrong_flags_end_with_status_2(broker, wrong):
    result = run_cli("fleet", *wrong, *flags(broker))
    assert result.returncode == 2 and "--serve" in result.stderr
