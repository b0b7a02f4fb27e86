"""The first pass over a recording: where the subject is, and where the recording cuts."""

from array import array
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import cv2

from edgetrack.control.framing.composition import Kind, framed
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.people.in_step import NO_NEWS, InStep
from edgetrack.people.observer import Survey
from edgetrack.settings.framing import FramingSettings
from edgetrack.tracking.base import Tracker
from edgetrack.tracking.session import TargetSession

KINDS: tuple[Kind, ...] = ("box", "person", "group")
COLUMNS = 11
SHORTEST_STEP_S = 0.03
"""Frames that come sooner are not tracked, which halves the work at 50 and 60 fps."""
CUTAWAY_S = 4.0
"""A shorter shot between two cuts is left as it is, unless it shows someone who was asked for.
Shorter zooms in on a listener; longer also leaves a speaker's shots alone."""
HINDSIGHT = 50
"""So many detector passes before a pick are kept, to frame the person from their entrance."""


@dataclass
class Watched:
    """All that is kept of a recording: some 90 bytes a frame."""

    times_s: "array[float]" = field(default_factory=lambda: array("d"))
    """Of every frame."""
    cuts: list[int] = field(default_factory=list)
    """The frames that begin a new shot."""
    sightings: "array[float]" = field(default_factory=lambda: array("d"))
    """COLUMNS numbers each: the time, the index in KINDS, the box to show, the part of it that must
    never be cut off, and the way that they face. Boxes are in fractions of the frame."""

    def add(self, observation: Observation, framing: FramingSettings) -> None:
        if self.sightings and observation.time_s <= self.sightings[-COLUMNS]:
            return
        if shot := framed(observation, framing):
            vital = observation.head if shot.kind == "person" and observation.head else shot.box
            self.sightings.extend((observation.time_s, KINDS.index(shot.kind), *shot.box, *vital))
            self.sightings.append(observation.facing * (shot.kind == "person"))

    def sightings_before(self, time_s: float) -> "array[float]":
        return self.sightings[: COLUMNS * bisect_left(self.sightings[::COLUMNS], time_s)]

    def forget_cutaway(self) -> None:
        """Drops the sightings in the shot that has just ended, if it was one."""
        cuts_s = [self.times_s[each] for each in self.cuts[-2:]]
        if len(cuts_s) == 2 and cuts_s[1] - cuts_s[0] < CUTAWAY_S:
            self.sightings = self.sightings_before(cuts_s[0])


def _cut_frame(frames: list[Frame]) -> int:
    """The index of the frame that differs most from the one before it."""
    changes = [cv2.norm(a.image, b.image, cv2.NORM_L1) for a, b in pairwise(frames)]
    return 1 + changes.index(max(changes))


class Watcher:
    """Follows `selection`, a box in fractions of the first frame, or else whom the finder picks."""

    def __init__(
        self,
        tracker: Tracker,
        selection: Box | None,
        people: Callable[[], InStep] | None,
        framing: FramingSettings,
    ) -> None:
        self.watched = Watched()
        self._session = TargetSession(tracker)
        self._selection, self._framing = selection, framing
        self._make_people = people
        self._people = self._fresh_people()
        self._looked_at: Frame | None = None
        self._passes: deque[tuple[float, Survey]] = deque(maxlen=HINDSIGHT)
        self._since_tracked: list[Frame] = []
        """The last frame that was tracked, and those that came too soon after it."""
        self._picks, self._picked_unasked = 0, False

    def step(self, frame: Frame) -> None:
        self.watched.times_s.append(frame.time_s)
        recent = self._since_tracked
        recent.append(frame)
        if len(recent) == 1 and self._selection:
            self._session.select(frame, self._selection, 1)
            observation = self._session.selection(frame, self._selection)
        elif len(recent) == 1 or frame.time_s - recent[0].time_s >= SHORTEST_STEP_S:
            observation = self._track(frame)
        else:
            return
        self._since_tracked = [frame]
        if observation.scene.cuts > len(self.watched.cuts):
            self.watched.cuts.append(len(self.watched.times_s) - len(recent) + _cut_frame(recent))
            if self._picked_unasked:
                self.watched.forget_cutaway()
            if self._selection is None:
                self._session.release()
                self._people = self._fresh_people()
                self._passes.clear()
                return
        self.watched.add(observation, self._framing)
        may_start = self._selection is None
        if self._people and self._people.offer(frame, observation, may_start=may_start):
            self._looked_at = frame

    def _fresh_people(self) -> InStep | None:
        if self._make_people is None:
            return None
        people = self._make_people()
        people.observer.grouping = self._framing.subjects == "group"
        return people

    def _track(self, frame: Frame) -> Observation:
        survey = self._people.arrived(frame.time_s) if self._people else NO_NEWS
        if survey is not NO_NEWS and self._looked_at:
            self._passes.append((self._looked_at.time_s, survey))
            if survey.pick:
                self._picks, self._picked_unasked = self._picks + 1, survey.pick.reason == "auto"
                self._session.select(self._looked_at, survey.pick.box, self._picks)
                for observation in self._earlier(self._looked_at, survey.pick.box):
                    self.watched.add(observation, self._framing)
        return self._session.update(
            frame,
            people=survey.people,
            identification=survey.identification,
            group=survey.group,
        )

    def _earlier(self, frame: Frame, body: Box) -> Iterator[Observation]:
        """The finder's sightings of the person that it has just picked."""
        listed = self._passes[-1][1].people
        picked = {each.id for each in listed if each.body.overlap(body) > 0.99}
        blank = Observation(0, 0.0, frame.width / frame.height, State.TRACKING)
        for time_s, survey in self._passes:
            for each in survey.people:
                if each.id in picked:
                    yield replace(blank, time_s=time_s, box=each.body, head=each.head)
