"""`edgetrack console`: show the console's address, and open it to the local network."""

import os
import secrets
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.settings import DEFAULT_PATH

if TYPE_CHECKING:
    from edgetrack.settings.load import Layers
    from edgetrack.settings.root import Settings

_TOKEN_BYTES = 16
_SAVED_KEYS = ("listen", "tls", "token", "token_file")


@contextmanager
def _as_owner_of(folder: Path) -> Iterator[None]:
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


def _save(layers: "Layers", *, share: bool) -> "Settings":
    from edgetrack.settings.saved import CONSOLE
    from edgetrack.settings.web import split_address
    from edgetrack.web.tls import own_certificate

    web = layers.settings().web
    for key in _SAVED_KEYS:
        if f"web.{key}" in layers.from_environment():
            raise InputError(f"EDGETRACK_WEB__{key.upper()} would override this; unset it")
    port = split_address(web.listen)[1]
    if share:
        token = secrets.token_hex(_TOKEN_BYTES)
        values = {"listen": f"0.0.0.0:{port}", "tls": True, "token": token, "token_file": None}
        layers = layers.changing(CONSOLE, {"web": values})
    else:
        layers = layers.forgetting(CONSOLE)
    settings = layers.settings()
    with _as_owner_of(layers.state_dir):
        if share and web.cert_file is None:
            own_certificate(layers.state_dir)
        layers.write(CONSOLE)
    return settings


def _reload(config: Path) -> str | None:
    """What is left for the user to do."""
    full = Path(os.path.abspath(config))  # noqa: PTH100 (resolve would follow a link elsewhere)
    if full.parent != DEFAULT_PATH.parent or not Path("/run/systemd/system").is_dir():
        return "To apply this, send SIGHUP to `edgetrack run`, or start it again."
    unit = "edgetrack" if full == DEFAULT_PATH else f"edgetrack@{full.stem}"
    done = subprocess.run(["systemctl", "reload-or-restart", unit], capture_output=True, text=True)
    if done.returncode:
        raise EdgetrackError(f"saved, but {unit} did not take it: {' '.join(done.stderr.split())}")
    return None


def _addresses(settings: "Settings") -> list[str]:
    import psutil

    from edgetrack.settings.web import is_loopback, split_address
    from edgetrack.web.listener import url_of

    host, port = split_address(settings.web.listen)
    hosts = [host]
    if host == "0.0.0.0":
        up = {name for name, link in psutil.net_if_stats().items() if link.isup}
        hosts = [
            each.address
            for name, addresses in psutil.net_if_addrs().items()
            for each in addresses
            if name in up and each.family == socket.AF_INET and not is_loopback(each.address)
        ] or hosts
    return [url_of("https" if settings.web.uses_tls else "http", each, port) for each in hosts]


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
    share: Annotated[
        bool, typer.Option("--share", help="Open it to the network, with TLS and a new token.")
    ] = False,
    unshare: Annotated[
        bool, typer.Option("--unshare", help="Undo --share: the settings file applies again.")
    ] = False,
) -> None:
    """Show the console's address and token, or open the console to the local network."""
    from urllib.parse import quote

    from edgetrack.settings.load import read_layers
    from edgetrack.web.tls import fingerprint, served_certificate

    if share and unshare:
        raise InputError("give --share or --unshare, not both")
    layers = read_layers(config)
    if not layers.settings().web.enabled:
        raise InputError(f"there is no console: {config} has web.enabled = false")
    settings = _save(layers, share=share) if share or unshare else layers.settings()
    left_to_do = _reload(config) if share or unshare else None
    token = settings.web.read_token()
    print("Open the console at:")
    for address in _addresses(settings):
        print(f"  {address}/" + (f"#token={quote(token, safe='')}" if token else ""))
    if token:
        print("Whoever has this address, with its token, can watch and steer the camera.")
    certificate = served_certificate(settings.web, settings.state_dir)
    if certificate and settings.web.cert_file is None:
        print("The browser will warn that the box signed its own certificate. Its SHA-256 is")
        print(f"  {fingerprint(certificate)}")
    if left_to_do:
        print(left_to_do)
