"""`edgetrack trust`."""

from pathlib import Path
from typing import Annotated

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.settings import DEFAULT_PATH

_TIMEOUT_S = 5.0


def command(
    server: Annotated[
        str | None, typer.Argument(metavar="[HOST:PORT]", help="As the message names it.")
    ] = None,
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
) -> None:
    """Accept the certificate that a camera or receiver now shows, or list those that are pinned."""
    from edgetrack.core import tls
    from edgetrack.discovery.host import Host
    from edgetrack.drivers.video.network.tls import connection_failure
    from edgetrack.settings.load import load_settings

    pins = tls.Pins(load_settings(config).state_dir / tls.FILE_NAME)
    if server is None:
        listed = [f"{peer}  {fingerprint}" for peer, fingerprint in sorted(pins.read().items())]
        print("\n".join(listed) or f"No certificate is pinned in {pins.path}.")
        return
    host = Host.parse(server)
    if host.port is None:
        raise InputError("give the port too, as in 192.0.2.10:443")
    peer = tls.peer_name(host.name, host.port)
    try:
        fingerprint = tls.presented(host.name, host.port, _TIMEOUT_S)
    except (OSError, UnicodeError) as error:
        raise EdgetrackError(f"no certificate from {peer}: {connection_failure(error)}") from None
    pins.put(peer, fingerprint)
    print(f"Pinned the certificate of {peer} in {pins.path}. Its SHA-256 is\n{fingerprint}")
