"""Appearances kept under a name, in one file of the state directory."""

import unicodedata
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, suggestion
from edgetrack.people.identity.appearance import Appearance

FILE_NAME = "targets.json"
MAX_TARGETS = 200
MAX_NAME_LENGTH = 256
_KIND, _VERSION = "targets", 1


class SavedTargets:
    """Every call reads the file, so deleting it erases the targets even while the daemon runs.

    A damaged or newer file raises InputError and is never written over.
    """

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME

    def names(self) -> list[str]:
        return sorted(self._read())

    def get(self, name: str) -> Appearance:
        targets = self._read()
        return targets[_known(name, targets)]

    def save(self, name: str, appearance: Appearance) -> None:
        """Replaces a target of the same name."""
        if not name.strip() or len(name) > MAX_NAME_LENGTH:
            raise InputError(
                f"a target's name has 1 to {MAX_NAME_LENGTH} characters, not all blank"
            )
        targets = self._read()
        targets[_spelt(name, targets)] = appearance
        if len(targets) > MAX_TARGETS:
            raise InputError(
                f"{MAX_TARGETS} targets are saved, which is the limit; forget one first"
            )
        self._write(targets)

    def forget(self, name: str) -> None:
        targets = self._read()
        del targets[_known(name, targets)]
        self._write(targets)

    def _read(self) -> dict[str, Appearance]:
        try:
            self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        content = storage.load(self.path, _KIND, _VERSION)
        try:
            return TypeAdapter(dict[str, Appearance]).validate_python(content.get("targets"))
        except ValidationError as error:
            raise InputError(f"{self.path} is damaged: {explain(error)}") from None

    def _write(self, targets: dict[str, Appearance]) -> None:
        content = {
            name: appearance.model_dump(exclude_none=True) for name, appearance in targets.items()
        }
        storage.save(self.path, _KIND, _VERSION, {"targets": content}, mode=0o600)


def _spelt(name: str, targets: dict[str, Appearance]) -> str:
    """The saved spelling of a name whose accents another keyboard composed differently."""
    plain = unicodedata.normalize("NFC", name)
    return next((each for each in targets if unicodedata.normalize("NFC", each) == plain), name)


def _known(name: str, targets: dict[str, Appearance]) -> str:
    if (spelt := _spelt(name, targets)) in targets:
        return spelt
    hint = suggestion(name, targets) if targets else "none is saved"
    raise InputError(f"there is no saved target {name!r}; {hint}")
