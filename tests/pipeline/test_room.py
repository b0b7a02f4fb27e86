"""Bookings and a restore with the real daemon. `make bench-week` runs a whole week."""

import json
import re
import shutil
import subprocess
import time
from pathlib import Path

import cv2
import pytest

from edgetrack.control.calibration import Calibration, save_calibration
from edgetrack.pipeline.room.speaker import named_in
from edgetrack.sim.live.broker import Broker
from edgetrack.sim.scenes import standing
from tests.support.calendars import calendar, event
from tests.support.cli import run_cli
from tests.support.daemon import faults
from tests.support.hall import Hall
from tests.support.waiting import wait_for

MONDAY_S, HOUR_S = 1_806_300_000, 3600
FIRST = ("Algebra", MONDAY_S + HOUR_S, MONDAY_S + 2 * HOUR_S)
SECOND = ("Optics with ADA", MONDAY_S + 2 * HOUR_S, MONDAY_S + 3 * HOUR_S)
FINDER_S = 120
MANUAL = (Path(__file__).parents[2] / "docs/lecture-hall.md").read_text()


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Optics (anna  berg)", "Anna Berg"),
        ("Anna and Bo", "Anna"),
        ("Botany with Joanna", None),
        ("C++ for all", "C++"),
        ("田中先生の講義", "田中"),
    ],
)
def test_a_name_is_found_in_a_title_as_whole_words(title, name):
    assert named_in(title, ["Bo", "Anna", "Anna Berg", "C++", "田中"]) == name


@pytest.fixture(scope="module")
def hall(tmp_path_factory, models):
    """The tests below are one morning, in order."""
    folder = tmp_path_factory.mktemp("hall")
    (folder / "hall.ics").write_bytes(calendar(event(*FIRST), event(*SECOND)))
    (folder / "password").write_text("hunter2")
    subprocess.run(
        ["mosquitto_passwd", "-c", "-b", folder / "accounts", "cam", "hunter2"], check=True
    )
    options = f"allow_anonymous true\npassword_file {folder / 'accounts'}"
    with Broker(folder / "broker", options) as broker:
        login = {"username": "cam", "password_file": str(folder / "password")}
        mqtt = {"host": "127.0.0.1", "port": broker.port, **login}
        tables = {"schedule": {"calendar": "hall.ics"}, "people": {"cpu_percent": 60}, "mqtt": mqtt}
        with Hall(folder, broker, MONDAY_S, **tables) as running:
            yield running


def ctl(hall, *words):
    return run_cli("ctl", *words, "--config", hall.daemon.config)


def test_before_a_booking_the_camera_sleeps_and_nobody_is_looked_for(hall):
    wait_for(lambda: hall.asleep, "standby")
    state = hall.operator.wait("state", activity="standby")
    assert state["next_booking"] == {
        "title": "Algebra",
        "started": FIRST[1] - 120,
        "ends": FIRST[2] + 300,
    }
    assert not hall.daemon.workers("people") and not faults(hall.daemon.overview())
    hall.operator.do("pause")


def test_a_booking_wakes_the_camera_lifts_a_pause_and_follows_unasked(hall):
    hall.jump_to(FIRST[1] - 119)
    wait_for(lambda: not hall.asleep and hall.is_home(), "the camera at home", 60)
    hall.spots[1] = standing(0.5, 8)
    hall.only(1)
    wait_for(lambda: hall.follows(1), "automatic start", FINDER_S)
    assert hall.state["mode"] == "auto" and hall.title == "Algebra"
    wait_for(lambda: hall.operator.ask("save_target", name="Ada")["ok"], "a clear view", FINDER_S)


def test_ctl_lists_and_marks_the_people(hall, tmp_path):
    listed = json.loads(ctl(hall, "people", "--all", "--json", "--timeout", 30).stdout)
    assert (listed["id"], len(listed["data"]["people"])) == ("cam", 1)
    out = tmp_path / "marked.jpg"
    assert ctl(hall, "snapshot", "--marked", "--out", out, "--timeout", 30).returncode == 0
    image = cv2.imread(str(out))
    yellow = cv2.inRange(image, (0, 180, 215), (70, 255, 255)).nonzero()
    assert hall.body(1).contains(yellow[1].mean() / 480, yellow[0].mean() / 270)


