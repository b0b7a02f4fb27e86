"""Reads the settings file and lays the environment over it."""

import os
import re
import socket
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.core.text import read_text
from edgetrack.settings import DEFAULT_PATH
from edgetrack.settings.root import Settings

_TRUTH = re.compile(r"^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false)(?=[ \t]*(#|$))", re.I | re.M)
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
    text = _TRUTH.sub(_lower, read_text(path, comment="#"))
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


def read_tables(path: Path | None) -> dict[str, Any]:
    """The file's content under EDGETRACK_TABLE__KEY variables, not yet validated."""
    try:
        environment = EnvSettingsSource(
            _FromEnvironment, env_prefix="EDGETRACK_", env_nested_delimiter="__"
        )()
    except SettingsError as error:
        raise InputError(f"an EDGETRACK_ environment variable is wrong: {error}") from None
    tables = _overlay(_instance_defaults(path), _parse(path)) if path else {}
    return _overlay(tables, environment)


def load_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(read_tables(path))
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
