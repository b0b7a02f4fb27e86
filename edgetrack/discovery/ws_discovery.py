"""WS-Discovery, by which ONVIF cameras make themselves known."""

import uuid
from collections.abc import Container
from urllib.parse import unquote, urlsplit

from lxml import etree

from edgetrack.discovery import datagrams
from edgetrack.discovery.found import Found, in_url, label, unusual

GROUP, PORT = "239.255.255.250", 3702
_DISCOVERY = "http://schemas.xmlsoap.org/ws/2005/04/discovery"
_TYPES = {"network": "NetworkVideoTransmitter", "device": "Device"}
"""Most cameras answer to the first; the specification demands only the second."""
_SCOPE = "onvif://www.onvif.org/"


def _probe(message_id: str, wsdl: str) -> bytes:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" '
        f'xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing" xmlns:d="{_DISCOVERY}" '
        'xmlns:dn="http://www.onvif.org/ver10/network/wsdl" '
        'xmlns:tds="http://www.onvif.org/ver10/device/wsdl">'
        f"<s:Header><a:MessageID>{message_id}</a:MessageID>"
        "<a:To>urn:schemas-xmlsoap-org:ws:2005:04:discovery</a:To>"
        f"<a:Action>{_DISCOVERY}/Probe</a:Action></s:Header><s:Body><d:Probe>"
        f"<d:Types>{'dn' if wsdl == 'network' else 'tds'}:{_TYPES[wsdl]}</d:Types>"
        "</d:Probe></s:Body></s:Envelope>"
    ).encode()


def _service(addresses: str, sender: str) -> tuple[str, str] | None:
    """The sender's host and its service. Cameras also list addresses that cannot be reached."""
    choices = []
    for address in addresses.split():
        try:
            parts = urlsplit(address)
            port = f":{parts.port}" if parts.port else ""
        except ValueError:
            continue
        if parts.scheme in ("http", "https"):
            url = f"{parts.scheme}://{in_url(sender)}{port}{unusual(parts.path)}"
            choices.append((parts.hostname != sender, url))
    return (sender, min(choices)[1]) if choices else None


def parse(data: bytes, sender: str, asked: Container[str]) -> dict[str, Found]:
    """By each camera's own identity. Whatever is not an answer to us gives nothing."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(data.strip(b"\0 \r\n"), parser)
    except etree.XMLSyntaxError:
        return {}
    relates_to = (root.findtext(".//{*}RelatesTo") or "").strip()
    if relates_to and relates_to not in asked:
        return {}
    found = {}
    for match in root.iterfind(".//{*}ProbeMatch"):
        texts = {name: match.findtext(f".//{{*}}{name}") or "" for name in ("Scopes", "XAddrs")}
        said = " ".join([*texts.values(), match.findtext("{*}Types") or ""]).lower()
        service = _service(texts["XAddrs"], sender)
        # Printers and Windows machines answer to "Device" too.
        if service is None or not ("onvif" in said or "networkvideotransmitter" in said):
            continue
        scopes = dict(s.removeprefix(_SCOPE).partition("/")[::2] for s in texts["Scopes"].split())
        name = label(*(unquote(scopes.get(key, "")) for key in ("name", "hardware")))
        identity = (match.findtext(".//{*}Address") or "").strip() or service[1]
        found[identity] = Found("network", service[0], name, protocol="onvif", port=service[1])
    return found


def search(host: str | None, listen_s: float) -> list[Found]:
    """Asks one numeric address, or with None every network."""
    asked = {f"urn:uuid:{uuid.uuid4()}": wsdl for wsdl in _TYPES}
    probes = [_probe(*each) for each in asked.items()]
    found: dict[str, Found] = {}
    for data, sender in datagrams.ask(probes, (host or GROUP, PORT), listen_s, everywhere=not host):
        if host in (None, sender):
            for identity, camera in parse(data, sender, asked).items():
                found.setdefault(identity, camera)
    return list(found.values())
