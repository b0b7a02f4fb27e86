"""One timed tracker on one recording; `track`, `eval` and the benchmarks all step this."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import cv2

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.target import Person, State
from edgetrack.tracking.base import Estimate, Hints, SelfStarting, Tracker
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
    """Selects the box in the first frame that it is given, and tracks it through the rest.

    With no box it is idle until the tracker finds a target by itself. `views` are further looks
    of the target, learned with the selection.
    """

    def __init__(
        self, tracker: Tracker, box: Box | None, views: Sequence[tuple[Frame, Box]] = ()
    ) -> None:
        cv2.setNumThreads(1)  # work on other threads would escape the clock
        self.tracker, self._box, self._views = tracker, box, views
        self.started = False
        self._size: tuple[int, int] | None = None
        self._time_s = 0.0

    def step(self, frame: Frame, people: Sequence[Person] = ()) -> Step:
        """`people` are fresh candidates, in fractions."""
        began_s = time.thread_time()
        self._size = self._size or (frame.width, frame.height)
        frame = resized(frame, self._size)
        seen = [person.scaled(*self._size) for person in people]
        if self.started:
            jumped = frame.time_s - self._time_s > JUMP_S
            estimate = self.tracker.update(frame, Hints(people=seen, jumped=jumped))
        else:
            estimate = self._start(frame, seen)
        self._time_s = frame.time_s
        return Step(frame, estimate, (time.thread_time() - began_s) * 1000)

    def _start(self, frame: Frame, people: Sequence[Person]) -> Estimate:
        box, size = self._box, (frame.width, frame.height)
        if box is None and isinstance(self.tracker, SelfStarting):
            box = self.tracker.look(frame, Hints(people=people))
        if box is None:
            return Estimate(Box(0, 0, 0, 0), 0.0, State.IDLE)
        box = checked_box(box, *size)
        self.tracker.select(frame, box)
        for other, part in self._views:
            shown = resized(other, size)
            self.tracker.add_view(shown, shown.to_pixels(other.to_fractions(part)))
        self.started, self._views = True, ()
        return Estimate(box, 1.0, State.TRACKING)
