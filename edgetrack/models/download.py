"""Downloads a model's weights, and refuses any that are not exactly the pinned ones."""

import hashlib
import http.client
import os
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.models.catalog import Model

TIMEOUT_S = 30.0
"""Of silence from the hub. Longer bears a slow mirror, and delays a start with no network."""
Progress = Callable[[Model, int], None]
"""Is told how many bytes have arrived."""


def address(model: Model) -> str:
    hub = os.environ.get("HF_ENDPOINT", "https://huggingface.co").rstrip("/")
    return f"{hub}/{model.repository}/resolve/{model.revision}/{model.file}"


def download(model: Model, path: Path, progress: Progress) -> None:
    url, size = address(model), 0
    if os.environ.get("HF_HUB_OFFLINE", "").lower() in ("1", "true", "yes", "on"):
        raise EdgetrackError(f"{url} is not downloaded, as HF_HUB_OFFLINE is set")
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_S) as reply, path.open("wb") as file:
            while size <= model.size_bytes and (chunk := reply.read(1 << 20)):
                size += file.write(chunk)
                progress(model, size)
    except urllib.error.HTTPError as error:
        raise EdgetrackError(f"{url} answered {error.code} {error.reason}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", None) or error
        raise EdgetrackError(f"cannot download {url}: {cause}") from None
    verify(model, path, url)


def verify(model: Model, path: Path, shown: str) -> None:
    if (size := path.stat().st_size) < model.size_bytes:
        raise EdgetrackError(f"{shown} is cut short, at {size} of {model.size_bytes} bytes")
    with path.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").hexdigest()
    if found != model.sha256:
        raise EdgetrackError(f"{shown} is the wrong file: SHA-256 {found}, not {model.sha256}")
