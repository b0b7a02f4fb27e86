"""`edgetrack sim` and its measures."""

import json
import math
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from edgetrack.cli.main import build_app
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.core.view import View
from edgetrack.drivers.video.file import probe
from edgetrack.sim.closed_loop.loop import Sample
from edgetrack.sim.closed_loop.measures import measure
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import SCENARIOS
from tests.support.closed_loop import loop_of

SMALL = ["--width", "320", "--fps", "12", "--style", "locked"]


def sim(*arguments):
    return CliRunner().invoke(build_app(("sim",)), ["sim", *map(str, arguments)])


def test_it_follows_through_the_real_tracker_and_writes_every_output(tmp_path):
    files = [tmp_path / name for name in ("a.json", "a.png", "a.mp4")]
    done = sim("crossing", *SMALL, "--json", files[0], "--plot", files[1], "--render", files[2])
    assert done.exit_code == 0, done.exception
    assert done.stdout.splitlines()[1].split()[:3] == ["crossing", "visca", "locked"]
    (run,) = json.loads(files[0].read_text())["runs"]
    assert run["frames"] == probe(files[2]).frames == 108
    assert run["moving"] > 0.3 and run["tracker_ms"] > 0
    assert files[1].read_bytes().startswith(b"\x89PNG")


def test_it_keeps_its_person_when_a_twin_crosses_in_front():
    done = sim(
        "crossing", "--width", 320, "--style", "locked", "--protocol", "onvif,visca-ip",
        "--seed", 5, "--seeds", 3, "--json", "-",
    )  # fmt: skip
    assert [run["out_of_view"] for run in json.loads(done.stdout)["runs"]] == [0] * 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["pasing"], "did you mean 'pacing'"),
        (["--protocol", "pelco"], "did you mean 'pelco-d'"),
        (["--style", ","], "unknown style"),
        (["--shot", "huge"], "shot"),
        (["--tracker", "x"], "method"),
        (["--plot", "a.txt"], "must end in"),
        (["--json", "/nowhere/a.json"], "no folder"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, cause):
    refusal = sim(*arguments).exception
    assert isinstance(refusal, InputError) and cause in str(refusal)


def test_a_seed_repeats_exactly():
    first, second = (loop_of("reversal", Rig("pelco-d", fps=8)).run(until_s=4) for _ in range(2))
    assert first == second and first[0].view != first[-1].view


@pytest.mark.parametrize(("name", "range_m", "speed_mps"), [("sprint", 10, 5), ("near", 1.5, 1.25)])
def test_the_fast_scenarios_are_as_fast_as_they_say(name, range_m, speed_mps):
    path = SCENARIOS[name].scene(0).actors[0].path
    assert math.hypot(*path(3)) == pytest.approx(range_m)
    assert math.dist(path(3), path(3.01)) / 0.01 == pytest.approx(speed_mps, rel=0.01)


def _sample(number, pan_deg, truth, claimed):
    seen = Observation(number, number / 10, 1.0, State.TRACKING, 1, claimed)
    return Sample(number / 10, View(pan_deg, 0, 50, 1.0), truth, 1.0, seen)


def test_the_papers_measures_on_a_case_worked_by_hand():
    middle, corner, outside = (
        Box.around(x, y, 0.1, 0.1) for x, y in ((0.5, 0.5), (1, 1), (1.5, 1.5))
    )
    pairs = [(middle, middle), (middle, middle), (corner, middle), (outside, corner)]
    got = measure([_sample(n, 0, *pair) for n, pair in enumerate(pairs)])
    assert (got.precision, got.out_of_view) == (0.5, 0.25)
    assert (got.centring, got.tracking_error) == pytest.approx((3 / 4, 1 / 4))


def test_smoothness_measures_see_overshoot_and_hunting():
    pans = [0, 5, 10, 15, 10, 13, 10, 10]
    person = [View(pan, 0, 50, 1.0).point(10, 0) for pan in pans]
    samples = [
        _sample(n, pan, Box.around(*person[n], 0.1, 0.1), None) for n, pan in enumerate(pans)
    ]
    got = measure(samples, [(0.2, 0.7)])
    assert (got.overshoot, got.swings) == (pytest.approx(0.1), 3)
    speeding = [replace(each, view=View(n**2 / 100)) for n, each in enumerate(samples)]
    assert measure(speeding).acceleration_dps2 == pytest.approx(2)
