"""The memory that some processes would take on a box of their own."""

import mmap
from pathlib import Path

import numpy as np

_PRESENT = 1 << 63
_OF_A_FILE = 1 << 61


def _rollup_mb(pid, *keys):
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()[1:]
    return sum(int(line.split()[1]) for line in lines if line.split(":")[0] in keys) * 1024 / 1e6


def library_pages(pid):
    """The file and the place in it of each page that the process has in use."""
    pages = set()
    with Path(f"/proc/{pid}/pagemap").open("rb", buffering=0) as table:
        for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
            span, _, offset, _, inode, *path = line.split()
            if inode != "0" and not path[0].startswith("/memfd:"):
                first, end = (int(each, 16) // mmap.PAGESIZE for each in span.split("-"))
                table.seek(8 * first)
                flags = np.frombuffer(table.read(8 * (end - first)), np.uint64)
                used = np.flatnonzero(flags & _PRESENT * (flags & _OF_A_FILE > 0).astype(np.uint64))
                places = used + int(offset, 16) // mmap.PAGESIZE
                pages.update((path[0], place) for place in places.tolist())
    return pages


def pss_mb(pids):
    """By kind. The kernel's own figure falls when any other program uses the same libraries."""
    return {
        "own": sum(_rollup_mb(pid, "Pss_Anon") for pid in pids),
        "frames": sum(_rollup_mb(pid, "Pss_Shmem") for pid in pids),
        "libraries": len(set().union(*map(library_pages, pids))) * mmap.PAGESIZE / 1e6,
    }
