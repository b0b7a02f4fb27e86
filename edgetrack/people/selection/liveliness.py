"""Tells people from pictures of people: sooner or later, a person moves."""

import cv2
import numpy as np

from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.core.target import Person
from edgetrack.people.picture import Picture

CHANGE = 0.7
"""The change of a pixel, in deviations of its crop, that is motion. Less takes noise for life."""
CHANGED_SHARE = 0.02
TIMES = 2
"""How often that much must change. More is not fooled by a passing shadow, and is slower."""
_CROP = (24, 48)


class Liveliness:
    def __init__(self) -> None:
        self._before: dict[int, tuple[Box, Image]] = {}
        self._changes: dict[int, int] = {}
        self._scene = SceneState()

    @property
    def lively(self) -> set[int]:
        return {key for key, count in self._changes.items() if count >= TIMES}

    def watch(
        self, frame: Frame, picture: Picture, people: list[Person], scene: SceneState
    ) -> None:
        """People are in fractions. A turning camera is measured too roughly to tell anything."""
        shift, self._scene = scene.since(self._scene), scene
        resting = abs(shift.x) + abs(shift.y) + abs(shift.zoom - 1) < 0.004
        before, self._before = self._before, {}
        for person in people:
            if self._changes.get(person.id, 0) >= TIMES:
                continue
            if any(each.body.overlap(person.body) for each in people if each is not person):
                continue
            box = frame.to_pixels(person.body)
            self._before[person.id] = box, picture.crop(box, *_CROP)
            if resting and person.id in before:
                box, crop = before[person.id]
                change = np.abs(_plain(crop) - _plain(picture.crop(box, *_CROP)))
                moved = bool((change > CHANGE).mean() > CHANGED_SHARE)
                self._changes[person.id] = self._changes.get(person.id, 0) + moved
        self._changes = dict(list(self._changes.items())[-500:])


def _plain(crop: Image) -> np.ndarray:
    grey = cv2.blur(crop.mean(axis=2), (3, 3))
    return np.asarray((grey - grey.mean()) / (grey.std() + 8))
