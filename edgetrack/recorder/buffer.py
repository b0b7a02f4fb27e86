"""The supervisor's memory of the last minutes. It outlives the workers, and is never written."""

import io
import pickle
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from edgetrack.core.target import Observation
from edgetrack.recorder.tape import Checkpoint, Taped

KEPT_S = 300.0
"""Long enough to walk to the desk and ask for a report after a fault."""
MAX_CALL_BYTES = 4 << 20
MAX_PICTURE_BYTES = 24 << 20


@dataclass
class Segment:
    """A checkpoint and the calls that came after it, with none missing."""

    checkpoint: Checkpoint
    """With its state deflated."""
    continues: bool
    """No call is missing between the segment before and this one."""
    batches: list[tuple[float, bytes]] = field(default_factory=list)
    """Unix time, and the next part of one deflated stream."""

    def calls(self) -> Iterator[tuple[float, Any]]:
        inflater = zlib.decompressobj()
        for unix_s, deflated in self.batches:
            data = inflater.decompress(deflated)
            stream = io.BytesIO(data)
            while stream.tell() < len(data):
                yield unix_s, pickle.load(stream)


class CallBuffer:
    """Forgets a whole segment at a time, so that what is left starts at a checkpoint."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._segments: deque[tuple[float, Segment]] = deque()
        self._deflater = zlib.compressobj()
        self._next: int | None = None
        self._bytes = 0

    def take(self, taped: Taped) -> None:
        unbroken = taped.number == self._next
        if taped.before is not None:
            made_with, state = taped.before.made_with, taped.before.state
            checkpoint = Checkpoint(made_with, state and zlib.compress(state, 1))
            segment = Segment(checkpoint, unbroken and state is not None)
            self._segments.append((self._clock(), segment))
            self._deflater = zlib.compressobj(1)
            self._bytes += _size(segment)
        elif not unbroken:
            self._next = None  # nothing can be replayed until the next checkpoint
            return
        self._next = taped.number + 1
        deflated = self._deflater.compress(taped.calls) + self._deflater.flush(zlib.Z_SYNC_FLUSH)
        self._segments[-1][1].batches.append((taped.unix_s, deflated))
        self._bytes += len(deflated)
        while len(self._segments) > 1 and (
            self._bytes > MAX_CALL_BYTES or self._clock() - self._segments[1][0] > KEPT_S
        ):
            self._bytes -= _size(self._segments.popleft()[1])

    def segments(self) -> list[Segment]:
        return [Segment(s.checkpoint, s.continues, list(s.batches)) for _, s in self._segments]


def _size(segment: Segment) -> int:
    checkpoint = len(segment.checkpoint.made_with) + len(segment.checkpoint.state or b"")
    return checkpoint + sum(len(deflated) for _, deflated in segment.batches)


@dataclass(frozen=True, slots=True)
class RecordedPicture:
    unix_s: float
    observation: Observation
    jpeg: bytes


class PictureBuffer:
    def __init__(self) -> None:
        self.pictures: deque[RecordedPicture] = deque()
        self._bytes = 0

    def take(self, picture: RecordedPicture) -> None:
        self.pictures.append(picture)
        self._bytes += len(picture.jpeg)
        while self.pictures and (
            self._bytes > MAX_PICTURE_BYTES
            or picture.observation.time_s - self.pictures[0].observation.time_s > KEPT_S
        ):
            self._bytes -= len(self.pictures.popleft().jpeg)

    def clear(self) -> None:
        self.pictures.clear()
        self._bytes = 0
