"""People who exist only as boxes and vectors, for the finder's logic with no networks."""

from dataclasses import dataclass

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Lock, Observation, State
from edgetrack.people.detection.base import Detection
from edgetrack.people.observer import RoomObserver
from edgetrack.people.sight import Sight
from edgetrack.settings.people import PeopleSettings

FPS = 20
IMAGE = np.zeros((720, 1280, 3), np.uint8)


def look(axis, likeness=0.0):
    """Its cosine with `look(0)` is `likeness`."""
    vector = np.zeros(256, np.float32)
    vector[axis] = np.sqrt(1 - likeness**2)
    vector[0] += likeness
    return vector


@dataclass
class Walker:
    x: float
    speed: float = 0.0
    look: object = None
    there: object = lambda _: True

    def body(self, time_s):
        return Box(self.x + self.speed * time_s, 250, 70, 200)


class MadeUpRoom:
    """The first walker is selected, and a faultless patch is on them while they are there."""

    name = "made-up"

    def __init__(self, *walkers):
        self.walkers, self.time_s, self.passes = walkers, 0.0, []
        self.observer = RoomObserver(PeopleSettings(), Sight(self, self))
        self.identified = {}
        """By the time of each pass: the index of the walker who was identified, or None."""

    def detect(self, _, window):
        self.passes.append((self.time_s, window))
        boxes = (each.body(self.time_s) for each in self._present())
        return [Detection(box, 1.0) for box in boxes if box.share_inside(window) > 0.9]

    def describe(self, _, sighting):
        index = self._at(sighting.body)
        if index is None:
            return look(255)
        own = self.walkers[index].look
        return own(self.time_s) if own else look(index)

    def log_odds(self, known, vector):
        return 20 * (known @ vector - 0.34)

    def play(self, seconds, change=lambda _: {}):
        target = self.walkers[0]
        for _ in range(round(seconds * FPS)):
            frame = Frame(IMAGE, time_s := self.time_s)
            box = frame.to_fractions(target.body(time_s))
            told = {"state": State.LOST, "lock": Lock.LOST, "box": box}
            if target.there(time_s):
                told |= {"state": State.TRACKING, "lock": Lock.LOCKED, "confidence": 1.0}
                told |= {"body": box, "unbroken_s": 0.5}
            seen = Observation(0, time_s, 16 / 9, target_id=1, **told | change(time_s))
            if self.observer.schedule.is_due(seen, 0.005):
                found = self.observer.survey(frame, None, seen, False).identification
                on = self._at(frame.to_pixels(found.body)) if found and found.seen else None
                self.identified[time_s] = on
            self.time_s = round(time_s + 1 / FPS, 6)
        return self

    def between(self, start_s, end_s):
        return {each for at_s, each in self.identified.items() if start_s <= at_s < end_s}

    def _present(self):
        return [each for each in self.walkers if each.there(self.time_s)]

    def _at(self, box):
        fits = {
            index: each.body(self.time_s).overlap(box)
            for index, each in enumerate(self.walkers)
            if each.there(self.time_s)
        }
        return max((each for each in fits if fits[each] > 0.3), key=fits.get, default=None)
