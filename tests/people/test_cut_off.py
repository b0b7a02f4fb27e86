from types import SimpleNamespace

import numpy as np
import pytest

from edgetrack.core.geometry import Box
from edgetrack.people.detection import windows
from edgetrack.people.detection.base import Detection
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.picture import Picture


@pytest.mark.parametrize(("bottom", "cut"), [(270, True), (262, True), (240, False)])
def test_a_box_that_ends_just_above_the_bottom_is_taken_to_be_cut_off(bottom, cut):
    detector = SimpleNamespace(detect=lambda *_: [Detection(Box(170, 50, 130, bottom - 50), 1.0)])
    picture = Picture(np.zeros((270, 480, 3), np.uint8))
    (seen,) = DetectingFinder(detector, None, None).measure(picture, windows.whole(picture.bounds))
    assert seen.cut == cut
