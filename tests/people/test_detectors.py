import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.models.store import ModelStore
from edgetrack.people.detection.base import Detection, merged
from edgetrack.people.detection.load import load_detectors
from edgetrack.people.detection.windows import CLOSE, GLANCE, SEARCH, around, tiles, whole
from edgetrack.people.picture import Picture
from edgetrack.people.selection.tap import body_at
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support.onnx_stub import constant_network

VIEW = View(0, -6, 50)
BLANK = Picture(np.full((360, 832, 3), 90, np.uint8))


def room(*places):
    scene = RoomScene([Actor(standing(*place)) for place in places], 1)
    return Picture(scene.render(0, VIEW, 640, 360)), scene.truth(0, VIEW).values()


def test_a_window_round_anyone_finds_them_whatever_their_size(models):
    picture, people = room((-1.6, 5.5), (0, 13), (4, 16))
    detector, _ = load_detectors(models, None)
    for body in (each.body.scaled(640, 360).intersection(picture.bounds) for each in people):
        found = detector.detect(picture, around(picture.bounds, *body.centre, body.h))
        assert max(body.overlap(each.box) for each in found) > 0.55
        assert body_at(detector, picture, body.centre[0], body.y + body.h / 3).overlap(body) > 0.55
    assert body_at(detector, picture, 320, 10) is None


@given(st.integers(4, 4000), st.integers(4, 4000), *[st.floats(-1, 2)] * 2, st.floats(0.001, 20))
def test_any_window_lies_in_the_frame_and_has_a_size_that_can_be_run(w, h, x, y, stature):
    bounds = Box(0, 0, w, h)
    chosen = [around(bounds, x * w, y * h, stature * h, each) for each in (CLOSE, SEARCH, GLANCE)]
    for window in (*chosen, *tiles(bounds, stature * h)):
        assert window.region.share_inside(bounds) > 0.999
        assert 64 <= min(window[1:]) <= max(window[1:]) <= 1280


def _layouts():
    """A person at 100,50,40,100 of a 416-pixel input, and a dog elsewhere."""
    old, new, ends = np.zeros((400, 7)), np.zeros((400, 6)), np.zeros((30, 6))
    old[:2] = [120, 100, 40, 100, 0.95, 0.95, 0], [300, 90, 50, 50, 0.9, 0, 0.9]
    new[:2] = [120, 100, 40, 100, 0.9, 0], [300, 90, 50, 50, 0, 0.9]
    ends[:2] = [100, 50, 140, 150, 0.9, 0], [275, 65, 325, 115, 0.9, 16]
    return {"v5": old, "v8": new.T, "end-to-end": ends}


@pytest.mark.parametrize("layout", _layouts())
def test_a_yolo_file_gives_its_people_in_frame_pixels(tmp_path, layout):
    bodies, _ = load_detectors(
        ModelStore(tmp_path), constant_network(tmp_path / "y.onnx", _layouts()[layout], 416)
    )
    (found,) = bodies.detect(BLANK, whole(BLANK.bounds))
    assert found.box == pytest.approx((200, 100, 80, 200))
    assert found.score == pytest.approx(0.9, abs=0.01)


def test_other_files_are_refused_by_name_and_quietly(tmp_path, capfd):
    (tmp_path / "empty.onnx").touch()
    (tmp_path / "text.onnx").write_text("version https://git-lfs.github.com/spec/v1")
    constant_network(tmp_path / "classifier.onnx", np.zeros((1, 10)), 640)
    constant_network(tmp_path / "undecoded.onnx", np.full((400, 7), 0.5), 640)
    for name in ("absent", "empty", "text", "classifier", "undecoded"):
        with pytest.raises(InputError, match=name):
            load_detectors(ModelStore(tmp_path), tmp_path / f"{name}.onnx")
    assert capfd.readouterr() == ("", "")


_boxes = st.builds(Box, *[st.floats(0, 50)] * 2, *[st.floats(5, 50)] * 2)


@given(st.lists(st.builds(Detection, _boxes, st.floats(0.25, 1)), min_size=1, max_size=12))
def test_merging_keeps_the_best_and_gains_nothing_from_repeats(detections):
    once, twice = merged(detections), merged(detections * 2)
    assert once[0].score == max(each.score for each in detections)
    assert [each.score for each in once] == [each.score for each in twice]


def test_a_crop_is_placed_exactly_at_any_reduction():
    image = np.zeros((400, 800, 3), np.uint8)
    image[96:224, 320:448] = 255
    for side in (16, 64, 256):
        crop = Picture(image).crop(Box(256, 32, 256, 256), side, side)[..., 0] > 127
        assert crop[side // 4 : -side // 4, side // 4 : -side // 4].all()
        assert crop.mean() == pytest.approx(0.25, abs=0.002)
