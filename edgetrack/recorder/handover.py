"""Hands a bundle from the daemon to `edgetrack report`, whatever the console's settings are.

The socket is in Linux's abstract name space, so it needs no folder and leaves nothing behind. It
has no permissions either, so the daemon looks at who is asking.
"""

import asyncio
import contextlib
import hashlib
import logging
import os
import socket
import struct
from collections.abc import Awaitable, Callable
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.secrets import redact

log = logging.getLogger(__name__)
TIMEOUT_S = 120.0
_HEADER = struct.Struct("!?I")
"""Whether a bundle follows or the text of a refusal, and its length."""
_PEER = struct.Struct("3i")
_NOT_ALLOWED = "only root and the daemon's own user may ask for a report; use sudo"


class NotAllowedError(EdgetrackError):
    """The daemon is another user's."""


def _name(config: Path) -> str:
    return f"\0edgetrack-report-{hashlib.sha256(bytes(config.resolve())).hexdigest()[:32]}"


async def offer(config: Path, make: Callable[[], Awaitable[bytes]]) -> asyncio.Server | None:
    async def serve(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("socket")
        _pid, user, _group = _PEER.unpack(
            peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER.size)
        )
        with contextlib.closing(writer), contextlib.suppress(OSError):
            try:
                if user not in (0, os.geteuid()):
                    raise EdgetrackError(_NOT_ALLOWED)
                made, data = True, await make()
            except EdgetrackError as error:
                made, data = False, redact(str(error)).encode(errors="replace")
            writer.write(_HEADER.pack(made, len(data)) + data)
            await asyncio.wait_for(writer.drain(), TIMEOUT_S)

    try:
        return await asyncio.start_unix_server(serve, _name(config))
    except OSError as error:
        log.warning("`edgetrack report` will not reach this daemon: %s", error.strerror)
        return None


def fetch(config: Path) -> bytes | None:
    """None if no daemon runs with this settings file."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(TIMEOUT_S)
        try:
            connection.connect(_name(config))
        except ConnectionRefusedError:
            return None
        try:
            with connection.makefile("rb") as stream:
                made, length = _HEADER.unpack(stream.read(_HEADER.size))
                data = stream.read(length)
        except TimeoutError:
            raise EdgetrackError(f"the daemon did not answer within {TIMEOUT_S:g} s") from None
        except (OSError, struct.error):
            made, length, data = False, 1, b""
    if len(data) < length:
        raise EdgetrackError("the daemon ended before it had answered; try again")
    if data == _NOT_ALLOWED.encode():
        raise NotAllowedError(_NOT_ALLOWED)
    if not made:
        raise EdgetrackError(f"the daemon made no report: {data.decode(errors='replace')}")
    return data
