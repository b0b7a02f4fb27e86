"""Which of the camera's presets are in use, and their names. Most cameras cannot be asked."""

import os
from pathlib import Path

from pydantic import BaseModel, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.model import explain

FILE_NAME = "presets.json"
_KIND, _VERSION = "preset-names", 1


def _family(protocol: str) -> str:
    """A camera has the same presets on its serial line and on the network."""
    return protocol.partition("-")[0]


class PresetBook(BaseModel, frozen=True):
    protocols: dict[str, dict[int, str | None]] = {}
    """Kept apart, so that the virtual camera's presets are not taken for a real one's."""

    def names(self, protocol: str) -> dict[int, str | None]:
        return self.protocols.get(_family(protocol), {})

    def with_names(self, protocol: str, names: dict[int, str | None]) -> "PresetBook":
        return PresetBook(protocols=self.protocols | {_family(protocol): names})

    def save(self, folder: Path) -> None:
        storage.save(folder / FILE_NAME, _KIND, _VERSION, self.model_dump(mode="json"))


def load_presets(folder: Path) -> PresetBook:
    path = folder / FILE_NAME
    if not os.path.lexists(path):
        return PresetBook()
    try:
        return PresetBook.model_validate(storage.load(path, _KIND, _VERSION))
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {explain(error)}") from None
