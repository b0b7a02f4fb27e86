"""Starting, reloading and ending, on boxes in poor shape too."""

import asyncio
import contextlib
import re
import resource
import signal
import socket
from pathlib import Path

import psutil
import pytest

from edgetrack.core.geometry import Box
from edgetrack.pipeline.state.store import StateStore
from edgetrack.pipeline.state.stored import StoredState
from edgetrack.settings.root import Settings
from tests.support.cli import run_cli
from tests.support.clips import encode, walker
from tests.support.daemon import PARTS, Daemon
from tests.support.stage import LOCKED, staged
from tests.support.waiting import wait_for

UNPLUGGED = {"source": "/dev/v4l/by-id/unplugged"}


def test_sigterm_stops_the_camera_says_offline_and_leaves_nothing(tmp_path, broker):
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
        wait_for(lambda: daemon.processes().get("tracker") not in (None, before["tracker"]))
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


def test_an_unreadable_state_file_is_kept_and_reported_and_so_is_a_bad_calibration(tmp_path):
    (tmp_path / "state.json").write_text('{"format": "edgetr')
    (tmp_path / "calibration.json").write_text("{")
    memory = StateStore(Settings(camera=UNPLUGGED, state_dir=tmp_path))
    assert "state.json is damaged" in memory.problem
    assert (tmp_path / "state.json.unreadable").read_text() == '{"format": "edgetr'
    memory.change(StoredState(paused=True))
    assert asyncio.run(memory.save()) is None
    assert "state.json" not in memory.problem
    assert "calibration.json is damaged" in memory.problem
    (tmp_path / "calibration.json").unlink()
    memory.read_calibration()
    assert memory.problem is None


def test_a_short_film_is_followed_with_no_ptz_no_state_folder_and_no_console(tmp_path, broker):
    pictures, boxes = walker(50)
    film = encode(tmp_path / "film.mp4", pictures, fps=12)
    (tmp_path / "file").touch()
    tables = {"state_dir": str(tmp_path / "file/state"), "web": {}, "people": {"enabled": True}}
    daemon = Daemon(tmp_path, broker, camera={"source": str(film)}, **tables)
    with socket.socket() as taken, contextlib.ExitStack() as stack:
        taken.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # as after `make demo`
        with contextlib.suppress(OSError):  # taken already
            taken.bind(("127.0.0.1", 8470))
            taken.listen()
        daemon.launch()
        stack.push(daemon)
        operator = daemon.operator
        operator.wait_availability("online")
        box = Box(*boxes[0]).scaled(1 / 160, 1 / 120)
        assert operator.do("select", box=box._asdict(), frame=1)["frame"] == 1
        assert "cannot write" in operator.do("set", shot="close")["warning"]
        assert "no PTZ camera" in operator.ask("move", pan=1)["error"]
        target = operator.wait("target", frame=50, state="tracking")
        assert Box(*boxes[-1]).contains(*Box(**target["box"]).scaled(160, 120).centre)
        assert "has ended" in wait_for(lambda: operator.events("camera_down"))[0]["cause"]
        assert "there is no console: cannot listen on 127.0.0.1:8470" in daemon.log
        assert not operator.events("ptz_down") + operator.events("restarted")


def test_reloads_asked_for_all_through_the_start_and_the_end_do_no_harm(tmp_path):
    daemon = Daemon(tmp_path, camera=UNPLUGGED)
    daemon.launch()
    with contextlib.ExitStack() as stack:
        stack.push(daemon)
        wait_for(lambda: _ignores_or_handles(daemon.process.pid, signal.SIGHUP))
        daemon.reload()
        wait_for(lambda: "starting as" in daemon.log)
        daemon.configure(tracker={"seed": 5})
        daemon.reload()
        wait_for(lambda: "reloaded" in daemon.log and daemon.problem("camera"))
        wait_for(lambda: [len(daemon.workers(name)) for name in PARTS] == [1, 1, 1, 0])
        daemon.process.terminate()
        daemon.reload()
        assert daemon.process.wait(30) == 0
        assert "Traceback" not in daemon.log


def _ignores_or_handles(pid, number):
    masks = re.findall(r"Sig(?:Ign|Cgt):\s*(\w+)", Path(f"/proc/{pid}/status").read_text())
    return any(int(mask, 16) >> (number - 1) & 1 for mask in masks)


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


def test_the_compilers_memory_is_given_back_without_counting_as_a_restart(tmp_path):
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with Daemon(
        tmp_path, environment=cold, camera=UNPLUGGED, tracker={"method": "color"}
    ) as daemon:
        loaded = [each.path for each in daemon.processes()["tracker"].memory_maps()]
        assert list(tmp_path.rglob("*.nbc"))
        assert any("llvm" in path for path in loaded)
        assert not any("scipy/linalg" in path for path in loaded)
        assert daemon.overview()["health"]["restarts"] == 0
