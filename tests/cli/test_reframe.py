import csv
import os
import subprocess

import av
import numpy as np
import pytest

from edgetrack.drivers.video.file import read_frames
from tests.support.charts import chart_crop, write_chart
from tests.support.cli import EDGETRACK, run_cli
from tests.support.waiting import wait_for


@pytest.fixture
def flags(tmp_path):
    write_chart(tmp_path / "in.mp4", 50, lambda number: (100 + 2 * number, 70))
    config = tmp_path / "settings.toml"
    config.write_text('[people]\nenabled = false\n[framing]\nselection = "head"\n')
    return [tmp_path / "in.mp4", "--config", config, "--out", tmp_path / "out: 100%.mp4"]


def names(folder):
    return {path.name for path in folder.iterdir()} - {"in.mp4", "settings.toml"}


def test_every_frame_shows_the_crop_that_the_path_states(tmp_path, flags):
    more = ["--box", "90,60,20,20", "--shot", "medium", "--size", "90x160"]
    result = run_cli("reframe", *flags, *more, "--path", tmp_path / "path.csv")
    assert result.returncode == 0, result.stderr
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
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, flags, more, cause, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.link("in.mp4", "link.mp4")
    before = flags[0].read_bytes()
    result = run_cli("reframe", *flags, *more)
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
