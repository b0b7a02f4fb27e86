"""The certificate that each server showed at first contact."""

import contextlib
import fcntl
import os
from pathlib import Path

from edgetrack.core import storage
from edgetrack.core.errors import EdgetrackError, InputError

FILE_NAME = "certificates.json"
AUTHORITY = "authority"
"""In place of a fingerprint: an authority vouched for the server, so one must go on doing so."""
_KIND, _VERSION = "certificates", 1


def peer_name(host: str, port: int) -> str:
    return f"[{host.lower()}]:{port}" if ":" in host else f"{host.lower()}:{port}"


def _unfollowed(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW, 0o644)


class Pins:
    """Read at each use, since several processes share the file."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> dict[str, str]:
        """By `peer_name`. A damaged file raises InputError, and so keeps every server out."""
        try:
            self.path.lstat()
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}; try sudo") from None
        cure = "restore it, or remove it to have the certificates pinned afresh"
        try:
            pins = storage.load(self.path, _KIND, _VERSION).get("pins")
        except InputError as error:
            raise InputError(f"{error}; {cure}") from None
        if not isinstance(pins, dict) or not all(isinstance(each, str) for each in pins.values()):
            raise InputError(f"{self.path} is damaged; {cure}")
        return pins

    def put(self, peer: str, fingerprint: str) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            name = self.path.with_name(f".{self.path.name}.lock")
            lock = _unfollowed(str(name), os.O_RDONLY | os.O_CREAT)
        except OSError as error:
            raise EdgetrackError(f"cannot write {self.path}: {error.strerror}") from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            storage.save(self.path, _KIND, _VERSION, {"pins": self.read() | {peer: fingerprint}})
            for path in (name, self.path):  # under sudo's umask the daemon could not read them
                with contextlib.suppress(OSError), open(path, "rb", opener=_unfollowed) as file:
                    os.fchmod(file.fileno(), 0o644)
        finally:
            os.close(lock)
