"""Keeps a second daemon out of a state folder, where each would overwrite the other's files."""

import contextlib
import fcntl
import os
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.storage import write_whole

NOTE_NAME = ".daemon"
"""Only names the holder. The lock is on the folder, so it also works on a full disk."""


def _lock(folder: Path) -> int:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def _named(folder: Path) -> str:
    with contextlib.suppress(OSError, ValueError):
        return (folder / NOTE_NAME).read_text().strip()
    return "another daemon"


def holder(folder: Path) -> str | None:
    """The daemon that runs on this folder, in words."""
    try:
        os.close(_lock(folder))
    except BlockingIOError:
        return _named(folder)
    except OSError:
        pass
    return None


def claim(folder: Path, device_id: str, config: Path) -> None:
    """For the life of this process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _lock(folder)
    except BlockingIOError:
        raise EdgetrackError(
            f"state_dir {folder} is in use by {_named(folder)}; give each daemon its own state_dir"
        ) from None
    except OSError:
        return  # nothing can be stored there, which the first write reports
    note = f"the daemon {device_id!r} ({config.absolute()}, process {os.getpid()})\n"
    with contextlib.suppress(EdgetrackError):
        write_whole(folder / NOTE_NAME, note.encode(errors="replace"))
