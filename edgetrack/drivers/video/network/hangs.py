"""Remembers, beyond the life of a process, which video hardware has hung or crashed one."""

import logging
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)
KINDS = ("vaapi", "cuda", "drm", "qsv", "v4l2m2m")
_inside: bytearray | mmap.mmap = bytearray(len(KINDS))
"""Set while a call is inside that hardware, so it stays set if the call never returns."""


def share(descriptor: int) -> None:
    """Keep the marks in this memory file, which each capture process is handed in turn."""
    global _inside
    os.ftruncate(descriptor, len(KINDS))
    _inside = mmap.mmap(descriptor, len(KINDS))
    for kind in filter(has_hung, KINDS):
        log.warning("the %s decoder has hung, and is not used until the service restarts", kind)


def has_hung(kind: str) -> bool:
    return bool(_inside[KINDS.index(kind)])


@contextmanager
def inside(kind: str) -> Iterator[None]:
    _inside[KINDS.index(kind)] = 1
    try:
        yield
    finally:
        _inside[KINDS.index(kind)] = 0
