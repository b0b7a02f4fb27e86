"""Frames in shared memory: one writer, any number of readers, and nobody waits for anybody.

1. The writer locks a slot that is neither the newest nor held by a reader, clears its frame
   number, writes the pixels, then the header, and unlocks it.
2. A reader picks a slot by its header, takes a shared lock, reads the header again and uses the
   pixels in place until it unlocks.

The locks are the kernel's and are only ever tried. They order memory on any processor, and they
vanish with a process that dies. A writer that dies half way leaves a slot with no number. The
memory has no name, so it is freed with its last user and nothing can be left in /dev/shm.
"""

import contextlib
import fcntl
import math
import mmap
import os
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from edgetrack.core.frame import Frame, Image

_LAYOUT = struct.Struct("qq")  # slots, bytes a slot
_HEADER = struct.Struct("qdqqqqq")
_NUMBER = struct.Struct("q")  # with which a header begins
_LOCK = struct.Struct("hhqqi4x")  # struct flock


class Header(NamedTuple):
    number: int
    """From 1; 0 marks a slot that holds no frame."""
    time_s: float
    height: int
    width: int
    channels: int
    repeat: int
    """1 when the picture is identical to the one before."""
    left_out: int
    """How many frames just before this one were left out on purpose."""


def _pages(size: int) -> int:
    return -(-size // mmap.PAGESIZE) * mmap.PAGESIZE


def _pixels_offset(slots: int) -> int:
    return _pages(_LAYOUT.size + slots * _HEADER.size)


def create_ring(slots: int, slot_bytes: int) -> int:
    """A descriptor to hand to `Ring`. Only the pages that get written take up memory."""
    descriptor = os.memfd_create("edgetrack-ring")
    os.ftruncate(descriptor, _pixels_offset(slots) + slots * _pages(slot_bytes))
    os.pwrite(descriptor, _LAYOUT.pack(slots, _pages(slot_bytes)), 0)
    return descriptor


class Ring:
    """One reader's or the writer's handle, for one thread and one slot at a time."""

    def __init__(self, descriptor: int) -> None:
        # Locks belong to an open file, and an inherited descriptor shares its parent's.
        self._file = open(f"/proc/self/fd/{descriptor}", "r+b", buffering=0)  # noqa: SIM115, PTH123
        self._memory = mmap.mmap(self._file.fileno(), 0)
        self._slots, self._slot_bytes = _LAYOUT.unpack_from(self._memory)
        self._number_column = struct.Struct(f"q{_HEADER.size - _NUMBER.size}x" * self._slots)
        self._claimed: int | None = None

    def headers(self) -> list[Header]:
        """What the slots hold, oldest first. Read without locks, so only a guide to `read`."""
        filled = (self._header(slot) for slot, number in enumerate(self._numbers()) if number)
        return sorted(header for header in filled if header.number)

    def newest_number(self) -> int:
        return max(self._numbers())

    def canvas(self, width: int, height: int) -> Image | None:
        """The pixels of the slot that the next `write` takes, so that it need not copy them."""
        return self._claim((height, width, 3), keep_old=False)

    def write(
        self, frame: Frame, *, repeat: bool = False, left_out: int = 0, keep_old: bool = False
    ) -> bool:
        """False if readers hold every slot.

        The same few slots are reused, to touch little memory, unless `keep_old` asks for the
        oldest one to go first.
        """
        image = frame.image
        pixels = self._claim(image.shape, keep_old=keep_old)
        if pixels is None or (slot := self._claimed) is None:
            return False
        try:
            np.copyto(pixels, image)  # which does nothing if they are the same memory
            height, width, channels = image.shape
            header = Header(0, frame.time_s, height, width, channels, repeat, left_out)
            _HEADER.pack_into(self._memory, self._header_offset(slot), *header)
            _NUMBER.pack_into(self._memory, self._header_offset(slot), frame.number)
        finally:
            self._claimed = None
            self._lock(slot, fcntl.F_UNLCK)
        return True

    @contextlib.contextmanager
    def read(self, wanted: Callable[[int], bool]) -> Iterator[tuple[Frame, Header] | None]:
        """The newest frame whose number is wanted; its pixels are valid inside the block."""
        for _ in range(3):  # the writer may reuse a slot between the look and the lock
            numbers = enumerate(self._numbers())
            number, slot = max(((n, s) for s, n in numbers if n and wanted(n)), default=(0, 0))
            if not number:
                break
            if not self._lock(slot, fcntl.F_RDLCK):
                continue
            try:
                header = self._header(slot)
                if header.number and wanted(header.number):
                    image = self._pixels(slot, (header.height, header.width, header.channels))
                    yield Frame(image, header.time_s, header.number), header
                    return
            finally:
                self._lock(slot, fcntl.F_UNLCK)
        yield None

    def _claim(self, shape: tuple[int, ...], *, keep_old: bool) -> Image | None:
        if math.prod(shape) > self._slot_bytes:
            raise ValueError(f"a frame of {math.prod(shape)} bytes does not fit the ring")
        if self._claimed is None:
            numbers = self._numbers()
            newest, slots = max(numbers), range(self._slots)
            order = sorted(slots, key=numbers.__getitem__) if keep_old else slots
            spare = (slot for slot in order if not newest or numbers[slot] != newest)
            self._claimed = next((slot for slot in spare if self._lock(slot, fcntl.F_WRLCK)), None)
            if self._claimed is None:
                return None
            _NUMBER.pack_into(self._memory, self._header_offset(self._claimed), 0)
        return self._pixels(self._claimed, shape)

    def _numbers(self) -> tuple[int, ...]:
        return self._number_column.unpack_from(self._memory, _LAYOUT.size)

    def _header(self, slot: int) -> Header:
        return Header(*_HEADER.unpack_from(self._memory, self._header_offset(slot)))

    @staticmethod
    def _header_offset(slot: int) -> int:
        return _LAYOUT.size + slot * _HEADER.size

    def _pixels(self, slot: int, shape: tuple[int, ...]) -> Image:
        offset = _pixels_offset(self._slots) + slot * self._slot_bytes
        return np.ndarray(shape, np.uint8, self._memory, offset)

    def _lock(self, slot: int, kind: int) -> bool:
        try:
            fcntl.fcntl(self._file, fcntl.F_OFD_SETLK, _LOCK.pack(kind, os.SEEK_SET, slot, 1, 0))
        except BlockingIOError:
            return False
        return True
