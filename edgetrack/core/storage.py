"""Versioned JSON files that a power cut leaves old or new, never half written."""

import json
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.text import read_text


def write_whole(path: Path, data: bytes, *, mode: int = 0o666) -> None:
    """The umask takes its share off `mode`."""
    draft = path.with_name(f".{path.name}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)  # a crashed run may have left one under another owner
        try:
            with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        raise EdgetrackError(f"cannot write {path}: {error.strerror}") from None


def save(
    path: Path, kind: str, version: int, content: Mapping[str, Any], *, mode: int = 0o666
) -> None:
    document = {"format": f"edgetrack-{kind}", "version": version, **content}
    write_whole(path, json.dumps(document, indent=1, allow_nan=False).encode() + b"\n", mode=mode)


def load(path: Path, kind: str, version: int) -> dict[str, Any]:
    """The content that `save` was given."""
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(document, dict) or document.pop("format", None) != f"edgetrack-{kind}":
        raise InputError(f"{path} is not an edgetrack {kind} file")
    found = document.pop("version", None)
    if found != version:
        raise InputError(
            f"{path} has format version {found!r} and this edgetrack reads version {version}; "
            "upgrade edgetrack"
        )
    return document
