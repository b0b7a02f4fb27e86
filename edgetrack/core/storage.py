"""Files that a power cut leaves old or new, never half written, and versioned JSON in them."""

import errno
import json
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.text import read_text


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edgetrack"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EdgetrackError(f"cannot write {path}: {error.strerror}") from None


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _refuse_planted_link(path: Path) -> None:
    """The service's account must not be able to aim a command under sudo at any file."""
    trusted = ("0", os.environ.get("SUDO_UID"))
    if os.geteuid() == 0 and path.is_symlink() and str(path.lstat().st_uid) not in trusted:
        raise OSError(errno.EPERM, "it is a link that another user made")


@contextmanager
def as_owner_of(folder: Path) -> Iterator[None]:
    """Under sudo the files must become the daemon's, and root must not follow its links."""
    owner = folder.stat() if os.geteuid() == 0 and folder.is_dir() else None
    if owner is None:
        yield
        return
    group = os.getegid()
    os.setegid(owner.st_gid)
    os.seteuid(owner.st_uid)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)


class _Draft:
    def __init__(self, path: Path, mode: int | None) -> None:
        _refuse_planted_link(path)
        self.path = self._target = path
        try:
            self._old = old = path.stat()
        except FileNotFoundError:
            old = None
        if old and stat.S_ISDIR(old.st_mode):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        self._through = old is not None and not stat.S_ISREG(old.st_mode)
        self._mode = old and stat.S_IMODE(old.st_mode) & (0o777 if mode is None else mode)
        if self._through:
            return
        self._target = target = path.resolve()
        self.path = target.with_name(f".{target.stem}.new{target.suffix}")
        target.parent.mkdir(parents=True, exist_ok=True)
        self.path.unlink(missing_ok=True)  # a crashed run may have left one under another owner
        self.path.touch(0o600 if old else mode or 0o666, exist_ok=False)

    def finish(self) -> None:
        if self._through:
            return
        _sync(self.path)
        if self._mode is not None:
            descriptor = os.open(self.path, os.O_RDONLY | os.O_NOFOLLOW)
            for owner in (-1, self._old.st_uid):  # only root may set more than the group
                with suppress(OSError):
                    os.fchown(descriptor, owner, self._old.st_gid)
            with suppress(OSError):  # a memory stick has no modes
                os.fchmod(descriptor, self._mode)
            os.close(descriptor)

    def commit(self) -> None:
        if not self._through:
            self.path.replace(self._target)
            _sync(self._target.parent)

    def discard(self) -> None:
        if not self._through:
            self.path.unlink(missing_ok=True)


@contextmanager
def replacing(*paths: Path, mode: int | None = None) -> Iterator[list[Path]]:
    """Gives a draft to write for each path, with the same suffix. All take their places when the
    block ends, or none if it raises.

    A replaced file keeps its owner and mode, and a link stays a link. A pipe or device is its own
    draft. `mode` is the most that a file may allow, and the umask takes its share off a new one.
    """
    with ExitStack() as stack:
        drafts = []
        for path in paths:
            with _writing(path):
                drafts.append(_Draft(path, mode))
            stack.callback(drafts[-1].discard)
        yield [draft.path for draft in drafts]
        for step in (_Draft.finish, _Draft.commit):
            for path, draft in zip(paths, drafts, strict=True):
                with _writing(path):
                    step(draft)


def write_whole(path: Path, data: bytes, *, mode: int | None = None) -> None:
    with replacing(path, mode=mode) as (draft,), _writing(path):
        # No link may be slipped in for a draft; one that leads to a device was checked before.
        flags = os.O_WRONLY | (0 if draft == path else os.O_NOFOLLOW)
        with os.fdopen(os.open(draft, flags), "wb") as file:
            file.write(data)


def save(
    path: Path, kind: str, version: int, content: Mapping[str, Any], *, mode: int | None = None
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
