"""`train person` and `train shape`, and `track` with what they write."""

import cv2
import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.evaluation.data.stills import find_stills
from edgetrack.evaluation.reports.draw import VideoWriter
from edgetrack.tracking.p2dhmm.stored import load_model as load_person
from edgetrack.tracking.shape.model import load_model as load_shape
from tests.support.busts import bust_mask, frame, head_at
from tests.support.cli import run_cli
from tests.support.dolls import RED, doll_at, picture

PHOTOGRAPH = np.random.default_rng(0).integers(0, 256, (240, 320), np.uint8)


@pytest.fixture
def stills(tmp_path):
    """Six pictures of two people each, with heads 0.9 as wide as high."""
    for name in ("images", "masks"):
        (tmp_path / name).mkdir()
    for index in range(6):
        heads = [Box.around(x, 50, 0.9 * (26 + index), 26 + index) for x in (70, 220)]
        people = [(head, (60, 90, 140), (30 * index, 30, 60)) for head in heads]
        cv2.imwrite(str(tmp_path / f"images/{index}.jpg"), frame(0, *people).image)
        labels = bust_mask(heads[0]) + 2 * bust_mask(heads[1])
        cv2.imwrite(str(tmp_path / f"masks/{index}.png"), labels.astype(np.uint8))
    return tmp_path


def test_a_trained_person_model_tracks_and_its_segmentation_is_drawn(stills):
    model, video, render = (stills / name for name in ("person.json", "in.avi", "out.avi"))
    done = run_cli("train", "person", stills, "--out", model, "--rounds", 3)
    assert "from 12 people in 6 pictures" in done.stdout, done.stderr
    assert load_person(model).stay.max() < 1
    writer = VideoWriter(video, 25, 320, 240)
    for number in range(6):
        writer.write(picture((doll_at(80 + 2 * number, scale=2), RED)))
    writer.close()
    how = "--tracker", "p2dhmm", "--model", model, "--render", render
    done = run_cli("track", video, "--box", "56,60,48,120", *how)
    assert done.stdout.count("tracking") == 6, done.stderr
    assert cv2.VideoCapture(str(render)).read()[1][110, 80, 1] > 100  # the red shirt, tinted green


def test_a_trained_shape_model_has_the_masks_proportions(stills):
    cv2.imwrite(str(stills / "masks/block.png"), np.full((50, 50), 255, np.uint8))
    done = run_cli("train", "shape", stills, "--out", stills / "shape.json")
    assert "from 12 people" in done.stdout, done.stderr
    assert "left out: 1 " in done.stdout
    assert load_shape(stills / "shape.json").head_width == pytest.approx(0.9, abs=0.08)


def test_too_few_outlines_are_refused_and_the_old_model_stays(tmp_path):
    cv2.imwrite(str(tmp_path / "one.png"), bust_mask(head_at(100)).astype(np.uint8))
    (tmp_path / "old.json").write_text("old")
    done = run_cli("train", "shape", tmp_path, "--out", tmp_path / "old.json")
    assert (done.returncode, (tmp_path / "old.json").read_text()) == (2, "old")
    assert "needs 10 outlines" in done.stderr


@pytest.mark.parametrize(
    "data",
    [
        b"a b.png,1,2,30,40.5\n",
        "Image;X;Y;W;H\r\n\r\nimages/a b.png;1;2;30;40,5\r\n".encode("utf-16"),
        b'\xef\xbb\xbfimage, x, y, w, h\n"a b.png", 1, 2, 30, 40.5',
    ],
)
def test_boxes_are_read_as_spreadsheets_save_them(tmp_path, data):
    cv2.imwrite(str(tmp_path / "a b.png"), picture())
    (tmp_path / "boxes.csv").write_bytes(data)
    (still,) = find_stills(tmp_path)
    assert list(still.read()[1]) == [(Box(1, 2, 30, 40.5), None)]


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("boxes.csv", b"0.jpg,1,2,3", "line 1: expected image,x,y,w,h"),
        ("boxes.csv", b"\nother.jpg,1,2,30,40", "line 2: there is no picture 'other.jpg'"),
        ("images/0.jpg", b"", "0.jpg is not a picture"),
        ("masks/0.png", cv2.imencode(".png", np.ones((5, 9), np.uint8))[1], "is 9×5 and its"),
        ("masks/0.png", cv2.imencode(".png", PHOTOGRAPH)[1], "not a mask"),
    ],
)
def test_bad_labels_are_refused_by_name(stills, name, data, message):
    (stills / name).write_bytes(bytes(data))
    with pytest.raises(InputError, match=message):
        [list(still.read()[1]) for still in find_stills(stills)]
