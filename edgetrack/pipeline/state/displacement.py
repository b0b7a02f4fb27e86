"""Remembers across restarts whether following, and not a hand, left the camera where it is."""

from pathlib import Path

from edgetrack.core import storage
from edgetrack.core.errors import InputError

FILE_NAME = "camera.json"
_KIND, _VERSION = "camera", 1


def load_displaced(folder: Path) -> bool:
    """With no sound file, the shot may be someone's own, and is left alone."""
    try:
        return storage.load(folder / FILE_NAME, _KIND, _VERSION).get("left_by_following") is True
    except InputError:
        return False


def save_displaced(folder: Path, displaced: bool) -> None:
    storage.save(folder / FILE_NAME, _KIND, _VERSION, {"left_by_following": displaced})
