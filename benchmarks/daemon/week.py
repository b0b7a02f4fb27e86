"""A hall's week with the real daemon, whose wall clock jumps over the hours between events.

No command is sent but the mixer's tally. The history's times are real seconds, so they can be held
against what the simulator did. It ends by measuring the daemon at night.
"""

import argparse
import json
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import psutil

from edgetrack.sim.live.broker import Broker
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import RoomScene
from tests.support.calendars import CalendarServer, calendar
from tests.support.cli import run_cli
from tests.support.daemon import Daemon, faults
from tests.support.hall import Hall
from tests.support.waiting import wait_for

LECTURE_S, AWAY_S = 14.0, 4.0
BEFORE_S, AFTER_S = 120, 300
START_S = 10.0
"""Automatic start may take this long to take up a lecturer who has come."""
MOST_CORES = 0.03


def at(text):
    """Berlin's time, by hand: summer time begins on Sunday 28 March."""
    return datetime.fromisoformat(f"2027-03-{text}+0{1 + (text >= '28')}").timestamp()


def lecture(title, day, start, end, *more):
    zone = f"TZID=W. Europe Standard Time:202703{day}T"
    return [
        f"UID:{title}",
        f"SUMMARY:{title}",
        f"DTSTART;{zone}{start}00",
        f"DTEND;{zone}{end}00",
        *more,
    ]


WEEK = [
    lecture("Algebra", 26, "0900", "1000", "RRULE:FREQ=WEEKLY;BYDAY=MO,FR"),
    lecture("Optics", 29, "1000", "1100"),
    lecture("Ethics", 30, "1400", "1500"),
    lecture("Law", 31, "0900", "1000"),
]
BOTANY = lecture("Botany", 26, "1400", "1500")


class Week:
    def __init__(self, hall):
        self.hall, self.truth = hall, []

    def rests(self, when):
        hall = self.hall
        hall.jump_to(at(when))
        wait_for(lambda: hall.asleep and hall.state["activity"] == "standby", f"sleep at {when}")
        hall.only()
        wait_for(lambda: not hall.daemon.workers("people") + hall.daemon.workers("capture"))
        time.sleep(2)
        found = [each for each in faults(hall.daemon.overview()) if each["part"] != "schedule"]
        assert hall.asleep and hall.title is None and not found, (when, found)

    def opens(self, title, start_s, lecturer, *, from_sleep=True):
        hall = self.hall
        if from_sleep:
            hall.jump_to(start_s - BEFORE_S - 20)
            time.sleep(2)
            assert hall.asleep and hall.state["next_booking"]["started"] == start_s - BEFORE_S
        hall.jump_to(start_s - BEFORE_S * from_sleep)
        wait_for(lambda: hall.title == title, title)
        hall.only()
        wait_for(lambda: not hall.asleep and hall.is_home(), f"{title}: awake and home", 60)
        earlier = hall.operator.last("candidates")  # the last booking's are shown for a while
        wait_for(lambda: hall.operator.last("candidates") != earlier, "the finder", 120)
        hall.jump_to(start_s + 60)
        self.truth.append({"title": title, "present_s": 0.0, "away_s": 0.0, "losses": 0})
        self.comes(lecturer)

    def comes(self, lecturer):
        self.lecturer, began_s = lecturer, time.monotonic()
        self.hall.only(lecturer)
        wait_for(lambda: self.hall.follows(lecturer), "automatic start", 60)
        self.truth[-1].setdefault("start_s", round(time.monotonic() - began_s, 1))
        self._since_s = time.monotonic()

    def speaks(self):
        hall, end_s, centred = self.hall, time.monotonic() + LECTURE_S, []
        while time.monotonic() < end_s:
            assert not hall.asleep
            centred.append(abs(hall.body(self.lecturer).centre[0] - 0.5) < 0.15)
            time.sleep(0.1)
        self.truth[-1]["centred"] = round(sum(centred) / len(centred), 2)

    def steps_out(self):
        self.leaves()
        began_s = time.monotonic()
        self.hall.only()
        time.sleep(AWAY_S)
        self.comes(self.lecturer)
        self.truth[-1] |= {"away_s": round(time.monotonic() - began_s, 1), "losses": 1}

    def leaves(self):
        self.truth[-1]["present_s"] += round(time.monotonic() - self._since_s, 1)


