"""Downloads a model's file, and refuses any that is not exactly the pinned one."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.models.catalog import File

CONNECT_S, SILENCE_S = 4.0, 30.0
"""Longer bears a slow mirror, and delays a first start with no network."""


class UnreachableError(EdgetrackError):
    """The hub's other files need not be tried."""


def download(file: File, path: Path, arrived: Callable[[int], None]) -> None:
    """`arrived` is told the bytes of each piece."""
    import httpx

    url, size = file.address, 0
    if os.environ.get("HF_HUB_OFFLINE", "").lower() in ("1", "true", "yes", "on"):
        raise EdgetrackError(f"{url} is not downloaded, as HF_HUB_OFFLINE is set")
    timeout = httpx.Timeout(SILENCE_S, connect=CONNECT_S)
    try:
        with httpx.stream("GET", url, timeout=timeout, follow_redirects=True) as reply:
            if reply.is_error:
                raise EdgetrackError(f"{url} answered {reply.status_code} {reply.reason_phrase}")
            with path.open("wb") as written:
                for piece in reply.iter_bytes(1 << 20):
                    size += written.write(piece)
                    arrived(len(piece))
                    if size > file.size_bytes:
                        break
    except (httpx.ConnectError, httpx.TimeoutException, httpx.ProxyError) as error:
        raise UnreachableError(f"cannot reach {file.hub.address}: {error}") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise EdgetrackError(f"cannot download {url}: {error}") from None
    verify(file, path, url)


def digest(path: Path, algorithm: str = "sha256") -> str:
    with path.open("rb") as opened:
        return f"{algorithm}:{hashlib.file_digest(opened, algorithm).hexdigest()}"


def verify(file: File, path: Path, shown: str) -> None:
    if (size := path.stat().st_size) < file.size_bytes:
        raise EdgetrackError(f"{shown} is cut short, at {size} of {file.size_bytes} bytes")
    if (found := digest(path, file.digest.partition(":")[0])) != file.digest:
        raise EdgetrackError(f"{shown} is the wrong file: its hash is {found}, not {file.digest}")
