"""Growing a selection from one click."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.view import View
from edgetrack.sim.scenes.lecture import lecture
from edgetrack.tracking.grow import box_from_point
from tests.support.dolls import GREEN, RED, doll_at, picture


@pytest.mark.parametrize("down", [0.1, 0.4, 0.8], ids=["head", "shirt", "trousers"])
@pytest.mark.parametrize("scale", [0.7, 2.5])
def test_a_click_on_any_part_takes_the_whole_figure_and_not_its_neighbour(down, scale):
    doll = doll_at(120, scale=scale)
    image = picture((doll, RED), (doll_at(120 + 50 * scale, scale=scale), GREEN))
    assert box_from_point(image, 123, doll.y + down * doll.h).overlap(doll) > 0.75


def test_the_result_does_not_depend_on_the_resolution():
    image = cv2.resize(picture((doll_at(120), RED)), (1920, 1440))
    assert box_from_point(image, 720, 720).overlap(doll_at(120).scaled(6, 6)) > 0.75


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_click_on_a_speakers_hips_takes_more_than_the_legs(seed):
    scene, view = lecture(seed), View(0, -5, 60, 16 / 9)
    body = scene.truth(6.0, view)[1].body.scaled(960, 540)
    assert box_from_point(scene.render(6.0, view, 960, 540), *body.centre).overlap(body) > 0.5


def test_a_click_on_a_blank_wall_gives_a_modest_box_around_it():
    box = box_from_point(np.full((360, 640, 3), 90, np.uint8), 200, 100)
    assert box == Box.around(200, 100, 45, 72)


@settings(max_examples=30)
@given(st.sampled_from([(4, 4), (5, 200), (700, 9), (320, 240)]), st.floats(0, 1), st.floats(0, 1))
def test_any_click_gives_a_box_that_can_be_selected(size, across, down):
    width, height = size
    image = np.random.default_rng(0).integers(0, 256, (height, width, 3), np.uint8)
    box = box_from_point(image, across * width, down * height)
    assert checked_box(box, width, height) == pytest.approx(box)
