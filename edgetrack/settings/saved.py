"""Settings saved by the set-up page and by `edgetrack console`, laid over the settings file.

Whichever was changed last wins: each saved value remembers what the file said at the time, and
yields once the administrator edits that key.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell

Table = dict[str, Any]
_VERSION = 1
_PRIVATE = 0o640
"""They hold passwords, so only the daemon's user and group read them."""
DESTINATION_KEYS = {
    "camera": ("source",),
    "ptz": ("protocol", "port"),
    "mqtt": ("host",),
    "web": ("listen",),
}
"""What a table connects to. A log-in that was saved for one device must not go to another."""


class SavedTable(BaseModel, frozen=True):
    values: Table | None
    """A value of None hides the file's key; None for all hides the whole table."""
    instead_of: dict[str, str]
    """A digest of each key that the file's table had then."""


@dataclass(frozen=True, slots=True)
class SavedFile:
    """One file in the state folder. Each has one writer, and may hold only its own tables."""

    kind: str
    tables: tuple[str, ...]
    writer: str

    def path(self, state_dir: Path) -> Path:
        return state_dir / f"{self.kind}.json"

    def read(self, state_dir: Path) -> dict[str, SavedTable]:
        path = self.path(state_dir)
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises when access is denied)
            return {}
        tables = storage.load(path, self.kind, _VERSION).get("tables")
        if not isinstance(tables, dict) or not set(tables) <= set(self.tables):
            raise InputError(f"{path} is damaged: it may hold only {', '.join(self.tables)}")
        try:
            return {name: SavedTable.model_validate(table) for name, table in tables.items()}
        except ValidationError as error:
            raise InputError(f"{path} is damaged: {explain(error)}") from None

    def write(self, state_dir: Path, tables: dict[str, SavedTable]) -> None:
        path = self.path(state_dir)
        try:
            self.read(state_dir)
        except InputError:  # it may be a later version's, so it is kept
            path.replace(path.with_name(f"{path.name}.unreadable"))
        content = {"tables": {name: table.model_dump() for name, table in tables.items()}}
        storage.save(path, self.kind, _VERSION, content, mode=_PRIVATE)


SETUP = SavedFile("setup", ("camera", "ptz", "mqtt", "people"), "the set-up page")
CONSOLE = SavedFile("console", ("web",), "`edgetrack console`")


def _spelt(table: Any, known: Iterable[str]) -> Table:
    return {respell(k, known): v for k, v in table.items()} if isinstance(table, dict) else {}


def _digests(in_file: Any, known: Iterable[str]) -> dict[str, str]:
    """Digests, so that the administrator's passwords are not copied."""
    return {
        key: hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]
        for key, value in _spelt(in_file, known).items()
    }


def in_force(name: str, saved: SavedTable, in_file: Any) -> Table | None:
    """The saved values that no later edit of the file has overtaken."""
    destination = DESTINATION_KEYS.get(name, ())
    now = _digests(in_file, (*saved.instead_of, *(saved.values or ()), *destination))
    then = _spelt(saved.instead_of, now)
    if saved.values is None:
        return None if now == then else {}
    if any(key in now and now[key] != then.get(key) for key in destination):
        return {}
    edited = {key for key in now if now[key] != then.get(key)}
    # A password and a password file stand for each other.
    edited |= {key.removesuffix("_file") for key in edited} | {f"{key}_file" for key in edited}
    return {key: value for key, value in saved.values.items() if key not in edited}


def changed(name: str, saved: SavedTable | None, values: Table | None, in_file: Any) -> SavedTable:
    """What to save so that `values` join those still in force."""
    if values is not None:
        values = ((in_force(name, saved, in_file) if saved else None) or {}) | values
    known = (*(values or ()), *DESTINATION_KEYS.get(name, ()))
    return SavedTable(values=values, instead_of=_digests(in_file, known))
