"""Secrets given in place, in a file, or as a systemd credential."""

import os
from pathlib import Path

from pydantic import SecretStr

from edgetrack.core.text import read_text

CREDENTIAL_STORE = Path("/etc/credstore")


def credential_path(file: Path) -> Path:
    """A relative name is looked up among the service's systemd credentials."""
    if folder := os.environ.get("CREDENTIALS_DIRECTORY"):
        return Path(folder) / file
    # A command run by hand finds them where systemd does.
    stored = CREDENTIAL_STORE / file
    return stored if os.path.lexists(stored) and not os.path.lexists(file) else file


def read_secret(value: SecretStr | None, file: Path | None) -> str | None:
    if file is not None:
        return read_text(credential_path(file)).rstrip("\n")
    return None if value is None else value.get_secret_value()
