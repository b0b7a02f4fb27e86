"""The backup's file: a zip with a list of contents, the settings file, and the state folder."""

import hashlib
import io
import json
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from pydantic import BaseModel, ValidationError

from edgetrack import __version__
from edgetrack.backup import MAX_BYTES
from edgetrack.core.errors import InputError
from edgetrack.core.model import explain

MAX_FILES = 5000
_FORMAT, _VERSION = "edgetrack-backup", 1
_MANIFEST, _SETTINGS, _STATE = "backup.json", "edgetrack.toml", "state/"


class Manifest(BaseModel):
    release: str = __version__
    made: float
    """Unix seconds."""
    device_id: str
    settings: dict[str, Any]
    """As they were in force, wherever they came from."""
    paths: dict[str, str]
    """For each setting that names a file, by its dotted name, that file among the state's."""
    private: list[str]
    """The files that only their owner could read."""
    sha256: dict[str, str] = {}


@dataclass(frozen=True, slots=True)
class Backup:
    manifest: Manifest
    settings_file: bytes
    """As it was written, with its comments."""
    state: dict[str, bytes]
    """By their paths in the state folder."""


def pack(backup: Backup) -> bytes:
    files = {_STATE + name: data for name, data in backup.state.items()}
    files[_SETTINGS] = backup.settings_file
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    listed = backup.manifest.model_dump(mode="json") | {"sha256": digests}
    manifest = json.dumps({"format": _FORMAT, "version": _VERSION, **listed}, indent=1)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in {_MANIFEST: manifest.encode(), **files}.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o600 << 16  # also when it is unpacked by hand
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _numbers(release: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d{1,9}", release)[:3]]


def _manifest(archive: zipfile.ZipFile, what: str) -> Manifest:
    found = json.loads(archive.read(_MANIFEST)) if _MANIFEST in archive.namelist() else None
    if not isinstance(found, dict) or found.get("format") != _FORMAT:
        raise InputError(f"{what} is not an edgetrack backup, or its list of contents is damaged")
    if found.get("version") != _VERSION:
        raise InputError(
            f"{what} has format version {str(found.get('version'))[:20]}, from a newer edgetrack, "
            f"and this one reads version {_VERSION}; upgrade edgetrack"
        )
    manifest = Manifest.model_validate(found)
    # The files inside have versions of their own.
    if _numbers(manifest.release) > _numbers(__version__):
        raise InputError(
            f"{what} was made by edgetrack {manifest.release[:20]}, which is newer than this "
            f"{__version__}; upgrade edgetrack"
        )
    return manifest


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return str(path) == name and ".." not in path.parts and "\0" not in name


def unpack(data: bytes, what: str) -> Backup:
    """`what` names the file in messages."""
    if not data.startswith(b"PK"):
        raise InputError(f"{what} is {'not an edgetrack backup' if data else 'empty'}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if len(members) > MAX_FILES or sum(each.file_size for each in members) > MAX_BYTES:
                raise InputError(
                    f"{what} holds more than the limit of {MAX_BYTES / 1e6:g} MB "
                    f"or {MAX_FILES} files"
                )
            manifest = _manifest(archive, what)
            files = {name: archive.read(name) for name in {_SETTINGS, *manifest.sha256}}
    except ValidationError as error:
        raise InputError(f"{what} is damaged: {explain(error)}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, KeyError):
        raise InputError(f"{what} is damaged or cut short; copy it again") from None
    for name, content in files.items():
        placed = name == _SETTINGS or (name.startswith(_STATE) and _is_inside(name))
        if not placed or hashlib.sha256(content).hexdigest() != manifest.sha256.get(name):
            raise InputError(f"{what} is damaged: {name[:80]!r} is not as it was saved")
    settings_file = files.pop(_SETTINGS)
    state = {name.removeprefix(_STATE): content for name, content in files.items()}
    if not set(manifest.paths.values()) <= set(state):
        raise InputError(f"{what} is damaged: a file that its settings name is missing")
    return Backup(manifest, settings_file, state)
