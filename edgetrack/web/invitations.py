"""Named tokens, each with a role. Only their hashes are stored."""

import fcntl
import hashlib
import logging
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import explain
from edgetrack.telemetry.commands import Name

log = logging.getLogger(__name__)
FILE_NAME = "tokens.json"
_KIND, _VERSION = "tokens", 1
MAX_INVITATIONS = 200
_TOKEN_BYTES = 16
"""Too many to guess, so a plain hash protects them as well as a slow one would."""


class Invitation(BaseModel, frozen=True):
    name: Name
    role: Literal["viewer", "operator", "admin"]
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    created: float
    """Unix seconds."""


class _Stored(BaseModel):
    tokens: list[Invitation]


def new_token() -> str:
    return secrets.token_hex(_TOKEN_BYTES)


class Invitations:
    """The daemon and `edgetrack console` both change the file, so it is the only truth."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self._stamp: object = None
        self._by_hash: dict[str, Invitation] = {}

    def read(self) -> list[Invitation]:
        try:
            self.path.stat()
            return _Stored.model_validate(storage.load(self.path, _KIND, _VERSION)).tokens
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        except ValidationError as error:
            raise InputError(f"{self.path} is damaged: {explain(error)}") from None

    def holder_of(self, token: bytes) -> Invitation | None:
        """Cheap while the file stays as it is. One that cannot be read lets nobody in."""
        try:
            found = self.path.stat()
        except OSError:
            return None
        if (stamp := (found.st_ino, found.st_ctime_ns, found.st_size)) != self._stamp:
            self._stamp, self._by_hash = stamp, {}
            try:
                self._by_hash = {each.sha256: each for each in self.read()}
            except InputError as error:
                log.error("%s; no invitation works until it is restored or deleted", error)
        return self._by_hash.get(hashlib.sha256(token).hexdigest())

    def invite(self, name: str, role: str) -> str:
        """The token, which cannot be had again."""
        token = new_token()
        digest = hashlib.sha256(token.encode()).hexdigest()
        try:
            new = Invitation.model_validate(
                {"name": name, "role": role, "sha256": digest, "created": round(time.time())}
            )
        except ValidationError as error:
            raise InputError(explain(error)) from None
        with self._changing() as present:
            if any(each.name.casefold() == new.name.casefold() for each in present):
                raise InputError(
                    f"{new.name!r} is invited already; revoke that, or take another name"
                )
            if len(present) >= MAX_INVITATIONS:
                raise InputError(f"the limit is {MAX_INVITATIONS} invitations; revoke one first")
            present.append(new)
        return token

    def revoke(self, name: str) -> None:
        with self._changing() as present:
            kept = [each for each in present if each.name.casefold() != name.strip().casefold()]
            if len(kept) == len(present):
                raise InputError(f"nobody is invited as {name[:64]!r}")
            present[:] = kept

    @contextmanager
    def _changing(self) -> Iterator[list[Invitation]]:
        """Under a lock, or one writer could bring back what the other had revoked."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock = os.open(self.path.with_name(".tokens.lock"), os.O_RDONLY | os.O_CREAT, 0o640)
        except OSError as error:
            raise EdgetrackError(f"cannot write {self.path}: {error.strerror}") from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                present = self.read()
            except InputError as error:
                raise InputError(f"{error}; restore it, or delete it and invite anew") from None
            yield present
            content = _Stored(tokens=present).model_dump()
            storage.save(self.path, _KIND, _VERSION, content, mode=0o640)
        finally:
            os.close(lock)
