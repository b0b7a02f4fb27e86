"""`edgetrack discover`."""

import json
import sys
from dataclasses import asdict
from typing import Annotated

import typer

_NOTHING = (
    "no camera was found. The search does not cross routers, and some cameras ship with ONVIF "
    "switched off; --address asks one host directly"
)


def command(
    address: Annotated[
        str | None, typer.Option(metavar="HOST", help="Ask only this host, or HOST:PORT.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
) -> None:
    """List cameras on USB, serial ports and the local network. Nothing is moved or changed."""
    from edgetrack.discovery.host import Host
    from edgetrack.discovery.search import NothingThere, search_everywhere, search_host

    try:
        found = search_everywhere() if address is None else search_host(Host.parse(address))
        why_none = _NOTHING
    except NothingThere as error:
        found, why_none = [], str(error)
    if not found:
        print(why_none, file=sys.stderr)
    if as_json:
        print(json.dumps([asdict(each) for each in found], indent=1))
        return
    for each in found:
        print(f"{each.kind:<9}{each.address}  {each.name}".rstrip())
        details = {"video": each.video, "protocol": each.protocol, "port": each.port}
        for name, value in (details | {"note": each.note}).items():
            if value and value != each.address:
                print(f"{'':<9}{name:<10}{value}")
