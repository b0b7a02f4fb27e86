import re

import pytest

from edgetrack.cli.service import check
from edgetrack.core.errors import InputError
from edgetrack.pipeline.checks import speed
from edgetrack.pipeline.checks.speed import SIZES, Demand, verdict
from edgetrack.settings.root import Settings

SMALL, HD, FULL_HD, UHD = SIZES


def test_cores_memory_and_the_slowest_single_job_each_limit_the_cameras():
    demand = Demand(FULL_HD, video=0.3, tracker=0.1, rest=0.35)
    assert demand.cameras(cores=4, memory_mb=8000) == 4
    assert demand.cameras(cores=4, memory_mb=1000) == 1
    assert Demand(FULL_HD, video=0.9, tracker=0.1, rest=0.35).cameras(16, 8000) == 0


def test_the_verdict_names_the_largest_useful_size_and_the_one_with_more_cameras():
    both = verdict({SMALL: 5, HD: 4, FULL_HD: 2, UHD: 1})
    assert both.text.endswith("2 cameras at 1920x1080, or 4 at 1280x720")
    assert verdict({SMALL: 1, HD: 0}).text.endswith("1 camera at 640x360")
    assert verdict({SMALL: 0}).verdict == "FAIL"


def test_a_slow_detector_costs_no_more_than_its_share(monkeypatch):
    monkeypatch.setattr(speed, "SIZES", [SMALL])
    monkeypatch.setattr(speed, "warm_up", lambda _: None)
    monkeypatch.setattr(speed, "frame_times_s", lambda *_: (0.0, 0.0))
    monkeypatch.setattr(speed, "message_time_s", lambda: 0.1 / speed.UPKEEP)
    monkeypatch.setattr(speed, "pass_time_s", lambda _: 0.9)
    assert "takes about 0.40 of a core" in list(speed.check_speed(Settings()))[-2].text


def test_the_command_times_real_work_and_needs_no_camera(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(speed, "SIZES", [SMALL])
    (tmp_path / "e.toml").write_text(f'state_dir = "{tmp_path}"')
    check.command(tmp_path / "e.toml", speed=True)
    said = capsys.readouterr().out
    assert int(re.search(r"looking for people takes (\d+) ms", said)[1]) > 0
    assert float(re.search(r"640x360 H.264 .* takes about ([\d.]+) of a core", said)[1]) > 0
    assert re.search(r"this box can carry \d+ cameras? at 640x360", said)


def test_a_box_without_the_package_is_timed_with_the_defaults(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(check, "DEFAULT_PATH", tmp_path / "etc" / "edgetrack.toml")
    monkeypatch.setattr(speed, "check_speed", lambda _: [verdict({SMALL: 1})])
    check.command(check.DEFAULT_PATH, speed=True)
    assert re.search(r"default settings are timed.*can carry", capsys.readouterr().out, re.S)
    with pytest.raises(InputError, match="No such file"):
        check.command(check.DEFAULT_PATH)
    with pytest.raises(InputError, match="No such file"):
        check.command(tmp_path / "etc" / "misspelt.toml", speed=True)
