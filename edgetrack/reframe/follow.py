"""The first pass as a whole: whom to follow, from the moment of the choice and back before it."""

import itertools
import os
import tempfile
from array import array
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.in_step import InStep
from edgetrack.reframe.footage import Footage
from edgetrack.reframe.span import Span, clock
from edgetrack.reframe.watch import COLUMNS, Watched, Watcher
from edgetrack.settings.framing import FramingSettings
from edgetrack.tracking.base import Tracker

BACKWARD_STEP_S = 0.06
"""Frames are kept this far apart to be followed backwards. Closer takes more time and disk."""
BACKWARD_PX = 1280 * 720
"""And at most this large. More finds smaller people, and takes more disk."""
ENTRANCE_S = 30.0
"""A saved target is followed back for this long from where they are first known."""
RETRY_S, TRIES = 0.2, 3
"""A detector misses someone in one frame now and then. Longer may take a passer-by."""
IN_SIGHT_S = 0.5
"""Someone counts as followed between two sightings that are no further apart."""
_QUALITY = [cv2.IMWRITE_JPEG_QUALITY, 85]


def _small(frame: Frame) -> Image:
    scale = min(1.0, (BACKWARD_PX / (frame.width * frame.height)) ** 0.5)
    return np.asarray(cv2.resize(frame.image, None, fx=scale, fy=scale), np.uint8)


class _Stack:
    """Frames in a file with no name, to be read from last to first with their times mirrored."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._ends, self._times_s = array("q", [0]), array("d")
        self.close = self._file.close

    def push(self, frame: Frame) -> None:
        if not self._times_s or frame.time_s - self._times_s[-1] >= BACKWARD_STEP_S:
            self._file.write(cv2.imencode(".jpg", _small(frame), _QUALITY)[1].data)
            self._ends.append(self._file.tell())
            self._times_s.append(frame.time_s)

    def back_from(self, last: Frame) -> Iterator[Frame]:
        self._file.flush()
        yield Frame(_small(last), 0.0)
        for number, index in enumerate(reversed(range(len(self._times_s))), 1):
            start, end = self._ends[index : index + 2]
            jpeg = np.frombuffer(os.pread(self._file.fileno(), end - start, start), np.uint8)
            image = np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR), np.uint8)
            yield Frame(image, last.time_s - self._times_s[index], number)


@dataclass(frozen=True)
class RecordingFollower:
    make_tracker: Callable[[], Tracker]
    people: Callable[[], InStep] | None
    framing: FramingSettings
    select: Callable[[Frame], Box | None] | None
    """Gives a box in fractions, or None if nobody is there. Without it, the finder picks."""
    at_s: float
    """When `select` applies."""
    wanted: Appearance | None = None
    """A saved target for the finder to pick."""

    def follow(self, footage: Footage, scratch: Path, on_frame: Callable[[], None]) -> Watched:
        """Frames before the selection wait in the folder `scratch`."""
        watched = self._both_ways(footage, scratch, on_frame)
        if self.wanted and watched.sightings:
            with suppress(InputError):  # nobody is there, so there is nothing to add
                watched.sightings = self._entrance(watched, footage, scratch) + watched.sightings
        return watched

    def _entrance(self, watched: Watched, footage: Footage, scratch: Path) -> "array[float]":
        """A saved target may be known only once they face the camera, so follow them back."""
        assert self.people
        first_s, observer = watched.sightings[0], self.people().observer
        head = Box(*watched.sightings[6:10])
        shots_s = (watched.times_s[each] for each in (0, *watched.cuts))
        start_s = max(first_s - ENTRANCE_S, *(each for each in shots_s if each <= first_s))
        back = replace(
            self,
            select=lambda frame: observer.body_at(frame, head.centre),
            at_s=first_s,
            wanted=None,
        )
        span = Span(start_s, min(first_s + RETRY_S * TRIES, footage.span.end_s))
        found = back._both_ways(Footage(footage.path, span, footage.rotate), scratch, lambda: None)
        return found.sightings_before(first_s)

    def _both_ways(self, footage: Footage, scratch: Path, on_frame: Callable[[], None]) -> Watched:
        # This one follows nobody, and only notes times and cuts.
        before = Watcher(self.make_tracker(), None, None, self.framing)
        with closing(footage.frames()) as frames, closing(_Stack(scratch)) as stack:
            chosen, box = self._choose(footage, frames, before, stack, on_frame)
            back = self._watch(stack.back_from(chosen), box) if chosen.number else Watched()
            after = self._watch(itertools.chain([chosen], frames), box, on_frame)
        earlier = np.asarray(back.sightings).reshape(-1, COLUMNS)[::-1].copy()
        earlier[:, 0] = chosen.time_s - earlier[:, 0]
        return Watched(
            before.watched.times_s[:-1] + after.times_s,
            before.watched.cuts + [chosen.number + each for each in after.cuts],
            array("d", earlier[earlier[:, 0] < chosen.time_s].tobytes()) + after.sightings,
        )

    def _choose(
        self,
        footage: Footage,
        frames: Iterator[Frame],
        before: Watcher,
        stack: _Stack,
        on_frame: Callable[[], None],
    ) -> tuple[Frame, Box | None]:
        """Reads up to the frame in which the subject is selected."""
        due_s, tries = self.at_s, 0
        for frame in frames:
            before.step(frame)
            if not Span(due_s).is_before(frame.time_s):
                if not self.select or (box := self.select(frame)):
                    return frame, box if self.select else None
                due_s, tries = frame.time_s + RETRY_S, tries + 1
                if tries == TRIES:
                    break
            stack.push(frame)
            on_frame()
        if not tries:
            raise InputError(f"{footage.path} has no picture at {clock(self.at_s)}")
        raise InputError(
            f"Nobody is there: {footage.path} shows no person at --point at {clock(self.at_s)}. "
            "Give --at for another moment, or --box to follow an object"
        )

    def _watch(
        self, frames: Iterator[Frame], box: Box | None, on_frame: Callable[[], None] = lambda: None
    ) -> Watched:
        watcher = Watcher(self.make_tracker(), box, self.people and self._finder, self.framing)
        for frame in frames:
            watcher.step(frame)
            on_frame()
        return watcher.watched

    def _finder(self) -> InStep:
        assert self.people
        people = self.people()
        if self.wanted:
            people.observer.want(self.wanted, "")
        return people


def followed_share(watched: Watched) -> float:
    """Of the time."""
    if not watched.sightings:
        return 0.0
    times_s = np.asarray(watched.times_s)
    near_s = max(IN_SIGHT_S, 2 * np.ptp(times_s) / len(times_s))
    gaps_s = np.diff(np.asarray(watched.sightings)[::COLUMNS])
    return float(gaps_s[gaps_s <= near_s].sum() / np.ptp(times_s)) if len(times_s) > 1 else 1.0
