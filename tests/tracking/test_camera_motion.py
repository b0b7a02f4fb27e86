"""The camera's motion and the change of light, from thumbnails."""

import cv2
import numpy as np
import pytest

from edgetrack.core.geometry import Box
from edgetrack.tracking.camera_motion import CameraMotion, flow
from tests.support.twins import fusion as twins

NOWHERE = Box(0, 0, 0, 0)


@pytest.fixture(scope="module")
def room():
    random = np.random.default_rng(3)
    layers = [random.normal(0, 25, (side, side, 3)) for side in (12, 40, 120)]
    detail = sum(cv2.resize(each, (1200, 900), interpolation=cv2.INTER_CUBIC) for each in layers)
    return np.clip(128 + detail, 0, 255).astype(np.uint8)


def view_of(room, dx=0.0, dy=0.0, zoom=1.0):
    matrix = np.array([[zoom, 0, 320 - 600 * zoom + dx], [0, zoom, 180 - 450 * zoom + dy]], float)
    return cv2.warpAffine(room, matrix, (640, 360))


@pytest.mark.parametrize("contrast", [0.3, 1, 20])
def test_a_block_moves_within_a_hundredth_of_a_pixel_of_its_twin(room, contrast):
    fine_q4, exact = np.zeros((2, 90, 160), np.int16), []
    for plane_q4, shift in zip(fine_q4, [(0, 0), (2.6, -1.3)], strict=True):
        image = (view_of(room, *shift) - 128.0) * contrast + 128
        thumbnail = CameraMotion(image.clip(0, 255).astype(np.uint8)).thumbnail[:, :90].copy()
        plane_q4 = plane_q4[: thumbnail.shape[1]]
        flow.shrink(thumbnail, plane_q4, np.zeros((22, 40), np.int16))
        exact.append(twins.blurred(thumbnail[1]))
        assert np.abs(plane_q4 / 16 - exact[-1]).max() <= 1 / 32
    for left in range(10, 130, 16):
        *shift_q12, _ = flow.follow_block(*fine_q4, left, 30, 0, 0)
        assert np.divide(shift_q12, 4096) == pytest.approx(
            twins.block_shift(*exact, left, 30), abs=0.01
        )


@pytest.mark.parametrize(
    "motion", [(0, 0, 1), (0.7, -0.4, 1), (-128, 9, 1), (5, 50, 1), (3, 0, 1.02)]
)
def test_camera_motion_is_measured_to_half_a_pixel(room, motion):
    moved = CameraMotion(view_of(room)).measure(view_of(room, *motion), NOWHERE, 1.0)
    assert moved[:2] == pytest.approx(motion[:2], abs=0.5)
    assert moved[2] == pytest.approx(motion[2], abs=0.003)


def test_a_change_of_exposure_is_not_motion(room):
    moved = CameraMotion(view_of(room)).measure(cv2.add(view_of(room, 6), (20,) * 3), NOWHERE, 1.0)
    assert moved[:2] == pytest.approx((6, 0), abs=0.5)


def test_a_slow_walker_adds_up_to_no_camera_motion(room):
    def passing(n):
        image = view_of(room)
        image[40:, 100 + n : 300 + n] = room[:320, :200]
        return image

    scene = CameraMotion(passing(0))
    assert abs(sum(scene.measure(passing(n), NOWHERE, 1.0)[0] for n in range(1, 80))) < 0.5


@pytest.mark.parametrize("gains", [(1, 1, 1), (1, 0.6, 0.5), (0.4, 0.4, 0.4), (1.3, 0.7, 1.1)])
def test_a_change_of_light_is_taken_off_while_the_camera_pans(room, gains):
    motion = CameraMotion(view_of(room))
    for n in range(1, 40):
        lamp = np.diag(1 + (np.array(gains) - 1) * min(n / 25, 1))
        motion.measure(cv2.transform(view_of(room, 4 * n), lamp), NOWHERE, 1.0, 0.0)
    unlit = CameraMotion(view_of(room, 4 * n)).thumbnail
    assert np.abs(motion.thumbnail.astype(int) - unlit).mean() < 5


@pytest.mark.parametrize("turns", [True, False])
def test_burnt_in_text_is_not_taken_for_a_camera_that_stands_still(room, turns):
    soft = cv2.GaussianBlur(room, (0, 0), 45)

    def captioned(n):
        image = view_of(soft, 4.0 * n * turns)
        for row, line in enumerate(["10:42:07", "Morning has broken", "like the first morning"]):
            cv2.putText(image, line, (20, 60 + 130 * row), 0, 1.6, (255, 255, 255), 4)
        return image

    motion = CameraMotion(captioned(0))
    moves = [motion.measure(captioned(n), NOWHERE, 1.0, commanded=(4.0, 0.0)) for n in range(1, 60)]
    still = [each is not None and abs(each[0]) < 1 for each in moves[8:]]
    assert not any(still) if turns else all(still)


def test_a_blank_wall_and_a_cut_give_no_motion(room):
    blank = np.random.default_rng(0).integers(126, 131, (2, 360, 640, 3), np.uint8)
    assert CameraMotion(blank[0]).measure(blank[1], NOWHERE, 1.0) is None
    assert CameraMotion(view_of(room)).measure(view_of(room)[::-1].copy(), NOWHERE, 1.0) is None


@pytest.mark.parametrize("night", [False, True])
def test_night_mode_is_known_through_the_tints_that_compression_leaves(room, night):
    image = view_of(room)
    scene = CameraMotion(image)
    if night:
        tints = np.random.default_rng(0).integers(-3, 2, (12, 16, 3)).astype(np.float32)
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)[..., None] / 3
        image = (grey + cv2.resize(tints, image.shape[1::-1])).clip(0, 255).astype(np.uint8)
    scene.measure(image, Box(0, 0, 10, 10), 1.0)
    assert scene.illumination.light.grey is night
