"""Sony's broadcast, which cameras answer even from a wrong subnet.

A packet shaped like an answer changes a camera's address, so only the question is ever sent.
"""

import ipaddress

from edgetrack.discovery import datagrams
from edgetrack.discovery.found import Found, label
from edgetrack.settings.ptz import SONY_PORT

PORT = 52380
QUESTION = b"\x02ENQ:network\xff\x03"


def parse(data: bytes) -> Found | None:
    if not (data.startswith(b"\x02") and data.endswith(b"\x03")):
        return None
    pairs = (field.decode("ascii", "replace").partition(":") for field in data[1:-1].split(b"\xff"))
    fields = {key: value.strip() for key, _, value in pairs}
    try:
        host = str(ipaddress.IPv4Address(fields.get("IPADR", "")))
    except ValueError:
        return None
    name = label(fields.get("MODEL", ""), fields.get("NAME", ""))
    return Found("network", host, name, protocol="visca-ip", port=f"udp://{host}:{SONY_PORT}")


def search(host: str | None, listen_s: float) -> list[Found]:
    """Asks one numeric address, or with None every network."""
    to = (host or "255.255.255.255", PORT)
    answers = datagrams.ask([QUESTION], to, listen_s, everywhere=not host, local_port=PORT)
    cameras = (parse(data) for data, _ in answers)
    return list({c.address: c for c in cameras if c and host in (None, c.address)}.values())
