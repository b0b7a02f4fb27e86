"""Where the virtual camera has lately been, in a form that other processes can read."""

import os
import struct
import zlib
from bisect import bisect_right
from collections import deque

from edgetrack.drivers.ptz.digital.optics import Place

DELAY_S = 0.03
"""A frame is cut where the camera was this long before it arrived, which is known by then."""
KEPT = 100
_SPACING_S = 0.005
_SAMPLE, _CHECK = struct.Struct("dddd"), struct.Struct("II")  # length, CRC


class Course:
    def __init__(self) -> None:
        self._samples: deque[tuple[float, ...]] = deque(maxlen=KEPT)

    @property
    def latest(self) -> Place:
        return Place(*self._samples[-1][1:]) if self._samples else Place()

    def add(self, time_s: float, place: Place) -> None:
        if not self._samples or time_s - self._samples[-1][0] >= _SPACING_S:
            self._samples.append((time_s, *place))

    def for_frame(self, arrival_s: float) -> Place:
        time_s, samples = arrival_s - DELAY_S, self._samples
        index = bisect_right(samples, time_s, key=lambda sample: sample[0])
        if index == len(samples):
            return self.latest
        before, after = samples[max(index - 1, 0)], samples[index]
        share = (time_s - before[0]) / (after[0] - before[0]) if index else 0.0
        return Place(*(a + share * (b - a) for a, b in zip(before[1:], after[1:], strict=True)))

    def write(self, descriptor: int) -> None:
        data = b"".join(_SAMPLE.pack(*each) for each in self._samples)
        os.pwrite(descriptor, _CHECK.pack(len(data), zlib.crc32(data)) + data, 0)

    def read(self, descriptor: int) -> None:
        """Nobody waits for a lock: a reading that a write has torn is dropped."""
        for _ in range(3):
            content = os.pread(descriptor, _CHECK.size + KEPT * _SAMPLE.size, 0)
            length, check = _CHECK.unpack_from(content.ljust(_CHECK.size, b"\0"))
            data = content[_CHECK.size :][:length]
            if len(data) == length and zlib.crc32(data) == check:
                self._samples = deque(_SAMPLE.iter_unpack(data), KEPT)
                return
