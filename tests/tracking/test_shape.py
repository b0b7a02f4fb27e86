import json
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.target import State
from edgetrack.core.view import View
from edgetrack.people.listers.shape import ShapeLister
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.sim.scenes.outfit import SKINS
from edgetrack.tracking.registry import create_tracker
from edgetrack.tracking.shape.cues import ShapeCues
from edgetrack.tracking.shape.fit import fit_shapes, masked_gradients
from edgetrack.tracking.shape.head import fitted
from edgetrack.tracking.shape.model import MODES, SHIPPED, fit_model, load_model
from edgetrack.tracking.shape.outline import HEAD, landmarks_of
from edgetrack.tracking.shape.scan import rigid_scores
from tests.support.busts import bust_mask, frame, head_at
from tests.support.twins import shape as twin

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests/fixtures/formats/shape-model-v1.json"
LIGHT, DARK = SKINS[0], (34, 46, 72)
TONES = [*SKINS, DARK]
BLUE, GREEN = (90, 30, 20), (30, 80, 20)
MODEL = load_model()


def finder(**settings):
    return ShapeLister(PeopleSettings(method="shape", **settings))


def gradients_of(image, mask):
    gradients = np.empty((*mask.shape, 2), np.int8)
    masked_gradients(image, mask, gradients)
    return gradients


def test_integer_gradients_are_within_five_hundredths():
    random = np.random.default_rng(0)
    image = cv2.blur(random.integers(0, 256, (60, 60, 3), np.uint8), (3, 3))
    image[20:30, 20:30], image[30:40, 20:30] = (0, 9, 9), (255, 9, 9)
    mask = np.pad(random.integers(0, 4, (58, 58), np.uint8), 1)
    exact, lead = twin.gradients(image, mask)
    clear = lead > 1.1  # of two channels that change alike, either may be taken
    assert abs(gradients_of(image, mask) @ [1, 1j] / 128 - exact)[clear].max() < 0.05


@pytest.mark.parametrize(("offset", "factor"), [(2 + 1j, 21), (-2j, 18.5), (-1.5, 20 + 2j)])
def test_the_fit_reaches_the_outline_and_is_within_a_pixel_of_its_twin(offset, factor):
    head = head_at(100, height=20)
    image, mask = frame(0, (head, DARK, BLUE)).image, np.ones((240, 320), np.uint8)
    poses = np.array([[100 + 80j + offset, factor]])
    weights, scores = np.zeros((1, MODES)), np.zeros((1, 3))
    exact, score = twin.fit_shape(twin.gradients(image, mask)[0], MODEL, *poses[0])
    model = MODEL.mean, MODEL.modes, MODEL.deviations
    fit_shapes(gradients_of(image, mask), *model, poses, weights, scores)
    outline = poses[0, 0] + poses[0, 1] * (MODEL.mean + weights[0] @ MODEL.modes)
    assert abs(outline - exact).mean() < 1
    assert scores[0, 0] == pytest.approx(score, abs=0.06)
    assert abs(outline - landmarks_of(bust_mask(head))).mean() < 2


def test_rigid_scores_are_within_a_twentieth():
    random = np.random.default_rng(0)
    gradients = random.integers(-86, 87, (20, 30, 2), np.int8)
    marks = np.hstack([random.integers(0, 10, (20, 2)), random.integers(-90, 91, (20, 2))])
    scores = np.empty((11, 21), np.int32)
    rigid_scores(gradients, marks.astype(np.int32), scores)
    for (y, x), score_q14 in np.ndenumerate(scores):
        exact = twin.rigid_score(gradients @ [1, 1j] / 128, marks, x, y)
        assert score_q14 / 2**14 == pytest.approx(exact, abs=0.05)


def test_landmarks_run_from_shoulder_to_shoulder_over_the_crown():
    points = landmarks_of(bust_mask(head_at(100))) - (100 + 80j)
    assert points[0].real < -20 < 20 < points[-1].real
    assert abs(points + points[::-1].conj()).max() < 2
    assert (points[HEAD].imag.min(), points[HEAD].imag.max()) == pytest.approx((-20, 20), abs=2)


def test_a_mask_with_no_head_has_no_landmarks():
    random = np.random.default_rng(0)
    blank = np.zeros((90, 60), bool)
    for mask in (blank, ~blank, ~blank[:1], ~blank[:, :1], np.eye(50, dtype=bool)):
        assert landmarks_of(mask) is None
    for _ in range(100):
        points = landmarks_of(cv2.blur(random.random((90, 60)), (15, 15)) > 0.5)
        assert points is None or np.isfinite(points).all()


def test_alignment_removes_pose_and_leaves_the_one_real_mode():
    random = np.random.default_rng(0)
    wider = MODEL.mean.real
    shapes = [MODEL.mean + random.normal(0, 0.08) * wider for _ in range(40)]
    posed = [each * complex(*random.uniform((5, -9), 50)) + random.normal(0, 99) for each in shapes]
    model, kept = fit_model(posed)
    assert abs(model.mean - MODEL.mean).max() < 0.03
    assert model.deviations[0] > 10 * model.deviations[1]
    assert kept > 0.999


