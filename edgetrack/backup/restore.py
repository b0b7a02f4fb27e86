"""Puts a backup in place, all or nothing.

`stage` unpacks and checks it beside the state, and commits by one rename. `finish` then only
renames, and can be repeated, so the next start completes what a power cut interrupted.
"""

import contextlib
import copy
import errno
import fcntl
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import tomli_w

from edgetrack.backup import contents
from edgetrack.backup.archive import Backup
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import respell
from edgetrack.core.storage import write_whole
from edgetrack.settings.backup import layer
from edgetrack.settings.load import Layers, read_file_only
from edgetrack.settings.saved import Table
from edgetrack.settings.web import split_address

Check = Callable[[Path], object]
"""Raises EdgetrackError unless the daemon could start with this settings file."""
_DRAFT, _PENDING = ".restore-draft", ".restore"
_LISTENERS = ("web", "visca_server", "tally")


def is_pending(state_dir: Path) -> bool:
    return os.path.lexists(state_dir / _PENDING)


def _is_foreign(address: object) -> bool:
    """Whether it is another box's, so that the daemon could not start."""
    try:
        host = split_address(str(address))[0]
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as trial:
            trial.bind((host, 0))
    except (OSError, ValueError) as error:
        return getattr(error, "errno", None) == errno.EADDRNOTAVAIL
    return False


def _listen_of(tables: Table, name: str) -> object:
    table = layer.spelt(tables).get(name)
    return table.get(respell("listen", table)) if isinstance(table, dict) else None


def _holds(path: Path, data: bytes | None) -> bool:
    with contextlib.suppress(OSError):
        return path.is_file() and (data is None or path.read_bytes() == data)
    return False


def _fitted(backup: Backup, here: Layers, folder: Path) -> tuple[Table, list[str]]:
    """The backup's settings for this box, with their files in `folder`, and what that changed."""
    tables, notes = copy.deepcopy(backup.manifest.settings), []
    for name, member in backup.manifest.paths.items():
        *outer, key = name.split(".")
        table = tables
        for each in outer:
            table = table[each]
        path = contents.place_of(name, Path(table[key]), here.path)
        is_state = path.resolve().is_relative_to(here.state_dir.resolve())
        # A file that something on this box keeps up to date is better than a copy.
        if is_state or not _holds(
            path, None if name == contents.CALENDAR else backup.state[member]
        ):
            table[key] = str(folder.absolute() / member)
            if member.startswith("files/"):
                notes.append(f"{name} is now the copy in {table[key]}.")
    for name in _LISTENERS:
        old, own = _listen_of(tables, name), _listen_of(here.in_file, name)
        if name == "web" and own not in (None, old):
            tables[name] = (tables.get(name) or layer.spelt(here.in_file)[name]) | {"listen": own}
            notes.append(f"web.listen stays {own}, as {here.path} says.")
        elif old and _is_foreign(old):
            host = "0.0.0.0" if name == "web" else "127.0.0.1"  # only the console has a token
            tables[name]["listen"] = new = f"{host}:{split_address(str(old))[1]}"
            notes.append(f"{name}.listen is now {new}, since this box does not have {old}.")
    return tables, notes


def _check(tables: Table, check: Check) -> None:
    with tempfile.TemporaryDirectory() as empty:
        trial = Path(empty, "edgetrack.toml")
        trial.write_text(tomli_w.dumps(tables | {"state_dir": empty}), encoding="utf-8")
        try:
            check(trial)
        except EdgetrackError as error:
            raise InputError(str(error).removeprefix(f"{trial}: ")) from None


def stage(backup: Backup, what: str, config: Path, check: Check) -> list[str]:
    """Sentences on what differs from the backup. After an error, nothing has changed."""
    here = read_file_only(config)
    state_dir = here.state_dir
    draft, new = state_dir / _DRAFT, state_dir / _DRAFT / "new"
    if is_pending(state_dir):
        raise EdgetrackError("an earlier restore is still being put in place; try again")
    if not all(contents.is_carried(name.split("/")[0]) for name in backup.state):
        raise InputError(f"{what} is damaged: it holds a file that no backup does")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        for name, data in backup.state.items():
            write_whole(new / name, data, mode=0o600 if name in backup.manifest.private else 0o640)
        try:
            _check(_fitted(backup, here, new)[0], check)
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"the settings in {what} do not work on this box: {error}") from None
        tables, notes = _fitted(backup, here, state_dir)
        layer.write(new, tables, here.in_file)
        draft.rename(state_dir / _PENDING)
    except OSError as error:
        raise EdgetrackError(f"cannot write in {state_dir}: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return notes


def _swap(here: Layers) -> None:
    state_dir = here.state_dir
    pending = state_dir / _PENDING
    new, placing, old = pending / "new", pending / "placing", pending / "old"
    models_dir = layer.spelt(here.tables()).get("models_dir")
    if new.exists():
        old.mkdir(exist_ok=True)
        for entry in contents.entries(state_dir, here.path, models_dir and Path(models_dir)):
            entry.rename(old / entry.name)
        new.rename(placing)
    for entry in list(placing.iterdir()) if placing.exists() else ():
        if not os.path.lexists(state_dir / entry.name):
            entry.rename(state_dir / entry.name)
    if old.exists() and any(old.iterdir()):
        (kept := state_dir / contents.REPLACED).mkdir(exist_ok=True)
        old.rename(tempfile.mkdtemp(dir=kept, prefix=time.strftime("%Y-%m-%d-%H%M%S-")))
    shutil.rmtree(pending)


def finish(config: Path) -> None:
    """Puts a staged backup in place, if there is one and no daemon has the state folder."""
    here = read_file_only(config)
    if not is_pending(here.state_dir):
        return
    try:
        with contextlib.ExitStack() as stack, contextlib.suppress(BlockingIOError):
            folder = os.open(here.state_dir, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _swap(here)
            os.fsync(folder)
    except OSError as error:
        raise EdgetrackError(
            f"cannot put the restored files in place: {error.filename}: {error.strerror}; "
            "the next start tries again"
        ) from None
