"""A baseline to measure against: OpenCV's HOG people detector, linked by overlap alone."""

import itertools

import cv2
import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person
from edgetrack.core.view import View
from edgetrack.people.anatomy import head_of
from edgetrack.people.detection.base import Detection, merged
from edgetrack.people.picture import Picture
from edgetrack.settings.people import PeopleSettings

PIXELS = 1024 * 768
"""The detector needs people 96 pixels tall, so small pictures are enlarged to this area."""
MIN_OVERLAP = 0.2
KEPT_S = 0.5
"""How long a box waits for the next detection."""


class HogLister:
    def __init__(self, settings: PeopleSettings) -> None:
        if settings.model:
            raise InputError("the people finder 'hog' takes no model")
        self._hog = cv2.HOGDescriptor()
        self._hog.setSVMDetector(np.asarray(cv2.HOGDescriptor.getDefaultPeopleDetector()))
        self._ids = itertools.count(1)
        self._known: dict[int, tuple[float, Box]] = {}

    def find(self, frame: Frame, view: View | None = None) -> list[Person]:
        waiting = {k: each for k, each in self._known.items() if frame.time_s - each[0] <= KEPT_S}
        people = []
        for box, score in self._detect(Picture(frame.image)):
            overlap, key = max(
                ((box.overlap(old), k) for k, (_, old) in waiting.items()), default=(0, 0)
            )
            if overlap >= MIN_OVERLAP:
                del waiting[key]
            else:
                key = next(self._ids)
            people.append(Person(key, box, head_of(box), min(score, 1.0)))
        self._known = waiting | {each.id: (frame.time_s, each.body) for each in people}
        return people

    def _detect(self, picture: Picture) -> list[Detection]:
        image = picture.whole(PIXELS)
        if min(image.shape[:2]) < 128:
            return []
        scale = picture.width / image.shape[1]
        windows, weights = self._hog.detectMultiScale(image, winStride=(8, 8), scale=1.08)
        # The detector's window has a margin round the person.
        return merged(
            Detection(
                Box.around(x + w / 2, y + h / 2, w * 0.6, h * 0.8).scaled(scale, scale), score
            )
            for (x, y, w, h), score in zip(
                np.asarray(windows).tolist(), np.ravel(weights).tolist(), strict=True
            )
            if score > 0.3
        )
