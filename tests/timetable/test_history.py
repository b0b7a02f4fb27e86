import json
import shutil
from pathlib import Path

import tomli_w

from edgetrack.core.target import Mode, State
from edgetrack.telemetry.history import MAX_DAYS, Fault, History, Record
from edgetrack.timetable import history
from edgetrack.timetable.account import EMPTY_ROOM_S, Accountant, Moment
from edgetrack.timetable.calendar import Calendar
from tests.support.cli import run_cli

DAY_S, NOW_S = 86_400, 1_806_000_000
FORMATS = Path(__file__).parents[1] / "fixtures/formats"


def figures(*stretches):
    accountant, record = Accountant(), Record(started=0)
    for seconds, moment in stretches:
        for _ in range(seconds):
            accountant.add(record, moment, 1.0)
    assert accountant.totals.followed_s == record.followed_s
    return record


def test_each_second_and_each_incident_counts_once():
    record = figures(
        (10, Moment()),
        (100, Moment(State.TRACKING, target_id=1)),
        (2, Moment(State.OCCLUDED, target_id=1)),
        (7, Moment(State.LOST, target_id=1)),
        (3, Moment()),
        (50, Moment(State.TRACKING, target_id=2)),
        (20, Moment(State.LOST, Mode.MANUAL, 2)),
        (30, Moment(State.TRACKING, Mode.PAUSED, 2)),
    )
    assert record.model_dump(exclude_defaults=True) == {
        **{"started": 0, "duration_s": 222, "followed_s": 152, "lost_s": 7, "manual_s": 20},
        **{"paused_s": 30, "losses": 1, "target_changes": 1, "takeovers": 1},
    }


def test_a_speaker_who_has_gone_home_is_not_lost_all_night():
    assert figures((999, Moment(State.LOST, deserted=True))).lost_s == EMPTY_ROOM_S
    assert figures((999, Moment(State.LOST))).lost_s == 999


def test_a_passing_problem_is_left_out_and_the_broker_spoils_no_shot():
    record = figures(
        (3, Moment(problems={"tracker": "starting"})),
        (20, Moment(problems={"camera": "no video", "ptz": "silent"})),
        (60, Moment(problems={"mqtt": "no broker"})),
    )
    listed = {each.part: each.duration_s for each in record.problems}
    assert (listed, record.faulty_s) == ({"camera": 20, "ptz": 20, "mqtt": 60}, 20)


def test_the_history_is_bounded_and_a_record_is_kept_once(tmp_path):
    folder = tmp_path / history.FOLDER
    folder.mkdir()
    for year in range(1000, 1400):
        (folder / f"{year}-01-01.json").touch()
    for number in [0, *range(history.MAX_A_DAY + 5)]:
        record = Record(started=NOW_S + number, ended=NOW_S + 999, duration_s=999 - number)
        history.keep(tmp_path, record)
    found = history.read(tmp_path, 1, NOW_S + 1000)
    assert found.totals.bookings == history.MAX_A_DAY and found.bookings[-1].started == NOW_S
    assert len(list(folder.iterdir())) == MAX_DAYS + 1


def test_a_damaged_day_is_kept_aside_and_hides_no_other(tmp_path):
    for day in (0, 1, 9):
        history.keep(tmp_path, Record(started=NOW_S - day * DAY_S, ended=NOW_S - day * DAY_S))
    newest = max((tmp_path / history.FOLDER).iterdir())
    newest.write_text("{")
    assert [each.started for each in history.read(tmp_path, 7, NOW_S).bookings] == [NOW_S - DAY_S]
    history.keep(tmp_path, Record(started=NOW_S, ended=NOW_S))
    assert newest.with_suffix(".json.unreadable").read_text() == "{"
    assert history.read(tmp_path, 10, NOW_S).totals.bookings == 3


def test_a_reply_is_cut_to_size_and_its_totals_are_not():
    fault = Fault(part="camera", text="é" * 200, duration_s=1)
    records = [Record(started=n, duration_s=1, problems=[fault]) for n in range(500)]
    cut = History.of(7, records).within(20_000)
    assert 15_000 < len(cut.model_dump_json().encode()) < 20_000
    assert cut.bookings[0].started == 499 and cut.totals.duration_s == 500
    assert len(cut.bookings) + cut.left_out == 500


def test_the_command_lists_it_as_text_and_json(tmp_path):
    config = tmp_path / "edgetrack.toml"
    config.write_text(tomli_w.dumps({"state_dir": str(tmp_path)}))
    fault = Fault(part="camera", text="no video", duration_s=65)
    times = {"duration_s": 3600, "followed_s": 3000, "lost_s": 360}
    record = Record(title="Optics\x1b[2J", started=4e9, ended=4e9, problems=[fault], **times)
    history.keep(tmp_path, record)
    lines = run_cli("history", "--config", config).stdout.splitlines()
    assert lines[1].split()[3:7] == ["10%", "1:00:00", "0:50:00", "0:06:00"]
    assert lines[1].endswith("Optics?[2J") and lines[2] == "    camera, for 0:01:05: no video"
    printed = json.loads(run_cli("history", "--json", "--config", config).stdout)
    assert History.model_validate(printed).bookings == [record]


def test_the_first_formats_still_open(tmp_path):
    (tmp_path / history.FOLDER).mkdir()
    places = {"booking": "booking", "calendar": "calendar", "history": "history/2027-03-25"}
    for kind, place in places.items():
        shutil.copy(FORMATS / f"{kind}-v1.json", tmp_path / f"{place}.json")
    found = history.read(tmp_path, 7, NOW_S)
    assert [(each.title, each.followed_s) for each in found.bookings] == [
        ("Optics", 400),
        ("Algebra", 3500),
    ]
    assert [history.load_present(tmp_path).bookings.present.slot.event] == Calendar(tmp_path).events
