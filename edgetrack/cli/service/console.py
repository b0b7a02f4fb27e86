"""`edgetrack console`: show the console's address, open it to the network, and invite people."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.storage import as_owner_of
from edgetrack.settings import DEFAULT_PATH

if TYPE_CHECKING:
    from edgetrack.settings.load import Layers
    from edgetrack.settings.root import Settings

_CAN = {
    "viewer": "watch the camera",
    "operator": "watch and steer the camera",
    "admin": "watch and steer the camera, set it up, and invite others",
}
_SAVED_KEYS = ("listen", "tls", "token", "token_file")


def _save(layers: "Layers", *, share: bool) -> "Settings":
    from edgetrack.settings.saved import CONSOLE
    from edgetrack.settings.web import split_address
    from edgetrack.web.invitations import new_token

    web = layers.settings().web
    for key in _SAVED_KEYS:
        if f"web.{key}" in layers.from_environment():
            raise InputError(f"EDGETRACK_WEB__{key.upper()} would override this; unset it")
    port = split_address(web.listen)[1]
    if share:
        token = new_token()
        values = {"listen": f"0.0.0.0:{port}", "tls": True, "token": token, "token_file": None}
        layers = layers.changing(CONSOLE, {"web": values})
    else:
        layers = layers.forgetting(CONSOLE)
    settings = layers.settings()
    with as_owner_of(layers.state_dir):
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


def _list(settings: "Settings") -> None:
    from edgetrack.web.invitations import Invitations

    present = Invitations(settings.state_dir).read()
    for each in present:
        print(
            f"{each.role:<9} {time.strftime('%Y-%m-%d', time.localtime(each.created))}  {each.name}"
        )
    if not present:
        print("Nobody is invited.")


def _show(settings: "Settings", token: str | None, role: str) -> None:
    from urllib.parse import quote

    import segno

    from edgetrack.settings.web import is_loopback
    from edgetrack.web.listener import addresses, hosts
    from edgetrack.web.tls import fingerprint, served_certificate

    ending = f"/#token={quote(token, safe='')}" if token else "/"
    found = [each + ending for each in addresses(settings.web)]
    print("Open the console at:", *found, sep="\n  ")
    if is_loopback(hosts(settings.web)[0]):
        print("That works only on this box, until `edgetrack console --share` opens it to others.")
    elif sys.stdout.isatty():
        segno.make_qr(found[0]).terminal(compact=True)
    if token:
        print(f"Whoever has this address, with its token, can {_CAN[role]}.")
    certificate = served_certificate(settings.web, settings.state_dir)
    if certificate and settings.web.cert_file is None:
        print("The browser will warn that the box signed its own certificate. Its SHA-256 is")
        print(f"  {fingerprint(certificate)}")


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
    share: Annotated[
        bool, typer.Option("--share", help="Open it to the network, with TLS and a new token.")
    ] = False,
    unshare: Annotated[
        bool, typer.Option("--unshare", help="Undo --share: the settings file applies again.")
    ] = False,
    invite: Annotated[
        str | None,
        typer.Option(metavar="ROLE", help="Print an address for a viewer, operator or admin."),
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Whom --invite is for.")
    ] = None,
    list_: Annotated[bool, typer.Option("--list", help="Show who is invited.")] = False,
    revoke: Annotated[
        str | None, typer.Option(metavar="NAME", help="End an invitation and its connections.")
    ] = None,
) -> None:
    """Show the console's address, open it to the local network, or invite someone to it."""
    from edgetrack.core.model import respell
    from edgetrack.settings.load import read_layers
    from edgetrack.web.invitations import Invitations
    from edgetrack.web.tls import name_addresses

    if sum((share, unshare, invite is not None, list_, revoke is not None)) > 1:
        raise InputError("give only one of --share, --unshare, --invite, --list and --revoke")
    if (invite is None) != (name is None):
        raise InputError("--invite and --name go together, as in --invite viewer --name OBS")
    role = "admin" if invite is None else respell(invite, _CAN)
    if role not in _CAN:
        raise InputError(f"--invite takes viewer, operator or admin, not {role[:60]!r}")
    layers = read_layers(config)
    settings = layers.settings()
    invitations = Invitations(settings.state_dir)
    if list_:
        _list(settings)
        return
    if revoke is not None:
        with as_owner_of(settings.state_dir):
            invitations.revoke(revoke)
        print(f"The invitation of {revoke.strip()} has ended.")
        return
    if not settings.web.enabled:
        raise InputError(f"there is no console: {config} has web.enabled = false")
    if share or unshare:
        settings = _save(layers, share=share)
    web, token = settings.web, settings.web.read_token()
    with as_owner_of(settings.state_dir):
        if name is not None:
            token = invitations.invite(name, role)
        renewed = web.tls and web.cert_file is None and name_addresses(web, settings.state_dir)
    _show(settings, token, role)
    if renewed:
        print("That certificate is new, as the old one did not name this address.")
    if name is not None:
        print("The token is not stored, so this address cannot be shown again.")
    if (share or unshare or renewed) and (left_to_do := _reload(config)):
        print(left_to_do)
