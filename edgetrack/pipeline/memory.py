"""Gives back the memory that a process needed only to start."""

import contextlib
import ctypes
import gc
import mmap
import re
from collections.abc import Iterator
from pathlib import Path

_LIBC = ctypes.CDLL(None)
_MAPPING = re.compile(rb"^(?=[0-9a-f]+-)", re.MULTILINE)
_READ_ONLY_LIBRARY = re.compile(rb"(\w+)-(\w+) r-[x-]p .*/.*\.so[.\d]*\n")
_WRITTEN_TO = re.compile(rb"^(?:Anonymous|Swap): +[1-9]", re.MULTILINE)


def trim_heap() -> None:
    with contextlib.suppress(AttributeError):  # only glibc has it
        _LIBC.malloc_trim(0)


def _unchanged_libraries() -> Iterator[tuple[int, int]]:
    """Address ranges that hold just what their file does, unlike those the loader has patched."""
    for mapping in _MAPPING.split(Path("/proc/self/smaps").read_bytes()):
        if (found := _READ_ONLY_LIBRARY.match(mapping)) and not _WRITTEN_TO.search(mapping):
            yield int(found[1], 16), int(found[2], 16)


def shed_start_up_memory() -> None:
    """Most of it is code that runs once, such as LLVM's. What runs again is mapped again."""
    gc.collect()
    gc.freeze()  # a full collection over all that was imported would take longer than a frame
    with contextlib.suppress(OSError):
        for first, end in _unchanged_libraries():
            _LIBC.madvise(ctypes.c_void_p(first), ctypes.c_size_t(end - first), mmap.MADV_DONTNEED)
    trim_heap()
