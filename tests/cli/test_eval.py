import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from edgetrack.cli.main import main
from tests.support.cli import EDGETRACK
from tests.support.clips import encode, walker, write_rows

SAMPLE = Path(__file__).parents[1] / "fixtures/formats/eval-1.json"
NAME = "<b>[red]é"
PICTURES, TRUTH = walker(20)
ROWS = [(n, 1, x + 1, y + 1, w, h, 1, -1, -1, -1) for n, (x, y, w, h) in enumerate(TRUTH, 1)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("footage")
    video = encode(root / "walk.mp4", PICTURES)
    labels = {
        f"sot/{NAME}/groundtruth.txt": TRUTH,
        "mot/hall/gt.txt": ROWS,
        "points/room/points.txt": [(row[0], 1, row[2] + 10, 60) for row in ROWS],
    }
    for name, rows in labels.items():
        write_rows(root / name, rows).with_name("video.mp4").symlink_to(video)
    write_rows(root / "crowd.csv", [("sequence", "id", "start_frame", "frames"), ("hall", 1, 2, 8)])
    return root


@pytest.fixture
def evaluate(folder, monkeypatch, capfd):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["edgetrack", "eval", str(folder), *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return run


def test_table_json_and_page_tell_of_the_same_run(evaluate, tmp_path):
    scores, page = tmp_path / "s.json", tmp_path / "r.html"
    status, table, _ = evaluate("--tracker", "still,condensation", "--json", scores, "--html", page)
    document, html = json.loads(scores.read_text()), page.read_text()
    assert status == 0 and NAME in table and "hall#1" in table
    assert document["summary"]["still"]["single"]["on_target"] == 6 / 20
    assert document["summary"]["condensation"]["all"]["on_target"] > 0.9
    assert document["runs"][0]["losses"] == [[6, 19]]
    assert "Off target from frame 6 to 19" in html and "data:image/jpeg" in html
    assert "Success, crowd" in html and "Precision, single" in html
    assert "<b>" not in html and "&lt;b&gt;[red]é" in html


def test_the_json_of_version_1_is_still_written(evaluate):
    options = ("--clip", "crowd", "--seeds", 2, "--every", 2, "--jitter", 0.2)
    written = json.loads(evaluate("--tracker", "still", *options, "--json", "-")[1])

    def check(kept, now):
        if isinstance(kept, dict):
            for key, value in kept.items():
                check(now[key] if key.endswith("ms") else value, now[key])
        elif isinstance(kept, list):
            for pair in zip(kept, now, strict=True):
                check(*pair)
        else:
            assert now == pytest.approx(kept)

    check(json.loads(SAMPLE.read_text()), written)


def test_result_files_are_scored_by_boxes_and_by_points(evaluate, tmp_path):
    write_rows(tmp_path / "hall.txt", ROWS[:15])
    write_rows(tmp_path / "room.txt", ROWS[:10])
    clips = json.loads(evaluate("--results", tmp_path, "--json", "-")[1])["finders"]["results"]
    assert (clips["hall"]["mota"], clips["room"]["heads_found"]) == (0.75, 0.5)
    table = evaluate("--results", tmp_path / "hall.txt", "--html", tmp_path / "r.html")[1]
    assert "IDF1" in table and "0.857" in table and "room" not in table
    assert "0.857" in (tmp_path / "r.html").read_text()


def test_a_finder_that_sees_nobody_in_a_drawing_misses_every_label(evaluate):
    document = json.loads(evaluate("--people", "Default", "--frames", 2, "--json", "-")[1])
    clips = document["finders"]["detect"]
    assert (clips["hall"]["fn"], clips["room"]["points"]) == (1, 2)


def test_the_finder_runs_unless_left_out_and_its_time_is_given(evaluate, models):
    def finder_ms(*options):
        document = json.loads(evaluate("--clip", "hall", "--json", "-", *options)[1])
        return next(iter(document["summary"]["fusion"].values()))["people_ms"]

    assert finder_ms() > 1 > finder_ms("--no-people")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--jitter", 20), "from 0 to 0.5"),
        (("--clip", "hal"), "did you mean 'hall'"),
        (("--tracker", "csrt"), "there is no tracker"),
        (("--people", "everyone"), "no people finder"),
        (("--results", "x.txt"), "say with --clip"),
        (("--results", "x.txt", "--seeds", 2), "only for trackers"),
        (("--html", "missing/r.html"), "there is no folder"),
    ],
)
def test_bad_arguments_get_one_message(evaluate, options, cause):
    status, table, message = evaluate(*options)
    assert (status, table, message.count("\n")) == (2, "", 1)
    assert cause in message


def test_a_terminal_shows_progress(folder):
    screen, terminal = pty.openpty()
    command = [*EDGETRACK, "eval", folder, "--tracker", "still"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # the way a pseudo-terminal ends
            while data := os.read(screen, 4096):
                shown += data
    os.close(screen)
    assert b"28/28" in shown
