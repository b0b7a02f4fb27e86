import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.models.store import ModelStore
from edgetrack.people.detection.base import Detection, merged
from edgetrack.people.detection.windows import around, sweep
from edgetrack.people.methods import load_sight
from edgetrack.people.picture import Picture
from edgetrack.people.selection.tap import person_at
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support.onnx_stub import constant_network

VIEW = View(0, -6, 50)
CELLS = 52**2 + 26**2 + 13**2
BLANK = Picture(np.full((360, 832, 3), 90, np.uint8))


def room(*places):
    scene = RoomScene([Actor(standing(*place)) for place in places], 1)
    return Picture(scene.render(0, VIEW, 640, 360)), scene.truth(0, VIEW).values()


def test_a_window_round_anyone_finds_them_whatever_their_size(models):
    picture, people = room((-1.6, 5.5), (0, 13), (4, 16))
    sight = load_sight(PeopleSettings(), models)
    for body in (each.body.scaled(640, 360).intersection(picture.bounds) for each in people):
        found = sight.detector.detect(picture, around(picture.bounds, body))
        assert max(body.overlap(each.box) for each in found) > 0.55
        for x in (body.centre[0], body.x + 1.05 * body.w):
            tapped = person_at(sight, picture, (x / 640, (body.y + body.h / 3) / 360))
            assert tapped.body.overlap(body) > 0.55
    assert person_at(sight, picture, (0.5, 0.03)) is None


@given(st.integers(4, 4000), st.integers(4, 4000), *[st.floats(-1, 2)] * 2, st.floats(0.001, 20))
def test_any_window_lies_in_the_frame(w, h, x, y, stature):
    bounds = Box(0, 0, w, h)
    close = around(bounds, Box.around(x * w, y * h, 0.4 * stature * h, stature * h))
    assert all(each.share_inside(bounds) > 0.999 for each in (close, *sweep(bounds, stature * h)))


def own_detector(path):
    return load_sight(PeopleSettings(model=path), ModelStore(path.parent)).detector


def _layouts():
    """A person at 100,50,40,100 of a 416-pixel input, and a dog elsewhere."""
    old, new, ends = np.zeros((3 * CELLS, 7)), np.zeros((CELLS, 6)), np.zeros((300, 6))
    old[:2] = [120, 100, 40, 100, 0.95, 0.95, 0], [300, 90, 50, 50, 0.9, 0, 0.9]
    new[:2] = [120, 100, 40, 100, 0.9, 0], [300, 90, 50, 50, 0, 0.9]
    ends[:2] = [100, 50, 140, 150, 0.9, 0], [275, 65, 325, 115, 0.9, 16]
    ends[2] = [10, 10, 60, 90, 0.95, 56]  # a chair
    more = np.full((300, 51), 0.9)
    poses, masks = np.hstack([ends, more]), np.hstack([ends, more[:, :32]])
    return {"v5": old, "v8": new.T, "end-to-end": ends, "pose": poses, "segmentation": masks}


@pytest.mark.parametrize("layout", _layouts())
def test_a_yolo_file_gives_its_people_in_frame_pixels(tmp_path, layout):
    detector = own_detector(constant_network(tmp_path / "y.onnx", _layouts()[layout], 416))
    (found,) = detector.detect(BLANK, BLANK.bounds)
    assert found.box == pytest.approx((200, 100, 80, 200))
    assert found.score == pytest.approx(0.9, abs=0.01)


def test_other_files_are_refused_by_name_and_quietly(tmp_path, capfd):
    (tmp_path / "empty.onnx").touch()
    (tmp_path / "text.onnx").write_text("version https://git-lfs.github.com/spec/v1")
    constant_network(tmp_path / "classifier.onnx", np.zeros((1, 10)), 640)
    constant_network(tmp_path / "undecoded.onnx", np.full((3 * CELLS, 7), 0.5), 416)
    constant_network(tmp_path / "yolox.onnx", _layouts()["v5"][:CELLS], 416)
    for name in ("absent", "empty", "text", "classifier", "undecoded", "yolox"):
        with pytest.raises(InputError, match=name):
            own_detector(tmp_path / f"{name}.onnx")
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
