"""Reads the settings file, and lays what set-up saved and then the environment over it."""

import os
import re
import socket
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.core.text import not_unicode, read_text
from edgetrack.settings import DEFAULT_PATH
from edgetrack.settings.backup import layer
from edgetrack.settings.root import Settings
from edgetrack.settings.saved import CONSOLE, SETUP, SavedFile, SavedTable, Table, changed, in_force

_TRUTH = re.compile(r"^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false)(?=[ \t]*(#|$))", re.I | re.M)
_BEFORE_COMMENT = re.compile(r"""(?:[^#"']+|"[^"]*"?|'[^']*'?)*+""")
_HINTS = {
    "\u201c\u201d\u201e\u2018\u2019": 'text needs straight quotes, as in id = "hall-a"',
    "\u00a0\u200b\u202f": "the line holds a no-break or zero-width space; type it again",
    "\\": "text with a backslash goes in single quotes",
}


def _lower(truth: re.Match[str]) -> str:
    """TOML has no True or FALSE, but nobody who types them means anything else."""
    return truth[1] + truth[2].lower()


class _FromEnvironment(Settings, BaseSettings):  # type: ignore[misc]
    """Tells pydantic-settings which variables to look for."""


def _overlay(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in over.items():
        key = respell(name, merged)
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlay(merged[key], value) if both_tables else value
    return merged


def _parse(path: Path) -> dict[str, Any]:
    text = _TRUTH.sub(_lower, read_text(path, "replace"))
    for number, line in enumerate(text.split("\n"), 1):
        if "\ufffd" in _BEFORE_COMMENT.findall(line)[0]:
            raise not_unicode(str(path), number)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # The line itself is not shown: it may hold a password.
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else ""
        hints = (hint for letters, hint in _HINTS.items() if set(letters) & set(line))
        hint = next(hints, 'a setting is written as id = "hall-a" or port = 1883')
        raise InputError(f"{path} is not valid TOML: {error}; {hint}") from None


def _instance_defaults(path: Path) -> dict[str, Any]:
    """NAME.toml beside the default file is edgetrack@NAME's, also when a command is run by hand."""
    full = Path(os.path.abspath(path))  # noqa: PTH100 (resolve would follow a link elsewhere)
    if full.parent != DEFAULT_PATH.parent or full.suffix != ".toml" or full == DEFAULT_PATH:
        return {}
    return {
        "id": f"{socket.gethostname()}-{full.stem}",
        "state_dir": f"/var/lib/edgetrack/instances/{full.stem}",
    }


def _environment() -> Table:
    try:
        return EnvSettingsSource(
            _FromEnvironment, env_prefix="EDGETRACK_", env_nested_delimiter="__"
        )()
    except SettingsError as error:
        raise InputError(f"an EDGETRACK_ environment variable is wrong: {error}") from None


def _get(tables: Table, name: str) -> Any:
    return tables.get(respell(name, tables))


def _keys(tables: Table, prefix: str = "") -> list[str]:
    """Dotted names, spelt one way."""
    names = []
    for key, value in tables.items():
        name = prefix + re.sub(r"[\s-]", "_", key.lower())
        names += _keys(value, f"{name}.") if isinstance(value, dict) else [name]
    return names


@dataclass(frozen=True, slots=True)
class Layers:
    """The places that settings come from, none of them validated yet."""

    path: Path
    in_file: Table
    environment: Table
    saved: dict[SavedFile, dict[str, SavedTable]] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    """Why a saved file was left out."""
    restored: tuple[str, ...] = ()
    """The dotted names in `in_file` that a restored backup gave."""

    @property
    def state_dir(self) -> Path:
        given = _get(self.environment, "state_dir") or _get(self._base(), "state_dir")
        default = Settings.model_fields["state_dir"].get_default(call_default_factory=True)
        return Path(os.path.expanduser(str(given or default).strip()))  # noqa: PTH111 (never raises)

    def tables(self) -> Table:
        tables = self._base()
        for _, name, values in self._saved_in_force():
            key = respell(name, tables)
            if values is None:
                tables.pop(key, None)
            elif values and isinstance(table := tables.get(key, {}), dict):
                tables[key] = {k: v for k, v in _overlay(table, values).items() if v is not None}
        return _overlay(tables, self.environment)

    def settings(self) -> Settings:
        try:
            return Settings.model_validate(self.tables())
        except ValidationError as error:
            over = {file.path(self.state_dir) for file, _, each in self._saved_in_force() if each}
            where = " with ".join(map(str, [self.path, *sorted(over)]))
            raise InputError(f"{where}: {explain(error)}") from None

    def origins(self) -> dict[str, str]:
        """Where each value that is not a default comes from, by its dotted name."""
        found = dict.fromkeys(_keys(_instance_defaults(self.path)), "the file's name")
        found |= dict.fromkeys(_keys(self.in_file), str(self.path))
        backup = f"a restored backup ({self.state_dir / layer.FILE_NAME})"
        found |= {k: backup for k in found for n in self.restored if f"{k}.".startswith(f"{n}.")}
        for file, name, values in self._saved_in_force():
            if values is None:
                found = {k: v for k, v in found.items() if not k.startswith(f"{name}.")}
            for key, value in (values or {}).items():
                found.pop(f"{name}.{key}", None)
                if value is not None:
                    found[f"{name}.{key}"] = f"{file.writer} ({file.path(self.state_dir)})"
        return found | dict.fromkeys(self.from_environment(), "the environment")

    def from_environment(self) -> list[str]:
        return _keys(self.environment)

    def changing(self, file: SavedFile, changes: dict[str, Table | None]) -> "Layers":
        """With these values saved as well. Nothing is written until `write`."""
        tables = dict(self.saved.get(file, {}))
        for name, values in changes.items():
            tables[name] = changed(name, tables.get(name), values, _get(self.in_file, name))
        return replace(self, saved=self.saved | {file: tables})

    def forgetting(self, file: SavedFile) -> "Layers":
        return replace(self, saved=self.saved | {file: {}})

    def write(self, file: SavedFile) -> None:
        file.write(self.state_dir, self.saved.get(file, {}))

    def _base(self) -> Table:
        return _overlay(_instance_defaults(self.path), self.in_file)

    def _saved_in_force(self) -> list[tuple[SavedFile, str, Table | None]]:
        return [
            (file, name, in_force(name, table, _get(self.in_file, name)))
            for file, tables in self.saved.items()
            for name, table in tables.items()
        ]


def read_file_only(path: Path) -> Layers:
    """Without what is kept in the state folder."""
    return Layers(path, _parse(path), _environment())


def read_layers(path: Path) -> Layers:
    layers, saved, problems = read_file_only(path), {}, []
    try:
        in_file, restored = layer.laid_over(layers.in_file, layers.state_dir)
        layers = replace(layers, in_file=in_file, restored=tuple(restored))
    except InputError as error:
        problems.append(f"{error}; the restored settings are left out")
    for file in (SETUP, CONSOLE):
        try:
            saved[file] = file.read(layers.state_dir)
        except InputError as error:
            problems.append(f"{error}; what {file.writer} saved is left out")
    return replace(layers, saved=saved, problems=tuple(problems))


def read_tables(path: Path | None) -> Table:
    """The file's content under what was saved and EDGETRACK_TABLE__KEY variables, unvalidated."""
    return read_layers(path).tables() if path else _environment()


def load_settings(path: Path) -> Settings:
    return read_layers(path).settings()
