"""Reads the settings file and lays the environment over it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.core.text import read_text
from edgetrack.settings.root import Settings

DEFAULT_PATH = Path("/etc/edgetrack/edgetrack.toml")
_TRUTH = re.compile(r"^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false)(?=[ \t]*(#|$))", re.I | re.M)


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


def read_tables(path: Path | None) -> dict[str, Any]:
    """The file's content under EDGETRACK_TABLE__KEY variables, not yet validated."""
    try:
        tables = tomllib.loads(_TRUTH.sub(_lower, read_text(path, comment="#"))) if path else {}
        environment = EnvSettingsSource(
            _FromEnvironment, env_prefix="EDGETRACK_", env_nested_delimiter="__"
        )()
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path} is not valid TOML: {error}; text needs straight quotes, as in id = "hall-a"'
        ) from None
    except SettingsError as error:
        raise InputError(f"an EDGETRACK_ environment variable is wrong: {error}") from None
    return _overlay(tables, environment)


def load_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(read_tables(path))
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