def test_the_script_makes_the_shipped_model(tmp_path):
    command = [sys.executable, ROOT / "scripts/fit_shape_model.py", tmp_path / "model.json"]
    subprocess.run(command, check=True, capture_output=True)
    made = load_model(tmp_path / "model.json")
    assert abs(made.mean - MODEL.mean).max() < 0.005
    assert made.deviations == pytest.approx(MODEL.deviations, abs=0.005)


@pytest.mark.parametrize("skin", TONES)
def test_someone_still_is_found_by_skin_of_any_tone(skin):
    head, people = head_at(100), finder()
    assert len(ShapeCues(frame(0, (head, skin, BLUE))).skin_heads) == 1
    found = [people.find(frame(number, (head, skin, BLUE))) for number in range(20)]
    assert {tuple(each.id for each in seen) for seen in found[5:]} == {(1,)}
    assert found[-1][0].head.overlap(head) > 0.5


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize("skin", [LIGHT, DARK])
def test_people_come_and_go_and_keep_their_numbers(skin, grey):
    people, seen = finder(), []
    for number in range(60):
        first, second = head_at(60 + 2 * number), head_at(440 - 5 * min(number, 80 - number))
        found = people.find(frame(number, (first, skin, BLUE), (second, skin, GREEN), grey=grey))
        assert all(max(each.head.overlap(first), each.head.overlap(second)) > 0.2 for each in found)
        seen.append(sorted(each.id for each in found))
    assert seen[8] == seen[59] == [1]
    assert seen[38] == seen[45] == [1, 2]


@pytest.mark.parametrize("skin", [LIGHT, DARK])
def test_a_still_face_that_touches_woodwork_is_found(skin):
    image, people = frame(0, (head_at(100), skin, BLUE)).image, finder()
    rail = image[88:110]
    rail[(rail == image[0, 0]).all(axis=2)] = SKINS[2]
    assert not ShapeCues(Frame(image, 0)).skin_heads
    (person,) = [people.find(Frame(image, number / 5)) for number in range(8)][-1]
    assert person.head.overlap(head_at(100)) > 0.5


def test_a_finder_that_looks_only_every_other_second_still_confirms_people():
    people, still = finder(), (head_at(100), DARK, BLUE)
    found = [people.find(frame(number, still, fps=0.5)) for number in range(3)]
    assert [len(each) for each in found] == [0, 1, 1]


def test_skin_coloured_things_are_not_people():
    image, people = frame(0).image, finder()
    image[40:80, 40:70] = image[100:220, 150:240] = SKINS[2]
    assert len(ShapeCues(Frame(image, 0)).skin_heads) == 2
    assert not any(people.find(Frame(image, number / 12)) for number in range(15))


def test_a_person_keeps_their_number_through_a_quick_pan():
    people = finder()
    for number in range(14):
        view = View(pan_deg=12 * max(number - 10, 0) - 18, aspect=4 / 3)
        found = people.find(frame(number, (head_at(320 * view.point(0, 0)[0]), DARK, BLUE)), view)
    assert [each.id for each in found] == [1]


def test_the_finder_takes_any_frame_size_and_time():
    people, image = finder(), frame(0, (head_at(100), LIGHT, BLUE)).image
    for size, time_s in (((1, 1), 0), ((3000, 2), 0), ((320, 240), 9)):
        assert people.find(Frame(cv2.resize(image, size), time_s)) == []
    assert len(people.find(Frame(image, -5))) == 1
    large = cv2.resize(image[:180], (1920, 1080))
    found = [people.find(Frame(large, number / 5)) for number in range(4)][-1]
    assert found[0].head.overlap(head_at(100).scaled(6, 6)) > 0.5


def test_corners_that_leave_the_outline_count_against_it():
    cues = ShapeCues(frame(0, (head_at(100), LIGHT, BLUE)))
    head = fitted(MODEL, cues, head_at(103), 0)
    head.validate(cues)
    head.validate(cues)
    assert (head.salient, head.skin_factor(cues)) == (1, 1)
    head.place(head.centre + 26, head.height)
    head.validate(cues)
    assert head.salient < 0.7
    assert head.skin_factor(cues) < 0.8


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize("skin", [LIGHT, DARK])
def test_a_selected_head_is_followed_as_it_comes_nearer(skin, grey):
    tracker = create_tracker(TrackerSettings(method="shape", model=SAMPLE))
    tracker.select(frame(0, (head_at(60, height=30), skin, BLUE), grey=grey), head_at(60, 80, 30))
    for number in range(1, 40):
        head = head_at(60 + 4 * number, height=30 + 0.7 * number)
        estimate = tracker.update(frame(number, (head, skin, BLUE), grey=grey))
        assert estimate.state is State.TRACKING
    assert estimate.box.overlap(head) > 0.7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "edgetrack-person-model"}, "not an edgetrack shape-model"),
        ({"mean": [0] * 38}, "mean must be 40 numbers"),
        ({"mean": [0] * 40}, "no head"),
        ({"modes": [[0] * 40] * MODES}, "not orthonormal"),
        ({"deviations": None}, "deviations must be"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(SHIPPED.read_text()) | change))
    with pytest.raises(InputError, match=message):
        finder(model=path)
