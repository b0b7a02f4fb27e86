"""The first pass as a whole: whom to follow, from the moment of the choice and back before it."""

import itertools
import os
import tempfile
from array import array
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.people.in_step import InStep
from edgetrack.reframe.footage import Footage
from edgetrack.reframe.span import Span, clock
from edgetrack.reframe.watch import Watched, Watcher
from edgetrack.settings.framing import FramingSettings
from edgetrack.tracking.base import Tracker

BACKWARD_STEP_S = 0.06
"""Frames are kept this far apart to be followed backwards. Closer takes more time and disk."""
IN_SIGHT_S = 0.5
"""Someone counts as followed between two sightings that are no further apart."""
_QUALITY = [cv2.IMWRITE_JPEG_QUALITY, 85]


class _Stack:
    """Frames in a file with no name, to be read from last to first with their times mirrored."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._ends, self._times_s = array("q", [0]), array("d")
        self.close = self._file.close

    def push(self, frame: Frame) -> None:
        if not self._times_s or frame.time_s - self._times_s[-1] >= BACKWARD_STEP_S:
            self._file.write(cv2.imencode(".jpg", frame.image, _QUALITY)[1].data)
            self._ends.append(self._file.tell())
            self._times_s.append(frame.time_s)

    def back_from(self, last: Frame) -> Iterator[Frame]:
        self._file.flush()
        yield Frame(last.image, 0.0)
        for number, index in enumerate(reversed(range(len(self._times_s))), 1):
            start, end = self._ends[index : index + 2]
            jpeg = np.frombuffer(os.pread(self._file.fileno(), end - start, start), np.uint8)
            image = np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR), np.uint8)
            yield Frame(image, last.time_s - self._times_s[index], number)


@dataclass(frozen=True)
class Follower:
    make_tracker: Callable[[], Tracker]
    people: Callable[[], InStep] | None
    framing: FramingSettings
    select: Callable[[Frame, tuple[int, int]], Box] | None
    """From a frame and the recording's size to a box in fractions. With none, the finder picks."""
    at_s: float
    """When `select` applies."""

    def follow(self, footage: Footage, scratch: Path, on_frame: Callable[[], None]) -> Watched:
        """Frames before the selection wait in the folder `scratch`."""
        # This one follows nobody, and only notes times and cuts.
        before = Watcher(self.make_tracker(), None, None, self.framing)
        with closing(footage.frames()) as frames, closing(_Stack(scratch)) as stack:
            for chosen in frames:
                before.step(chosen)
                if not Span(self.at_s).is_before(chosen.time_s):
                    break
                stack.push(chosen)
                on_frame()
            else:
                raise InputError(f"{footage.path} has no picture at {clock(self.at_s)}")
            box = self.select(chosen, footage.size_px) if self.select else None
            back = self._watch(stack.back_from(chosen), box) if chosen.number else Watched()
            after = self._watch(itertools.chain([chosen], frames), box, on_frame)
        earlier = np.asarray(back.sightings).reshape(-1, 10)[::-1].copy()
        earlier[:, 0] = chosen.time_s - earlier[:, 0]
        return Watched(
            before.watched.times_s[:-1] + after.times_s,
            before.watched.cuts + [chosen.number + each for each in after.cuts],
            array("d", earlier[earlier[:, 0] < chosen.time_s].tobytes()) + after.sightings,
        )

    def _watch(
        self, frames: Iterator[Frame], box: Box | None, on_frame: Callable[[], None] = lambda: None
    ) -> Watched:
        watcher = Watcher(self.make_tracker(), box, self.people, self.framing)
        for frame in frames:
            watcher.step(frame)
            on_frame()
        return watcher.watched


def followed_share(watched: Watched) -> float:
    """Of the time."""
    if not watched.sightings:
        return 0.0
    times_s = np.asarray(watched.times_s)
    near_s = max(IN_SIGHT_S, 2 * np.ptp(times_s) / len(times_s))
    gaps_s = np.diff(np.asarray(watched.sightings)[::10])
    return float(gaps_s[gaps_s <= near_s].sum() / np.ptp(times_s)) if len(times_s) > 1 else 1.0
