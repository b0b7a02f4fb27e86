"""Who the target is, on made-up detections and looks."""

from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.models.features import PARTS, STRIPES
from edgetrack.people.association.track import Measurement
from edgetrack.people.detection.base import Detection
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.identity.descriptor import Descriptor
from edgetrack.people.identity.identifier import Identifier
from edgetrack.people.observer import RoomObserver
from edgetrack.settings.people import PeopleSettings

DETECTED = Box(200, 10, 80, 230)


@pytest.mark.parametrize(
    ("selected", "trusted"), [(Box(215, 40, 65, 200), True), (Box(205, 10, 70, 160), False)]
)
def test_a_box_round_the_whole_body_counts_above_the_first_detection(selected, trusted):
    detector = SimpleNamespace(detect=lambda *_: [Detection(DETECTED, 1.0)])
    observer = RoomObserver(PeopleSettings(), DetectingFinder(detector, None, None))
    frame = Frame(np.zeros((270, 480, 3), np.uint8), 0.0)
    seen = Observation(0, 0.0, 16 / 9, State.TRACKING, 1, frame.to_fractions(selected), 1.0)
    body = frame.to_pixels(observer.look(frame, None, seen, False).identification.body)
    assert body[:3] == pytest.approx((selected if trusted else DETECTED)[:3], abs=1)


def test_a_newcomer_must_be_more_like_the_target_than_like_someone_just_seen_beside_them():
    gallery = SimpleNamespace(
        similarity=lambda *_: 0.65,
        likest_other=lambda *_: 0.64,
        wariness=lambda _: 0.0,
        strangers_score=lambda: 0.0,
    )
    known = Identifier(gallery, Mock(), 0.0)
    seen = Measurement(DETECTED, 1.0, False, [])
    seen.descriptor = Descriptor(np.zeros((STRIPES, sum(PARTS)), "f4"), np.ones(STRIPES, "f4"))
    assert known.resembles(seen, False, newness=1.0) < 0 < known.resembles(seen, False)
