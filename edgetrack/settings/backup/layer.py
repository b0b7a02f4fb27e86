"""Restored settings stand in for the settings file, which the daemon may not write.

As with what set-up saves, a key that is edited in the file afterwards takes over again.
"""

import os
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.settings.root import Settings
from edgetrack.settings.saved import SavedTable, Table, changed, in_force

FILE_NAME = "restored.json"
THE_BOXS_OWN = ("state_dir", "models_dir")
_KIND, _VERSION = "restored", 1
_TOP = ""
"""Holds the keys that are in no table."""


def spelt(tables: Table) -> Table:
    return {respell(key, Settings.model_fields): value for key, value in tables.items()}


def _split(tables: Table) -> dict[str, Table]:
    tables = spelt(tables)
    top = {key: value for key, value in tables.items() if not isinstance(value, dict)}
    return {_TOP: top} | {key: value for key, value in tables.items() if key not in top}


def write(folder: Path, tables: Table, in_file: Table) -> None:
    """Makes `tables` the settings, for as long as the file says `in_file`."""
    wanted, written = _split(tables), _split(in_file)
    saved = {}
    for name in wanted | written:
        values = wanted.get(name)
        if values is not None:
            given = (respell(key, values) for key in written.get(name, ()))
            values = dict.fromkeys(key for key in given if key not in THE_BOXS_OWN) | values
        saved[name] = changed(name, None, values, written.get(name)).model_dump()
    storage.save(folder / FILE_NAME, _KIND, _VERSION, {"tables": saved}, mode=0o640)


def laid_over(in_file: Table, state_dir: Path) -> tuple[Table, list[str]]:
    """The settings file as a restore has changed it, and the dotted names of what it gave."""
    path = state_dir / FILE_NAME
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises when access is denied)
        return in_file, []
    try:
        content = storage.load(path, _KIND, _VERSION).get("tables")
        saved = TypeAdapter(dict[str, SavedTable]).validate_python(content)
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {explain(error)}") from None
    tables, names = _split(in_file), []
    for name, table in saved.items():
        written = tables.get(name)
        values = in_force(name, table, written)
        if values is None:
            tables.pop(name, None)
        elif table.values is not None:
            merged = {respell(key, values): each for key, each in (written or {}).items()} | values
            tables[name] = {key: each for key, each in merged.items() if each is not None}
            names += [f"{name}.{k}".lstrip(".") for k, each in values.items() if each is not None]
    return tables.pop(_TOP, {}) | tables, names
