"""Tells people from pictures of people: sooner or later, a person moves."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.people.picture import Picture
from edgetrack.people.tracks.track import Track

CHANGE = 0.7
"""The change of a pixel, in deviations of its crop, that is motion. Less takes noise for life."""
CHANGED_SHARE = 0.02
TIMES = 2
"""How often that much must change. More is not fooled by a passing shadow, and is slower."""
_CROP = (24, 48)


class Liveliness:
    def __init__(self) -> None:
        self._before: dict[Track, tuple[Box, Image]] = {}
        self._changes: WeakKeyDictionary[Track, int] = WeakKeyDictionary()
        self._scene = SceneState()

    def has_moved(self, track: Track) -> bool:
        return self._changes.get(track, 0) >= TIMES

    def watch(self, picture: Picture, tracks: Sequence[Track], scene: SceneState) -> None:
        """A turning camera is measured too roughly to tell anything."""
        shift, self._scene = scene.since(self._scene), scene
        resting = abs(shift.x) + abs(shift.y) + abs(shift.zoom - 1) < 0.004
        before, self._before = self._before, {}
        for track in tracks:
            box = track.body.intersection(picture.bounds)
            passed = (each for each in tracks if each is not track and self.has_moved(each))
            if self.has_moved(track) or not box.area or any(box.overlap(t.body) for t in passed):
                continue
            self._before[track] = box, picture.crop(box, *_CROP)
            if resting and track in before:
                box, crop = before[track]
                change = np.abs(_plain(crop) - _plain(picture.crop(box, *_CROP)))
                moved = bool((change > CHANGE).mean() > CHANGED_SHARE)
                self._changes[track] = self._changes.get(track, 0) + moved


def _plain(crop: Image) -> np.ndarray:
    grey = cv2.blur(crop.mean(axis=2), (3, 3))
    return np.asarray((grey - grey.mean()) / (grey.std() + 8))
