import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.people.detection.base import WEIGHTS, Detection, merged
from edgetrack.people.detection.load import load_detectors
from edgetrack.people.detection.windows import WindowedDetector
from edgetrack.people.picture import Picture
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support.onnx_stub import constant_network

VIEW = View(0, -6, 50)
BLANK = Picture(np.full((360, 832, 3), 90, np.uint8))


def room(*places):
    scene = RoomScene([Actor(standing(*place)) for place in places], 1)
    return Picture(scene.render(0, VIEW, 640, 360)), scene.truth(0, VIEW).values()


def test_one_pass_boxes_everyone_expected_whatever_their_size():
    picture, people = room((-1.6, 5.5), (0, 13), (1.2, 8), (4, 12))
    bodies = [each.body.scaled(640, 360).intersection(picture.bounds) for each in people]
    roughly = [body._replace(x=body.x + body.w * 0.2) for body in bodies]
    search = WindowedDetector().search(picture, roughly, [])
    assert search.examined == roughly
    for body in bodies:
        assert max(body.overlap(each.box) for each in search.found) > 0.5


def test_a_yunet_file_by_path_finds_heads():
    picture, (person,) = room((0, 5))
    _, faces = load_detectors(WEIGHTS / "face_yunet.onnx")
    (head,) = faces.heads(picture)
    assert head.box.contains(*person.head.scaled(640, 360).centre)


def _layouts():
    """A person at 100,50,40,100 of a 416-pixel input, and a dog elsewhere."""
    old, new, ends = np.zeros((400, 7)), np.zeros((400, 6)), np.zeros((30, 6))
    old[:2] = [120, 100, 40, 100, 0.95, 0.95, 0], [300, 90, 50, 50, 0.9, 0, 0.9]
    new[:2] = [120, 100, 40, 100, 0.9, 0], [300, 90, 50, 50, 0, 0.9]
    ends[:2] = [100, 50, 140, 150, 0.9, 0], [275, 65, 325, 115, 0.9, 16]
    return {"v5": old, "v8": new.T, "end-to-end": ends}


@pytest.mark.parametrize("layout", _layouts())
def test_a_yolo_file_gives_its_people_in_frame_pixels(tmp_path, layout):
    bodies, _ = load_detectors(constant_network(tmp_path / "y.onnx", _layouts()[layout], 416))
    (found,) = bodies.search(BLANK, [], []).found
    assert found.box == pytest.approx((200, 100, 80, 200))
    assert found.score == pytest.approx(0.9, abs=0.01)


def test_other_files_are_refused_by_name_and_quietly(tmp_path, capfd):
    (tmp_path / "empty.onnx").touch()
    (tmp_path / "text.onnx").write_text("version https://git-lfs.github.com/spec/v1")
    constant_network(tmp_path / "classifier.onnx", np.zeros((1, 10)), 640)
    constant_network(tmp_path / "undecoded.onnx", np.full((400, 7), 0.5), 640)
    for name in ("absent", "empty", "text", "classifier", "undecoded"):
        with pytest.raises(InputError, match=name):
            load_detectors(tmp_path / f"{name}.onnx")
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