def test_ctl_waits_for_the_reason_why_a_face_cannot_be_saved(hall):
    done = ctl(hall, "save_target", "name=Bo", "face=true")
    assert done.returncode == 1 and "the face has not been seen" in done.stderr


def test_stop_holds_over_a_power_cut_and_so_does_the_booking_with_its_calendar_broken(hall):
    hall.jump_to(FIRST[1] + 600)
    hall.operator.do("stop")
    started = hall.state["booking"]["started"]
    (hall.daemon.config.parent / "hall.ics").write_text("BEGIN:VCALENDAR\nBEGIN:VEV")
    wait_for(lambda: "cut short" in (hall.daemon.problem("schedule") or ""))
    hall.cut_power(until_s=FIRST[1] + 900)
    wait_for(lambda: hall.daemon.problem("schedule"))
    assert (hall.state["mode"], hall.state["booking"]["started"]) == ("paused", started)
    assert not hall.is_home() and len(hall.operator.events("booking_started")) == 1


def test_the_next_booking_follows_a_stand_in_until_the_speaker_in_its_title_comes(hall):
    hall.spots[0], hall.spots[1] = standing(0, 6.5), standing(2, 8)
    hall.only(0)
    hall.jump_to(SECOND[1])
    ended = wait_for(lambda: hall.operator.events("booking_ended"))[0]
    assert ended["title"] == "Algebra" and ended["followed_s"] > 0 < ended["paused_s"]
    assert ended["takeovers"] == 0
    outage = next(each for each in ended["problems"] if each["part"] == "box")
    assert outage["duration_s"] == pytest.approx(300, abs=30)
    wait_for(lambda: hall.follows(0) and hall.state["waiting_for"] == "Ada", "a stand-in", FINDER_S)
    hall.only(0, 1)
    wait_for(lambda: hall.state["name"] == "Ada" and hall.follows(1), "Ada", FINDER_S)


def test_on_air_it_runs_over_and_then_rests(hall):
    operator = hall.operator
    operator.do("tally", state="program")
    operator.do("move", pan=0.05, duration_s=1)
    hall.jump_to(SECOND[2] + 900)
    wait_for(lambda: operator.do("history")["bookings"][0]["manual_s"] > 2)
    assert hall.title == SECOND[0] and not hall.asleep
    operator.do("tally", state="off")
    wait_for(lambda: hall.asleep, "standby")
    history = operator.do("history")
    assert [each["title"] for each in history["bookings"]] == [SECOND[0], FIRST[0]]
    assert history["totals"]["takeovers"] == hall.daemon.overview()["health"]["takeovers"] == 1


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_manuals_lines_for_a_recorder_start_and_end_a_booking(hall):
    lines = [line for line in MANUAL.splitlines() if line.startswith("curl ")]
    start, end = (each.replace("http://127.0.0.1:8470", hall.daemon.url) for each in lines)
    subprocess.run(start, shell=True, check=True, capture_output=True)
    wait_for(lambda: hall.title == "Guest lecture" and not hall.asleep, "the booking")
    subprocess.run(end, shell=True, check=True, capture_output=True)
    wait_for(lambda: hall.title is None and hall.asleep, "its end")


def test_the_manuals_buttons_for_companion_do_what_they_say(hall):
    done = {
        "Start": lambda: hall.title == "" and not hall.asleep,
        "On air": lambda: hall.state["tally"] == "program",
        "Off air": lambda: hall.state["tally"] == "off",
        "End": lambda: hall.title is None and hall.asleep,
        "Wake": lambda: not hall.asleep and hall.daemon.overview()["candidates"],
        "Sleep": lambda: hall.asleep and not hall.daemon.workers("people"),
    }
    buttons = re.findall(r"^\| (.+) \| `/api/cmd/(\w+)` \| `(.+)` \|$", MANUAL, re.M)
    assert [name for name, *_ in buttons] == list(done)
    for name, verb, body in buttons:
        assert hall.daemon.post(verb, **json.loads(body))["ok"]
        wait_for(done[name], name, FINDER_S)


