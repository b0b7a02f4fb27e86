"""The wanted part of a recording, read once for each pass."""

import math
import os
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.drivers.video.file import probe
from edgetrack.drivers.video.recording import Recording, Timed
from edgetrack.drivers.video.timeline import Part
from edgetrack.reframe.span import Span, clock

DECODER_THREADS = min(4, len(os.sched_getaffinity(0)) + 1)
"""More hold more frames in memory, and the other work could not keep up with them."""
FRAMES_AHEAD = 8
"""More keep a second core busy through a longer pass of the networks, and take more memory."""
HELD_S = 0.25
"""If the span's first frame comes later than this, the one that is still showing opens the shot."""


def _from(span: Span, recording: Recording) -> Iterator[Timed]:
    showing = None
    for frame, time_s in recording.frames(span.start_s):
        if span.is_before(time_s):
            showing = frame
            continue
        if showing and time_s > span.start_s + HELD_S:
            yield showing, span.start_s
        showing = None
        yield frame, time_s


class Footage:
    def __init__(self, path: Path, span: Span, rotate: int = 0) -> None:
        self.path, self.span, self.rotate = path, span, rotate
        width, height, self.fps, self.stated_frames = probe(path, rotate=rotate)
        self.size_px = (width, height)
        # What a reading shows:
        self.first_s = self.last_s = math.nan
        self.parts: list[Part] = []
        self.ran_out = False
        """The recording ended before the span did."""

    @property
    def expected_frames(self) -> int | None:
        frames = min(self.stated_frames, self.span.end_s * self.fps) - self.span.start_s * self.fps
        return round(frames) if frames > 0 else None

    def frames(self) -> Generator[Frame, None, None]:
        """Numbered from the start of the span. They are decoded while the networks run."""
        with closing(self._open()) as recording, ThreadPoolExecutor(1) as reader:
            timed = enumerate(self._within(recording))
            frames = (Frame(recording.image(each), s, number) for number, (each, s) in timed)
            coming = deque(reader.submit(next, frames, None) for _ in range(FRAMES_AHEAD))
            while frame := coming.popleft().result():
                coming.append(reader.submit(next, frames, None))
                yield frame

    def planar(self) -> Generator[Timed, None, None]:
        with closing(self._open()) as recording:
            for frame, time_s in self._within(recording):
                yield recording.planar(frame), time_s

    def _open(self) -> Recording:
        return Recording(self.path, self.rotate, threads=DECODER_THREADS)

    def _within(self, recording: Recording) -> Generator[Timed, None, None]:
        span, found = self.span, False
        self.parts = self.parts or recording.timeline.parts
        for frame, time_s in _from(span, recording):
            if span.is_past(time_s):
                break
            self.first_s, self.last_s, found = self.first_s if found else time_s, time_s, True
            yield frame, time_s
        else:
            self.ran_out = True
        if not found:
            until = "on" if self.ran_out else f"to {clock(span.end_s)}"
            raise InputError(f"{self.path} has no picture from {clock(span.start_s)} {until}")
