import csv
import itertools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest

from edgetrack.cli.main import main
from edgetrack.cli.service.models import ready_store
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.drivers.video.file import read_frames
from edgetrack.people.in_step import in_step_factory
from edgetrack.people.selection.saved import SavedTargets
from edgetrack.reframe.batch import shots_in
from edgetrack.reframe.span import parse_time
from edgetrack.settings.people import PeopleSettings
from tests.support.charts import chart_crop, write_chart
from tests.support.cli import EDGETRACK, run_cli
from tests.support.clips import encode, ffmpeg
from tests.support.waiting import wait_for


@pytest.fixture
def flags(tmp_path):
    write_chart(tmp_path / "in.mp4", 50, lambda number: (100 + 2 * number, 70))
    config = tmp_path / "settings.toml"
    config.write_text('[people]\nenabled = false\n[framing]\nselection = "head"\n')
    return [tmp_path / "in.mp4", "--config", config, "--out", tmp_path / "out: 100%.mp4"]


def names(folder):
    return {path.name for path in folder.iterdir()} - {"in.mp4", "settings.toml"}


@pytest.fixture
def reframe(monkeypatch, capsys, caplog):
    """Runs the command in this process, which spares loading the libraries each time."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(os, "environ", os.environ.copy())

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["edgetrack", "reframe", *map(str, arguments)])
        caplog.clear()
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        logged = "".join(f"{each}\n" for each in caplog.messages)
        return subprocess.CompletedProcess(sys.argv, ended.value.code, out, logged + err)

    return run


def test_every_frame_shows_the_crop_that_the_path_states(tmp_path, flags):
    more = ["--box", "90,60,20,20", "--shot", "medium", "--size", "90x160"]
    for path in (flags[-1], tmp_path / "path.csv"):
        path.touch(0o600)
    result = run_cli("reframe", *flags, *more, "--path", tmp_path / "path.csv")
    assert result.returncode == 0, result.stderr
    assert result.stdout.endswith(f"90,60,20,20 for 100 % of the time; wrote {flags[-1]}\n")
    assert {path.stat().st_mode & 0o777 for path in (flags[-1], tmp_path / "path.csv")} == {0o600}
    header, *rows = csv.reader((tmp_path / "path.csv").read_text().splitlines())
    assert header == ["frame", "x", "y", "w", "h"]
    assert len(rows) == 50
    source = read_frames(flags[0])
    for frame, row in zip(read_frames(flags[-1]), np.array(rows, float), strict=True):
        assert (frame.number, frame.width, frame.height) == (row[0], 90, 160)
        assert frame.time_s == pytest.approx(frame.number / 25)
        x, y, w, h = np.round(row[1:]).astype(int)
        stated = chart_crop(next(source).image[y : y + h, x : x + w])
        assert chart_crop(frame.image) == pytest.approx(stated, abs=4)
        assert row[1] < 100 + 2 * frame.number < row[1] + row[3]
    with av.open(f"file:{flags[-1]}") as written:
        assert written.duration == 2 * av.time_base
    assert names(tmp_path) == {"out: 100%.mp4", "path.csv"}


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--out", "link.mp4"], "already reads"),
        (["--path", "in.mp4"], "already reads"),
        (["--out", "out.gif"], ".mp4"),
        (["--size", "405x720"], "406x720"),
        (["--shot", "tight"], "medium"),
        (["--box", "400,0,20,20"], "outside"),
        ([], "--box or --point"),
        (["--box", "1,1,20,20", "--start", "1:75"], "M:SS"),
        (["--box", "1,1,20,20", "--start", "0:09"], "no picture from 0:09 on"),
        (["--box", "1,1,20,20", "--at", "9"], "no picture at 0:09"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(
    reframe, tmp_path, flags, more, cause, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    os.link("in.mp4", "link.mp4")
    before = flags[0].read_bytes()
    result = reframe(*flags, *more)
    assert (result.returncode, names(tmp_path)) == (2, {"link.mp4"})
    assert cause in result.stderr
    assert flags[0].read_bytes() == before


def test_a_run_that_is_ended_leaves_the_earlier_file(tmp_path, flags):
    flags[-1].write_text("earlier")
    command = [*EDGETRACK, "reframe", *flags, "--point", "100,70", "--size", "1920x1080"]
    with subprocess.Popen(command) as run:
        wait_for(lambda: len(names(tmp_path)) == 2, "the draft", 200)
        run.terminate()
    assert names(tmp_path) == {flags[-1].name}
    assert flags[-1].read_text() == "earlier"


@pytest.mark.parametrize("full", ["path", "video"])
def test_a_full_disk_leaves_both_earlier_files(tmp_path, flags, full):
    path = tmp_path / "path.csv"
    for each in (flags[-1], path):
        each.write_text("earlier")
    command = [*EDGETRACK, "reframe", *flags, "--box", "90,60,20,20", "--size", "320x180"]
    command += ["--path", "/dev/full" if full == "path" else path]
    limit = ["prlimit", "--fsize=4000"] if full == "video" else []
    result = subprocess.run([*limit, *command], capture_output=True, text=True)
    assert result.returncode == 1 and "cannot write" in result.stderr
    assert flags[-1].read_text() == path.read_text() == "earlier"
    assert names(tmp_path) == {flags[-1].name, "path.csv"}


def test_a_choice_at_a_later_moment_is_followed_before_it_too(reframe, tmp_path, flags):
    more = ["--start", "0.2", "--at", "0:01.6", "--end", "1.8", "--box", "170,60,20,20"]
    result = reframe(*flags, *more, "--shot", "close", "--size", "90x160", "--path", "-")
    assert result.returncode == 0 and "100 % of the time" in result.stderr
    rows = np.array(list(csv.reader(result.stdout.splitlines()))[1:], float)
    assert len(rows) == len(list(read_frames(flags[-1]))) == 40
    inset = 110 + 2 * np.arange(40) - rows[:, 1]
    assert (inset > 8).all() and (inset < rows[:, 3] - 8).all() and rows[:, 3].max() < 102


def test_a_batch_goes_past_bad_files_and_does_nothing_twice(reframe, tmp_path, flags):
    folder, out = tmp_path / "week", tmp_path / "shots"
    folder.mkdir()
    for name in ("a.mp4", "b.mp4", "notes.txt", "._a.mp4"):
        (folder / name).write_text("no video")
    shutil.copy(flags[0], folder / "b.mp4")
    uneven = ["-vf", "select='lt(n,5)+not(mod(n,7))'", "-fps_mode", "vfr"]
    ffmpeg("-i", flags[0], *uneven, folder / "b.MKV")
    command = [folder, *flags[1:3], "--out", out, "--box", "90,60,20,20", "--size"]
    first = reframe(*command, "64x36")
    assert first.returncode == 1 and first.stdout.count("wrote") == 2
    assert "a.mp4 is not a video" in first.stderr and "1 of 3" in first.stderr
    assert len(first.stderr.splitlines()) == 2
    made = {path.name: path.stat().st_ino for path in out.iterdir()}
    assert made.keys() == {"b-mp4.mp4", "b-MKV.mp4"}
    shutil.copy(flags[0], folder / "a.mp4")
    second = reframe(*command, "64x36")
    assert (second.returncode, second.stdout.count("done already")) == (0, 2)
    assert made.items() < {path.name: path.stat().st_ino for path in out.iterdir()}.items()
    shutil.copy(flags[0], out / "a.mp4")
    third = reframe(*command, "32x18")
    assert third.stdout.count("wrote") == 2 and "a.mp4 is there already" in third.stderr
    assert (out / "a.mp4").read_bytes() == flags[0].read_bytes()


def test_namesakes_in_two_folders_get_a_shot_each():
    shots = shots_in(Path("out"), [Path("mon/C1.mp4"), Path("tue/c1.mp4"), Path("tue/C2.mp4")])
    assert [each.name for each in shots] == ["mon-C1.mp4", "tue-c1.mp4", "C2.mp4"]


def test_times_are_read_as_people_write_them():
    texts = ["90", " 1:30", "0:01:30", "00:01:30.0", "90,5", ".5", "75:00", "1:02:03"]
    assert [parse_time("--at", each) for each in texts] == [90, 90, 90, 90, 90.5, 0.5, 4500, 3723]
    for text in ("", "-1", "nan", "inf", "1e3", "1:60", "1:60:00", "1:2:3:4", "1:", "1.5:00"):
        with pytest.raises(InputError, match="--at must be seconds"):
            parse_time("--at", text)


@pytest.mark.parametrize("finder", [False, True])
def test_a_point_on_a_blank_wall_is_refused(reframe, tmp_path, flags, finder, request):
    encode(flags[0], [np.full((180, 320, 3), 150, np.uint8)] * 20)
    if finder:
        request.getfixturevalue("default_networks")
    result = reframe(flags[0], *flags[1 + 2 * finder :], "--point", "100,70")
    assert (result.returncode, names(tmp_path)) == (2, set())
    assert "Nobody is there" in result.stderr and "--box" in result.stderr


@pytest.mark.parametrize("how", ["--at", "--name"])
def test_a_man_who_comes_late_is_framed_from_his_entrance(
    reframe, tmp_path, footage, default_networks, how
):
    folder, config = footage / "stage/meeting-arrivals", tmp_path / "settings.toml"
    config.write_text(f'state_dir = "{tmp_path}"')
    choice = ["--at", "0:08", "--point", "670,420"]
    if how == "--name":
        choice = ["--name", "Tom"]
        SavedTargets(tmp_path).save("Tom", appearance_at(folder / "video.mp4", 250, (670, 420)))
    flags = ["--config", config, "--shot", "close", "--size", "90x160", "--path", "-", *choice]
    result = reframe(folder / "video.mp4", "--end", 9, "--out", tmp_path / "out.mp4", *flags)
    assert result.returncode == 0, result.stderr
    crops = np.loadtxt(result.stdout.splitlines()[1:], delimiter=",")
    heads = np.loadtxt(folder / "heads.csv", delimiter=",", skiprows=1, dtype=int)
    for number, _, *head in heads[
        (heads[:, 1] == 1) & (heads[:, 4] > 0) & (heads[:, 0] < len(crops))
    ]:
        assert Box(*head).share_inside(Box(*crops[number, 1:])) > 0.95, number


def test_a_speaker_before_listeners_is_framed_from_the_first_frame(
    reframe, tmp_path, footage, default_networks
):
    folder = footage / "stage/two-lecterns"
    flags = ["--shot", "close", "--size", "160x90", "--end", "5", "--path", "-"]
    result = reframe(folder / "video.mp4", "--out", tmp_path / "out.mp4", *flags)
    first = Box(*np.loadtxt(result.stdout.splitlines()[1:], delimiter=",")[0, 1:])
    heads = np.loadtxt(folder / "heads.csv", delimiter=",", skiprows=1, dtype=int)
    speakers = [Box(*head) for number, person, *head in heads if number == 0 and person < 3]
    assert any(each.share_inside(first) > 0.95 and each.h > first.h / 3 for each in speakers)


def appearance_at(video, start, point):
    people = in_step_factory(PeopleSettings(), ready_store())()
    first, *rest = itertools.islice(read_frames(video, start, every=4), 12)
    box = people.observer.body_at(first, (point[0] / first.width, point[1] / first.height))
    for frame in (first, *rest):
        seen = Observation(frame.number, frame.time_s, 16 / 9, State.TRACKING, 1, box, 1.0)
        people.observer.survey(frame, None, seen, False)
    return people.observer.appearances()[1]