def test_a_fresh_box_that_is_running_takes_a_backup_and_follows_as_the_old_one(hall, tmp_path):
    daemon, operator, out = hall.daemon, hall.operator, tmp_path / "hall.backup"
    zone = {"name": "Door", "kind": "ignore", "pan_deg": [60, 70], "tilt_deg": [-9, 9]}
    operator.do("set", zones=[zone], shot="medium")
    operator.do("wake")
    wait_for(lambda: operator.ask("preset", number=4, action="save", name="Board")["ok"])
    operator.do("standby")
    config, broker_log = daemon.overview()["config"], daemon.config.parent / "broker/mosquitto.log"
    logins = broker_log.read_text().count("u'cam'")
    spec = hall.camera.ptz.spec
    pan, tilt, _ = spec.speeds("visca")
    lens = [(0, spec.wide_hfov_deg), (1, spec.wide_hfov_deg / 20)]
    measured = Calibration(pan_speeds_dps=pan, tilt_speeds_dps=tilt, hfov_by_zoom=lens, delay_s=0.2)
    save_calibration(Path(daemon.tables["state_dir"]), measured)
    assert run_cli("backup", "--out", out, "--config", daemon.config).returncode == 0
    daemon.stop()
    shutil.rmtree(daemon.tables["state_dir"])
    (daemon.config.parent / "password").unlink()
    daemon.tables = {"state_dir": str(tmp_path / "state"), "web": daemon.tables["web"]}
    daemon.configure()
    daemon.launch()
    wait_for(daemon.overview, "the fresh box", 60)
    result = run_cli("restore", out, "--config", daemon.config)
    assert result.returncode == 0 and "starting again" in result.stdout, result.stderr
    operator.wait_availability("online")
    assert daemon.overview()["config"] == config and config["presets"] and config["saved_targets"]
    assert broker_log.read_text().count("u'cam'") == logins + 1
    wait_for(lambda: daemon.overview()["state"]["activity"] == "standby", "the timetable")
    assert len(operator.do("history")["bookings"]) == 4
    operator.do("booking", action="start", title="Ada again")
    wait_for(lambda: hall.state["name"] == "Ada" and hall.follows(1), "Ada", FINDER_S)
    assert daemon.overview()["calibrated"]


def test_a_camera_rests_where_idle_says_and_one_that_cannot_sleep_at_home(tmp_path, broker):
    framing = {"style": "locked", "zoom": "off", "home_preset": 1, "home_after_s": 1}
    with Hall(
        tmp_path, broker, MONDAY_S, "onvif", schedule={"idle": "stay"}, framing=framing
    ) as hall:
        operator, ptz = hall.operator, hall.camera.ptz
        hall.spots[0] = standing(2.5, 8)
        hall.only(0)
        for idle in ("stay", "home", "standby"):
            hall.daemon.configure(schedule={"idle": idle})
            hall.daemon.reload()
            operator.do("booking", action="start")
            wait_for(lambda: hall.is_home() and not ptz.moving, "home")
            shown_s = time.monotonic() + 0.5
            wait_for(lambda s=shown_s: hall.camera.video.picture_s > s, "a picture of home")
            operator.do("select", box=hall.body(0)._asdict())
            wait_for(lambda: hall.camera.view.pan_deg > 12 and not ptz.moving, "following")
            operator.do("booking", action="end")
            operator.wait("state", target_id=None)
            if idle == "stay":
                time.sleep(3)  # longer than home_after_s
                assert hall.camera.view.pan_deg > 12
            else:
                wait_for(hall.is_home, "home")
            state = operator.wait("state", mode="auto")
            assert (state["activity"] == "standby") == (idle == "standby")
