"""One timed tracker on one recording; `track`, `eval` and the benchmarks all step this."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import cv2

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import WHOLE_FRAME, Box, checked_box
from edgetrack.core.target import Observation
from edgetrack.people.in_step import NO_NEWS, InStep
from edgetrack.people.observer import Survey
from edgetrack.tracking.base import Estimate, Tracker
from edgetrack.tracking.session import TargetSession


class Step(NamedTuple):
    frame: Frame
    """As the tracker saw it: at the size of the first frame."""
    estimate: Estimate
    ms: float
    """The tracker's own CPU time, so that a busy machine changes it little."""
    people_ms: float = 0.0
    """The people finder's."""


def resized(frame: Frame, size: tuple[int, int]) -> Frame:
    if (frame.width, frame.height) == size:
        return frame
    method = cv2.INTER_AREA if size[0] < frame.width else cv2.INTER_LINEAR
    image = cv2.resize(frame.image, size, interpolation=method).astype("uint8", copy=False)
    return Frame(image, frame.time_s, frame.number)


class ClipTracker:
    """Selects the box in the first frame that it is given, and tracks it through the rest.

    With no box it is idle until the tracker finds a target by itself. `views` are further pictures
    of the target, learned with the selection.
    """

    def __init__(
        self,
        tracker: Tracker,
        box: Box | None,
        views: Sequence[tuple[Frame, Box]] = (),
        people: InStep | None = None,
    ) -> None:
        cv2.setNumThreads(1)  # work on other threads would escape the clock
        self.tracker, self._box, self._views, self._people = tracker, box, views, people
        self._session = TargetSession(tracker, measures_scene=False)
        self._size: tuple[int, int] | None = None

    @property
    def started(self) -> bool:
        return self._session.target_id is not None

    def step(self, frame: Frame) -> Step:
        session, people = self._session, self._people
        survey = people.arrived(frame.time_s) if people else NO_NEWS
        began_s = time.thread_time()
        self._size = self._size or (frame.width, frame.height)
        frame = resized(frame, self._size)
        if self.started:
            observation = session.update(
                frame, people=survey.people, identification=survey.identification
            )
        else:
            observation = self._start(frame, survey)
        tracked_s = time.thread_time()
        if people and (session.takes_identifications or not self.started):
            people.offer(frame, observation)
        box, head = frame.to_pixels(observation.box or Box(0, 0, 0, 0)), observation.head
        estimate = Estimate(
            box, observation.confidence, observation.state, head=head and frame.to_pixels(head)
        )
        times_ms = 1000 * (tracked_s - began_s), 1000 * (time.thread_time() - tracked_s)
        return Step(frame, estimate, *times_ms)

    def _start(self, frame: Frame, survey: Survey) -> Observation:
        session = self._session
        if self._box is not None:
            box = frame.to_fractions(checked_box(self._box, frame.width, frame.height))
        elif found := session.find_target(frame, None, survey.people):
            box = found.intersection(WHOLE_FRAME)
        else:
            return session.update(frame)
        session.select(frame, box, 1)
        observation, people = session.selection(frame, box), self._people
        if people and self._views and session.takes_identifications:
            people.offer(frame, observation)  # so that there is a person to add them to
        for other, part in self._views:
            session.add_view(other, other.to_fractions(part))
            if people:
                people.observer.add_view(other, other.to_fractions(part))
        self._views = ()
        return observation
