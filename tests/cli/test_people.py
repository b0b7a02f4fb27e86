import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.drivers.video.file import probe
from edgetrack.sim.scenes import Actor, RoomScene, waypoints
from tests.support.cli import run_cli
from tests.support.clips import encode

VIEW = View(0, -8, 40)
SCENE = RoomScene([Actor(waypoints((0, -0.3, 7), (1, 0.3, 7)))], 1)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    pictures = [SCENE.render(number / 25, VIEW, 480, 270) for number in range(12)]
    return encode(tmp_path_factory.mktemp("people") / "walk.mp4", pictures)


@pytest.mark.parametrize(
    ("method", "part"), [("detect", "body"), ("Default", "HEAD"), ("hog", "body")]
)
def test_rows_are_motchallenge_and_on_the_person(video, tmp_path, models, method, part):
    out, render = tmp_path / "rows.txt", tmp_path / "boxes.mp4"
    done = run_cli(
        "people", video, "--method", method, "--part", part, "--out", out, "--render", render
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    rows = [[float(cell) for cell in line.split(",")] for line in out.read_text().splitlines()]
    own = [row for row in rows if row[1] == 1]
    assert [row[0] for row in own][-8:] == list(range(5, 13))
    for frame, _, x, y, w, h, confidence, *rest in own:
        truth = getattr(SCENE.truth((frame - 1) / 25, VIEW)[0], part.lower()).scaled(480, 270)
        assert Box(x - 1, y - 1, w, h).overlap(truth) > 0.25
        assert 0 < confidence <= 1 and rest == [-1, -1, -1]
    assert probe(render).frames == 12


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--method", "shap"], "did you mean 'shape'"), (["--model", "absent.onnx"], "absent.onnx")],
)
def test_bad_input_is_one_message_and_leaves_the_old_output(video, tmp_path, options, cause):
    out = tmp_path / "rows.txt"
    out.write_text("old")
    done = run_cli("people", video, "--out", out, *options)
    assert done.returncode == 2 and cause in done.stderr and done.stderr.count("\n") == 1
    assert out.read_text() == "old"
