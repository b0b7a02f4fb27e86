"""The readable files of a bundle, with every known password taken out."""

import json
import os
import platform
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import psutil

from edgetrack import __version__
from edgetrack.core.model import ADDRESS_KEYS
from edgetrack.core.secrets import HIDDEN, scrub, shown
from edgetrack.settings.root import Settings

_STORED = ("state.json", "calibration.json")
"""Saved targets describe people, and stay on the box."""
_MAX_STORED_BYTES = 1 << 20


def _scrubbed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _scrubbed(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_scrubbed(each) for each in value]
    return scrub(value) if isinstance(value, str) else value


def as_json(value: Any) -> str:
    return json.dumps(_scrubbed(value), indent=1, ensure_ascii=False) + "\n"


def as_text(lines: Iterable[str]) -> str:
    return scrub("".join(f"{line}\n" for line in lines))


def _read(path: Path) -> str | None:
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            return file.read(_MAX_STORED_BYTES)
    except OSError:
        return None


def versions() -> str:
    try:
        system = platform.freedesktop_os_release().get("PRETTY_NAME")
    except OSError:
        system = None
    board = _read(Path("/proc/device-tree/model")) or _read(Path("/sys/class/dmi/id/product_name"))
    found = {
        "edgetrack": __version__,
        "python": platform.python_version(),
        "system": system,
        "kernel": platform.release(),
        "machine": platform.machine(),
        "board": board and board.strip("\0\n"),
        "cores": os.cpu_count(),
        "memory_mb": psutil.virtual_memory().total // 10**6,
        "libraries": dict(sorted((str(each.name), each.version) for each in distributions())),
    }
    return json.dumps(found, indent=1) + "\n"


def _without_logins(settings: Settings) -> dict[str, Any]:
    """Some brokers take a token for a user name, or in the WebSocket's path."""
    tables = settings.model_dump(mode="json")
    for table in (each for each in tables.values() if isinstance(each, dict)):
        if table.get("username"):
            table["username"] = HIDDEN
        if path := table.get("websocket_path"):
            table["websocket_path"] = shown(f"ws://localhost{path}").removeprefix("ws://localhost")
        for key in table.keys() & ADDRESS_KEYS:
            table[key] = shown(table[key]) if isinstance(table[key], str) else table[key]
    return tables


def describe_box(settings: Settings) -> dict[str, str]:
    """What is known without the daemon."""
    documents = {
        "settings.json": as_json(_without_logins(settings)),
        "versions.json": versions(),
    }
    for name in _STORED:
        if (text := _read(settings.state_dir / name)) is not None:
            documents[f"stored/{name}"] = text
    return documents
