"""Secrets given in place, in a file, or as a systemd credential."""

import os
from pathlib import Path

from pydantic import SecretStr

from edgetrack.core.text import read_text


def credential_path(file: Path) -> Path:
    """A relative name is looked up among the service's systemd credentials."""
    return Path(os.environ.get("CREDENTIALS_DIRECTORY", ".")) / file


def read_secret(value: SecretStr | None, file: Path | None) -> str | None:
    if file is not None:
        return read_text(credential_path(file)).rstrip("\n")
    return None if value is None else value.get_secret_value()