def live(week, server):
    hall = week.hall
    week.rests("25T22:00")
    week.opens("Algebra", at("26T09:00"), 0)
    week.speaks()
    week.steps_out()
    week.speaks()
    server.body = calendar(*WEEK, [*BOTANY, "STATUS:CANCELLED"])
    week.leaves()
    week.rests("26T10:05:01")
    wait_for(lambda: hall.state["next_booking"]["title"] != "Botany", "the cancellation", 60)
    week.rests("26T14:30")
    week.rests("28T12:00")

    week.opens("Algebra", at("29T09:00"), 0)
    hall.jump_to(at("29T09:59"))
    week.speaks()
    week.leaves()
    week.opens("Optics", at("29T10:00"), 1, from_sleep=False)
    hall.operator.do("tally", state="program")
    hall.jump_to(at("29T11:20"))
    week.speaks()
    assert hall.title == "Optics"
    week.leaves()
    hall.operator.do("tally", state="off")
    week.rests("29T11:21")

    server.status = None
    week.rests("30T00:00")
    wait_for(lambda: hall.daemon.problem("schedule"), "the calendar's problem")
    hall.cut_power(until_s=at("30T03:00"))
    week.rests("30T03:01")
    week.opens("Ethics", at("30T14:00"), 2)
    week.speaks()
    week.leaves()
    week.rests("30T15:06")
    server.status = 200
    week.rests("31T00:00")
    wait_for(lambda: not hall.daemon.problem("schedule"), "the calendar")

    week.opens("Law", at("31T09:00"), 1)
    week.speaks()
    hall.jump_to(at("31T09:20"))
    time.sleep(1)  # for the figures to be saved, as they are every two minutes
    week.leaves()
    hall.cut_power(until_s=at("31T09:30"))
    week.truth[-1]["off_s"] = 600
    week.comes(1)
    week.speaks()
    week.leaves()
    week.rests("31T10:06")


def mismatches(truth, kept):
    off_s = sum(each["duration_s"] for each in kept["problems"] if each["part"] == "box")
    listed = {each["part"] for each in kept["problems"]}
    checks = {
        "title": kept["title"] == truth["title"],
        "start": truth["start_s"] < START_S,
        "centred": truth["centred"] > 0.8,
        "followed_s": abs(kept["followed_s"] - truth["present_s"]) < 4,
        "lost_s": truth["away_s"] - 3 < kept["lost_s"] < truth["away_s"] + 1,
        "losses": kept["losses"] == truth["losses"],
        "by hand": kept["manual_s"] == kept["takeovers"] == kept["paused_s"] == 0,
        "outage": abs(off_s - truth.get("off_s", 0)) < 20,
        "calendar": ("schedule" in listed) == (truth["title"] == "Ethics"),
    }
    return [f"{truth['title']}: {name}" for name, holds in checks.items() if not holds]


def run_week(folder, broker):
    with CalendarServer(calendar(*WEEK, BOTANY)) as server:
        tables = {"schedule": {"calendar": server.url}, "people": {}}
        with Hall(folder, broker, at("25T21:00"), **tables) as hall:
            live(week := Week(hall), server)
            kept = hall.operator.do("history")["bookings"][::-1]
            assert server.KEY not in hall.daemon.log
        listed = run_cli("history", "--days", 366, "--json", "--config", hall.daemon.config)
    assert json.loads(listed.stdout)["bookings"][::-1] == kept
    wrong = []
    for truth, record in zip(week.truth, kept, strict=True):
        print(json.dumps({"truth": truth, "history": record}))
        wrong += mismatches(truth, record)
    return wrong


def run_night(folder, broker, duration_s):
    """On the real clock, long enough to hold a reading of the calendar. The video stays on."""
    with CalendarServer(calendar(*WEEK)) as server, SimCamera(RoomScene([], 1)) as camera:
        tables = {"schedule": {"calendar": server.url, "location": "nowhere"}, "people": {}}
        with Daemon(folder, broker, **tables, **camera.tables()) as daemon:
            daemon.operator.wait("state", activity="standby")
            wait_for(lambda: not daemon.workers("capture"))
            time.sleep(5)
            supervisor = psutil.Process(daemon.process.pid)

            def used_s():
                return sum(sum(p.cpu_times()[:4]) for p in (supervisor, *supervisor.children()))

            before_s, began_s = used_s(), time.monotonic()
            time.sleep(duration_s)
            cores = (used_s() - before_s) / (time.monotonic() - began_s)
    print(json.dumps({"cores_in_standby": round(cores, 4), "readings": len(server.requests) - 1}))
    return ["cores"] * (cores > MOST_CORES)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["week", "night"])
    parser.add_argument("--night-s", type=float, default=300)
    arguments, wrong = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as name, Broker(folder := Path(name)) as broker:
        if arguments.only != "night":
            wrong += run_week(folder / "week", broker)
        if arguments.only != "week":
            wrong += run_night(folder / "night", broker, arguments.night_s)
    sys.exit(f"wrong: {', '.join(wrong)}" if wrong else 0)


if __name__ == "__main__":
    main()
