"""Secrets given in place, in a file, or as a systemd credential."""

import logging
import os
import shutil
from pathlib import Path

from pydantic import SecretStr

from edgetrack.core.secrets import remember_password
from edgetrack.core.text import read_text
from edgetrack.core.tls import Policy

log = logging.getLogger(__name__)
CREDENTIAL_STORE = Path("/etc/credstore")


def _shared_folder() -> Path | None:
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, "credentials") if folder else None


def share_credentials() -> None:
    """Copy them to the unit's own folder in memory, as systemd hides them from its hooks."""
    given, shared = os.environ.get("CREDENTIALS_DIRECTORY"), _shared_folder()
    if given and shared:
        try:
            shutil.copytree(given, shared, copy_function=shutil.copyfile, dirs_exist_ok=True)
            shared.chmod(0o700)
        except OSError as error:
            log.warning("the reload and stop commands will lack the credentials: %s", error)


def credential_path(file: Path) -> Path:
    """A relative name is looked up among the service's systemd credentials."""
    given, shared = os.environ.get("CREDENTIALS_DIRECTORY"), _shared_folder()
    if shared and os.path.lexists(shared / file) and not (given and os.access(given, os.X_OK)):
        return shared / file
    if given:
        return Path(given) / file
    # A command run by hand finds them where systemd does.
    stored = CREDENTIAL_STORE / file
    return stored if os.path.lexists(stored) and not os.path.lexists(file) else file


def tls_policy(table: str, ca_file: Path | None, verify: bool | None, pins: Path | None) -> Policy:
    return Policy(table, ca_file and credential_path(ca_file), verify, pins)


def read_secret(value: SecretStr | None, file: Path | None) -> str | None:
    if file is not None:
        secret = read_text(credential_path(file)).rstrip("\n")
        remember_password(secret)
        return secret
    return None if value is None else value.get_secret_value()
