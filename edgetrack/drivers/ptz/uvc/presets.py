"""V4L2 has no presets, so the positions are kept on this box."""

from pathlib import Path

from edgetrack.core import storage
from edgetrack.core.errors import InputError

_KIND, _VERSION = "ptz-presets", 1
_AXES = ("pan", "tilt", "zoom")


class Presets:
    """The file is read at each use, since `edgetrack ptz` writes it too. Without one, memory."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stored: dict[str, dict[str, int]] = {}

    def _load(self) -> dict[str, dict[str, int]]:
        if self._path is None:
            return self._stored
        try:
            self._path.stat()
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
        stored = storage.load(self._path, _KIND, _VERSION).get("presets")
        if not isinstance(stored, dict) or not all(
            isinstance(place, dict) and all(type(value) is int for value in place.values())
            for place in stored.values()
        ):
            raise InputError(f"{self._path} is damaged; remove it and save the presets again")
        return stored

    def get(self, number: int) -> dict[int, int]:
        place = self._load().get(str(number))
        if place is None:
            raise InputError(f"preset {number} has not been saved")
        return {axis: place[name] for axis, name in enumerate(_AXES) if name in place}

    def put(self, number: int, positions: dict[int, int] | None) -> None:
        """None clears it."""
        stored = self._load()
        stored.pop(str(number), None)
        if positions is not None:
            stored[str(number)] = {_AXES[axis]: value for axis, value in positions.items()}
        if self._path is not None:
            storage.save(self._path, _KIND, _VERSION, {"presets": stored})
