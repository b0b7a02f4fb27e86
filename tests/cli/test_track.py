import csv
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from edgetrack.cli.main import main
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person
from edgetrack.drivers.video.file import probe, read_frames
from edgetrack.evaluation.baselines.still import StillBox
from edgetrack.tracking.color.known import learn_known, save_known
from tests.support.cli import EDGETRACK, run_cli
from tests.support.clips import encode, walker

PICTURES, TRUTH = walker(20)
STILL = ("--tracker", "still", "--box", "20,40,20,32")


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    odd = [picture[:119, :159] for picture in PICTURES]
    return encode(tmp_path_factory.mktemp("track") / "Große Aula.mp4", odd, "-pix_fmt", "yuv444p")


@pytest.fixture
def track(monkeypatch, capfd):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["edgetrack", "track", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return run


def boxes_in(text):
    return [Box(*(float(row[key]) for key in "xywh")) for row in csv.DictReader(text.splitlines())]


def test_rows_start_with_the_selection_and_follow_the_target(video):
    options = ("--tracker", "Condensation", "--start-frame", 5, "--frames", 12)
    done = run_cli("track", video, "--box", "30, 40, 20, 32", *options)
    assert (done.returncode, done.stderr) == (0, "")
    header, *rows = done.stdout.splitlines()
    assert header == "frame,x,y,w,h,confidence,state,ms"
    assert rows[0].startswith("5,30.00,40.00,20.00,32.00,1.000,tracking,")
    assert [int(row.split(",")[0]) for row in rows] == list(range(5, 17))
    assert Box(*TRUTH[16]).contains(*boxes_in(done.stdout)[-1].centre)


def test_the_seed_decides_the_boxes_from_a_flag_or_the_settings(video, track, tmp_path):
    (tmp_path / "s.toml").write_text('[tracker]\nmethod = "condensation"\nseed = 7\n')
    start = (video, "--box", "20,40,20,32")
    flagged = boxes_in(track(*start, "--tracker", "condensation", "--seed", 7)[1])
    assert flagged == boxes_in(track(*start, "--config", tmp_path / "s.toml")[1])
    assert flagged != boxes_in(track(*start, "--config", tmp_path / "s.toml", "--seed", 0)[1])


def states_in(text):
    return [row["state"] for row in csv.DictReader(text.splitlines())]


def test_only_a_tracker_that_starts_by_itself_needs_no_box(video, track):
    status, rows, message = track(video, "--tracker", "color")
    assert (status, rows) == (2, "") and "--box" in message and "tracker.color.start" in message


def test_color_starts_on_a_known_histogram_when_it_appears(track, tmp_path, caplog):
    empty = PICTURES[0].copy()
    empty[:, :50] = empty[:, 100:150]
    video = encode(tmp_path / "v.mp4", [empty] * 5 + PICTURES)
    examples = [(next(read_frames(video, 5)).image, Box(*TRUTH[0]))]
    save_known(tmp_path / "known.json", learn_known(examples, "rgb"))
    (tmp_path / "s.toml").write_text(
        f'[tracker.color]\nstart = "histogram"\nhistogram = "{tmp_path}/known.json"\n'
        "entry_zones = [{ x = 0, y = 0.2, w = 0.5, h = 0.6 }]\n"
    )
    options = video, "--tracker", "color"
    options += "--config", tmp_path / "s.toml", "--render", tmp_path / "shown.mp4"
    status, rows, _ = track(*options)
    assert status == 0 and states_in(rows)[:5] == ["idle"] * 5 and boxes_in(rows)[0].area == 0
    assert states_in(rows)[-1] == "tracking"
    assert Box(*TRUTH[-1]).contains(*boxes_in(rows)[-1].centre)
    assert track(*options, "--frames", 5)[0] == 0 and "no target appeared" in caplog.text


def test_color_starts_on_the_first_head_that_is_found(video, track, tmp_path, monkeypatch):
    def find(frame, view=None):
        return [Person(1, Box(*TRUTH[3]), Box(*TRUTH[3]), 0.9)] if frame.number >= 3 else []

    finder = SimpleNamespace(find=find)
    monkeypatch.setattr("edgetrack.people.in_step.lister_for", lambda *_: finder)
    monkeypatch.setattr("edgetrack.people.schedule.Schedule.is_due", lambda *_, **__: True)
    monkeypatch.setattr("edgetrack.people.in_step.UPKEEP_S", 0.0)
    (tmp_path / "s.toml").write_text('[tracker]\nmethod = "color"\ncolor.start = "face"\n')
    rows = track(video, "--config", tmp_path / "s.toml")[1]
    assert states_in(rows) == ["idle"] * 4 + ["tracking"] * 16
    assert Box(*TRUTH[-1]).contains(*boxes_in(rows)[-1].centre)


def test_a_further_view_holds_a_target_that_turns_round(track, tmp_path):
    turned = [each.copy() for each in PICTURES]
    for picture, (x, y, w, h) in zip(turned[8:], TRUTH[8:], strict=True):
        picture[y : y + h, x : x + w] = picture[y : y + h, x : x + w, (0, 2, 1)]
    options = encode(tmp_path / "v.mp4", turned), "--tracker", "condensation"
    options += "--box", "20,40,20,32"
    assert states_in(track(*options)[1])[-1] != "tracking"
    rows = track(*options, "--view", "15,50,40,20,32")[1]
    assert set(states_in(rows)) == {"tracking"}
    assert Box(*TRUTH[-1]).contains(*boxes_in(rows)[-1].centre)


def test_the_rendered_video_shows_box_and_mask(video, track, tmp_path, monkeypatch):
    mask = Box(100, 80, 20, 20), np.ones((2, 2), bool)
    monkeypatch.setattr(StillBox, "segmentation", lambda _: mask, raising=False)
    shown, out = tmp_path / "50% é.mp4", tmp_path / "o.csv"
    assert track(video, *STILL, "--render", shown, "--out", out) == (0, "", "")
    assert sorted(tmp_path.iterdir()) == [shown, out]
    assert len(boxes_in(out.read_text())) == probe(shown).frames == 20
    green = next(read_frames(shown, 19)).image[..., 1]
    assert green[72, 30] > 150 and green[90, 110] > 120 and green[110, 140] < 100


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--box", "1,2,3"), "four numbers"),
        (("--box", "0.1,0.2,0.3,0.4"), "fractions"),
        (("--box", "500,2,30,30"), "outside the 159×119 frame"),
        (("--box", "5,5,0,30"), "no size"),
        (("--box", "5,5,nan,30"), "no size"),
        (("--start-frame", 20), "its last is 19"),
        (("--view", "1,2,3,4"), "a frame and a box"),
        (("--view", "-1,2,3,40,40"), "a frame and a box"),
        (("--view", "20,5,5,30,30"), "its last is 19"),
        (("--view", "3,500,5,30,30"), "--view 3,500,5,30,30: "),
        (("--view", "3,5,5,30,30") * 4, "up to 3 times"),
        (("--tracker", "fusoin"), "did you mean 'fusion'"),
        (("--model", "m.json"), "--model is for"),
        (("--config", "missing.toml"), "cannot read"),
        (("--render", "a.gif"), "must end in .mp4"),
        (("--render", "missing/a.mp4"), "there is no folder"),
    ],
)
def test_bad_input_gets_one_message_and_spares_the_output(video, track, tmp_path, options, cause):
    out = tmp_path / "kept.csv"
    out.write_text("earlier work")
    status, _, message = track(video, *STILL, "--out", out, *options)
    assert (status, message.count("\n"), out.read_text()) == (2, 1, "earlier work")
    assert cause in message


@pytest.mark.parametrize("flag", ["--out", "--render"])
def test_the_recording_is_never_overwritten(video, track, tmp_path, flag):
    (tmp_path / "link.mp4").symlink_to(video)
    assert track(video, *STILL, flag, tmp_path / "link.mp4")[0] == 2
    assert probe(video).frames == 20


def test_a_full_disk_is_a_failure(video, track):
    status, _, message = track(video, *STILL, "--out", "/dev/full")
    assert status == 1 and "No space left" in message


def test_a_recording_cut_short_is_tracked_and_pointed_out(track, tmp_path, caplog):
    path = encode(tmp_path / "v.mp4", PICTURES, "-g", 1, "-movflags", "+faststart")
    os.truncate(path, path.stat().st_size // 2)
    status, rows, _ = track(path, *STILL)
    assert status == 0 and 5 < len(boxes_in(rows)) < 15
    assert "of the 20 frames" in caplog.text


def test_a_reader_that_leaves_ends_the_work_quietly(video):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*EDGETRACK, "track", video, *STILL]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=200)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
