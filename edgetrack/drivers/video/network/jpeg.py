"""Cuts JPEG pictures out of a byte stream by their own markers.

Cameras get multipart boundaries and lengths wrong in many ways, and waiting for the next boundary
costs a frame of delay. A picture's end marker has neither fault.
"""

import re
from typing import NamedTuple

MAX_JPEG_BYTES = 32 << 20
"""Above any 4K picture; bounds the memory that a stream without end markers can take."""

_START = b"\xff\xd8\xff"
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # not stuffing, a restart or padding
_SOI, _EOI = 0xD8, 0xD9
_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


class Jpeg(NamedTuple):
    data: bytes
    width: int
    height: int


class JpegSplitter:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self._at = 0  # how far the picture at the buffer's start is parsed; 0 between pictures
        self._size: tuple[int, int] | None = None

    def feed(self, data: bytes) -> list[Jpeg]:
        """The pictures that these bytes complete. One that breaks off is dropped."""
        buffer, found = self._buffer, []
        buffer += data
        while self._at or self._find_start():
            marker = _MARKER.search(buffer, self._at)
            if marker is None:
                self._at = max(self._at, len(buffer) - 1)
                break
            kind, end = buffer[marker.end() - 1], marker.end()
            if kind in (_SOI, _EOI):
                if kind == _EOI and self._size:
                    found.append(Jpeg(bytes(buffer[:end]), *self._size))
                del buffer[: end if kind == _EOI else marker.start()]
                self._at = 0
            elif len(buffer) < end + (7 if kind in _FRAME_HEADERS else 2):
                break
            else:
                if kind in _FRAME_HEADERS and self._size is None:
                    self._size = self._word(end + 5), self._word(end + 3)
                self._at = end + self._word(end)  # over the segment and any thumbnail in it
        if len(buffer) > MAX_JPEG_BYTES:
            buffer.clear()
            self._at = 0
        return found

    def _word(self, at: int) -> int:
        return int.from_bytes(self._buffer[at : at + 2])

    def _find_start(self) -> bool:
        start = self._buffer.find(_START)
        del self._buffer[: start if start >= 0 else -2]
        if start >= 0:
            self._at, self._size = 2, None
        return start >= 0
