"""V4L2 has no presets, so the positions are kept on this box."""

from pathlib import Path

from edgetrack.core import storage
from edgetrack.core.errors import InputError

_KIND, _VERSION = "ptz-presets", 1
_AXES = ("pan", "tilt", "zoom")
_Stored = dict[str, dict[str, int]]


def _read(path: Path) -> _Stored:
    try:
        path.stat()
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    stored = storage.load(path, _KIND, _VERSION).get("presets")
    if not isinstance(stored, dict) or not all(
        isinstance(place, dict) and all(type(value) is int for value in place.values())
        for place in stored.values()
    ):
        raise InputError(f"{path} is damaged")
    return stored


class Presets:
    """The file is read at each use, since `edgetrack ptz` writes it too. Without one, memory."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stored: _Stored = {}
        self.problem: str | None = None
        self._load()

    @property
    def numbers(self) -> frozenset[int]:
        """As of the last use."""
        return frozenset(int(name) for name in self._stored if name.isdecimal())

    def _load(self) -> None:
        if self._path is None:
            return
        try:
            self._stored, self.problem = _read(self._path), None
        except InputError as error:
            self._stored = {}
            self.problem = (
                f"{error}; restore it, or save the presets again, which keeps the old file as "
                f"{self._path.name}.unreadable"
            )

    def get(self, number: int) -> dict[int, int]:
        self._load()
        place = self._stored.get(str(number))
        if place is None:
            raise InputError(self.problem or f"preset {number} has not been saved")
        return {axis: place[name] for axis, name in enumerate(_AXES) if name in place}

    def put(self, number: int, positions: dict[int, int] | None) -> None:
        """None clears it."""
        self._load()
        stored = {name: place for name, place in self._stored.items() if name != str(number)}
        if positions is not None:
            stored[str(number)] = {_AXES[axis]: value for axis, value in positions.items()}
        if self._path is not None:
            if self.problem:
                try:
                    self._path.replace(f"{self._path}.unreadable")
                except OSError as error:
                    raise InputError(f"cannot move {self._path} aside: {error.strerror}") from None
            storage.save(self._path, _KIND, _VERSION, {"presets": stored})
        self._stored, self.problem = stored, None
