"""What goes into a backup: the settings in force, the files they name, and the state folder."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, SecretStr

from edgetrack.backup import MAX_BYTES
from edgetrack.backup.archive import MAX_FILES, Backup, Manifest, pack
from edgetrack.core.errors import InputError
from edgetrack.core.model import respell
from edgetrack.core.storage import as_owner_of
from edgetrack.settings.backup import layer
from edgetrack.settings.load import read_layers
from edgetrack.settings.root import Settings
from edgetrack.settings.saved import Table
from edgetrack.settings.secret import credential_path

REPLACED = "replaced"
"""The folder that keeps what restores have replaced."""
CALENDAR = "schedule.calendar"
_NOT_CARRIED = (REPLACED, "instances", "lost+found")
"""The rest of the state folder is carried, so that a new kind of file cannot be forgotten."""
_NOT_SAVED = (layer.FILE_NAME, "camera.json")
"""A restore replaces these with nothing: the settings in force hold the one, and the other has the
tally and the standby of a moment."""


def is_carried(name: str) -> bool:
    """Of an entry of the state folder. Locks and drafts begin with a dot."""
    return not name.startswith(".") and name not in _NOT_CARRIED


def entries(state_dir: Path, *apart: Path | None) -> list[Path]:
    """Those that a backup holds and a restore replaces. `apart` are paths that are no state."""
    others = [each.resolve() for each in apart if each]
    return [
        entry
        for entry in (sorted(state_dir.iterdir()) if os.path.lexists(state_dir) else ())
        if is_carried(entry.name) and not any(p.is_relative_to(entry.resolve()) for p in others)
    ]


def _files(entry: Path) -> Iterator[Path]:
    if entry.is_dir() and not entry.is_symlink():
        for each in sorted(entry.iterdir()):
            yield from () if each.name.startswith(".") else _files(each)
    elif entry.is_file():
        yield entry


def _spelt(model: BaseModel, table: Table) -> Table:
    keys = {respell(key, type(model).model_fields): value for key, value in table.items()}
    return {
        key: _spelt(inner, value) if isinstance(inner := getattr(model, key), BaseModel) else value
        for key, value in keys.items()
    }


def place_of(name: str, written: Path, config: Path) -> Path:
    """Where the daemon finds the file that this setting names."""
    if name == CALENDAR:
        return config.parent / written.expanduser()
    return credential_path(written) if name.endswith("_file") else written


def _named(model: BaseModel, table: Table, prefix: str = "") -> Iterator[tuple[str, Path]]:
    for key in table:
        name, value = prefix + key, getattr(model, key)
        if isinstance(value, BaseModel):
            yield from _named(value, table[key], f"{name}.")
        elif isinstance(value, Path):
            yield name, value
        elif name == CALENDAR and isinstance(value, SecretStr) and "://" not in table[key]:
            yield name, Path(value.get_secret_value())


class _Collection:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.private: list[str] = []
        self._room = MAX_BYTES - 1_000_000  # the rest is for the settings and the list

    def add(self, name: str, path: Path) -> None:
        with path.open("rb") as file:
            self.files[name] = data = file.read(self._room + 1)
            self.private += [] if os.fstat(file.fileno()).st_mode & 0o077 else [name]
        self._room -= len(data)
        if self._room < 0 or len(self.files) > MAX_FILES - 2:
            raise InputError(
                f"with {path}, the backup would pass its limit of {MAX_BYTES / 1e6:g} MB "
                f"or {MAX_FILES} files"
            )


def _collect(config: Path, settings: Settings, tables: Table, out: Path | None) -> Backup:
    state, folder, paths = _Collection(), settings.state_dir, {}
    with as_owner_of(folder):
        for entry in entries(folder, config, settings.models_dir):
            for path in _files(entry):
                if entry.name not in _NOT_SAVED and (out is None or path.resolve() != out):
                    state.add(str(path.relative_to(folder)), path)
    for name, written in _named(settings, tables):
        path = place_of(name, written, config)
        inside = os.path.relpath(path, folder)
        if inside in state.files:
            paths[name] = inside
        elif path.is_file():  # a missing one is left as it is named
            paths[name] = f"files/{name}{path.suffix}"
            state.add(paths[name], path)
    manifest = Manifest(
        made=time.time(), device_id=settings.id, settings=tables, paths=paths, private=state.private
    )
    return Backup(manifest, config.read_bytes(), state.files)


def make(config: Path, out: Path | None = None) -> bytes:
    """`out` is left out, should it lie in the state folder."""
    layers = read_layers(config)
    if layers.problems:
        raise InputError(f"the backup would not be whole: {layers.problems[0]}")
    settings = layers.settings()
    tables = _spelt(settings, layers.tables()) | {"id": settings.id}  # another box has another name
    tables = {key: value for key, value in tables.items() if key not in layer.THE_BOXS_OWN}
    try:
        return pack(_collect(config, settings, tables, out and out.resolve()))
    except OSError as error:
        cure = "; run this with sudo" if isinstance(error, PermissionError) else ""
        raise InputError(f"cannot read {error.filename}: {error.strerror}{cure}") from None
