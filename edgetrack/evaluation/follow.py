"""One timed tracker on one recording; `track`, `eval` and the benchmarks all step this."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import cv2

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.target import Person, State
from edgetrack.tracking.base import Estimate, Hints, Tracker
from edgetrack.tracking.session import JUMP_S


class Step(NamedTuple):
    frame: Frame
    """As the tracker saw it: at the size of the first frame."""
    estimate: Estimate
    ms: float
    """CPU time, so that a busy machine changes it little."""


def resized(frame: Frame, size: tuple[int, int]) -> Frame:
    if (frame.width, frame.height) == size:
        return frame
    method = cv2.INTER_AREA if size[0] < frame.width else cv2.INTER_LINEAR
    image = cv2.resize(frame.image, size, interpolation=method).astype("uint8", copy=False)
    return Frame(image, frame.time_s, frame.number)


class Follower:
    """Selects the box in the first frame that it is given, and tracks it through the rest."""

    def __init__(self, tracker: Tracker, box: Box) -> None:
        cv2.setNumThreads(1)  # work on other threads would escape the clock
        self.tracker, self._box = tracker, box
        self._size: tuple[int, int] | None = None
        self._time_s = 0.0

    def step(self, frame: Frame, people: Sequence[Person] = ()) -> Step:
        """`people` are fresh candidates, in fractions."""
        began_s = time.thread_time()
        if self._size is None:
            self._size = frame.width, frame.height
            box = checked_box(self._box, *self._size)
            self.tracker.select(frame, box)
            estimate = Estimate(box, 1.0, State.TRACKING)
        else:
            frame = resized(frame, self._size)
            jumped = frame.time_s - self._time_s > JUMP_S
            seen = [person.scaled(*self._size) for person in people]
            estimate = self.tracker.update(frame, Hints(people=seen, jumped=jumped))
        self._time_s = frame.time_s
        return Step(frame, estimate, (time.thread_time() - began_s) * 1000)
