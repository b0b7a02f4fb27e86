"""Starting, reloading and ending, on boxes in poor shape too."""

import resource
from pathlib import Path

import psutil
import pytest

from tests.support.cli import run_cli
from tests.support.daemon import Daemon
from tests.support.stage import LOCKED, staged
from tests.support.waiting import wait_for

UNPLUGGED = {"source": "/dev/v4l/by-id/unplugged"}


def test_sigterm_stops_the_head_says_offline_and_leaves_nothing(tmp_path, broker):
    with staged(tmp_path, broker) as stage:
        stage.select()
        stage.wait_mid_pan()
        processes = stage.daemon.processes()
        control = {Path(each.path).name for each in processes["control"].memory_maps()}
        assert not [name for name in control if "llvm" in name or "cv2" in name]
        assert not [each for each in processes["tracker"].memory_maps() if "/dev/shm" in each.path]
        assert stage.daemon.stop() == 0
        wait_for(lambda: not stage.is_driven(), timeout_s=1)
        stage.operator.wait_availability("offline", 5)
        assert not psutil.wait_procs(processes.values(), 5)[1]


def test_a_second_daemon_on_the_same_port_is_refused(tmp_path, broker):
    with staged(tmp_path, broker) as stage:
        second = run_cli("run", "--config", stage.daemon.config)
        assert second.returncode == 1
        assert stage.daemon.tables["ptz"]["port"] in second.stderr
        assert "Traceback" not in second.stderr
        stage.select()
        stage.wait_following()


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"camera": {"source": "missing film.mp4"}}, "missing film.mp4"),
        ({"camera": UNPLUGGED | {"lop": True}}, "did you mean 'loop'"),
        ({"camera": UNPLUGGED, "mqtt": {"ca_file": "nowhere.pem"}}, "mqtt.ca_file"),
        ({"camera": UNPLUGGED, "web": {"listen": "0.0.0.0:8470"}}, "token"),
    ],
)
def test_bad_settings_end_with_one_message(tmp_path, tables, cause):
    done = run_cli("run", "--config", Daemon(tmp_path, **tables).config)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr


def test_reload_applies_good_settings_and_keeps_the_old_over_bad_ones(tmp_path, broker):
    with staged(tmp_path, broker) as stage:
        daemon, target_id = stage.daemon, stage.select()
        before = daemon.processes()
        daemon.configure(framing=LOCKED | {"shot": "wide"}, tracker={"seed": 5})
        daemon.reload()
        wait_for(lambda: stage.operator.events("reloaded"))
        stage.wait_following()
        assert {name for name, p in daemon.processes().items() if p != before[name]} == {"tracker"}
        daemon.configure(framing={"shot": "huge"})
        daemon.reload()
        assert "framing.shot" in wait_for(lambda: daemon.problem("settings"))
        overview = daemon.overview()
        assert overview["config"]["framing"]["shot"] == "wide"
        assert overview["state"]["target_id"] == target_id


def test_pause_and_framing_survive_a_restart_and_a_full_disk_loses_nothing(tmp_path, broker):
    with staged(tmp_path, broker) as stage:
        daemon, operator = stage.daemon, stage.operator
        operator.do("set", shot="close")
        stored = (tmp_path / "state/state.json").read_bytes()
        unlimited = resource.RLIM_INFINITY
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (10, unlimited))
        assert "cannot write" in operator.do("set", shot="wide")["warning"]
        assert (tmp_path / "state/state.json").read_bytes() == stored
        stage.select()
        stage.wait_following()
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        operator.do("pause")
        daemon.process.kill()
        operator.wait_availability("offline", 5)
        daemon.start()
        operator.wait("state", mode="paused", state="idle")
        assert daemon.overview()["config"]["framing"]["shot"] == "wide"


def test_an_unreadable_state_file_is_kept_and_reported(tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/state.json").write_text('{"format": "edgetr')
    with Daemon(tmp_path, camera=UNPLUGGED) as daemon:
        assert "damaged" in daemon.problem("storage")
        assert "unplugged" in wait_for(lambda: daemon.problem("camera"))
        assert (tmp_path / "state/state.json.unreadable").read_text() == '{"format": "edgetr'


def test_a_jump_of_the_wall_clock_changes_nothing(tmp_path, broker):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
    offset = tmp_path / "offset"
    offset.write_text("+0")
    environment = {
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "NO_FAKE_STAT": "1",
    }
    with staged(tmp_path, broker, environment=environment) as stage:
        stage.select()
        began = wait_for(lambda: stage.operator.last("target"))["ts"]
        for days in (400, -400):
            offset.write_text(f"{days:+}d")
            wait_for(
                lambda d=days: round((stage.operator.last("target")["ts"] - began) / 86400) == d
            )
            stage.wait_following()
        assert not stage.operator.events("restarted") + stage.operator.events("lost")
