"""Asks one host, on the ports that cameras usually use, what it is. It needs no log-in."""

import contextlib
import http.client
import ipaddress
import re
import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from urllib.parse import urlsplit

from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.discovery import datagrams, sony, ws_discovery
from edgetrack.discovery.found import ONVIF_PATH, Found, in_url, label, unusual
from edgetrack.settings.ptz import RAW_TCP_PORT, RAW_UDP_PORT, SONY_PORT

WAIT_S = 1.5
"""For each answer. Longer finds a slow camera, and makes a wrong address take longer to say so."""
_ONVIF_PORTS = (80, 8000, 8080, 2000, 8899)
_RTSP_PORTS = (554, 8554)
_MAX_BYTES = 65_536
_VERSION_INQUIRY = bytes.fromhex("81 09 00 02 ff")
_SONY_INQUIRY = bytes.fromhex("0110 0005 00000000") + _VERSION_INQUIRY
_VISCA_REPLY = re.compile(rb"(\x01\x11.{6})?[\x90\xa0][\x40-\x6f].*\xff|\x02[\0\x01]\0.{6,}", re.S)
_CLOCK_QUERY = (
    b'<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Body>'
    b'<GetSystemDateAndTime xmlns="http://www.onvif.org/ver10/device/wsdl"/></s:Body></s:Envelope>'
)
_MODEL_QUERIES = {
    "panasonic": ("/cgi-bin/aw_cam?cmd=QID&res=1", r"^OID:(.+)"),
    "canon": ("/-wvhttp-01-/info.cgi?item=c.1.type", r"^c\.1\.type[:=]=(.+)"),
}

Question = Callable[[], list[Found]]


@dataclass(frozen=True, slots=True)
class Host:
    name: str
    port: int | None = None
    """If one was typed, no other is tried."""
    scheme: str = ""
    path: str = field(default="", compare=False)
    """Of the ONVIF service, if that is not the usual one."""

    @classmethod
    def parse(cls, typed: str) -> "Host":
        """A name or address, with or without a port, or a whole URL."""
        scheme, _, rest = (
            typed.strip().partition("://") if "://" in typed else ("", "", typed.strip())
        )
        rest = rest.rpartition("@")[2]
        with contextlib.suppress(ValueError):
            return cls(str(ipaddress.IPv6Address(rest)))
        try:
            parts = urlsplit(f"//{rest}")
            name, port = parts.hostname, parts.port
        except ValueError:
            name = port = None
        if (
            not name
            or port == 0
            or parts.netloc.endswith(":")
            or not re.fullmatch(r"[\w.:%-]{1,253}", name)
        ):
            raise InputError("write the address as 192.0.2.10, camera.local or 192.0.2.10:8080")
        scheme = scheme.lower()
        return cls(name, port, scheme, unusual(parts.path) if scheme.startswith("http") else "")

    @property
    def https(self) -> bool:
        return self.scheme == "https"

    def __str__(self) -> str:
        return in_url(self.name) + (f":{self.port}" if self.port else "")

    def numeric(self) -> str:
        try:
            found = socket.getaddrinfo(self.name, None, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "it is not a valid name"
            raise EdgetrackError(f"cannot look up {self.name}: {cause.lower()}") from None
        return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])


def _fetch(url: str, body: bytes | None = None) -> tuple[int, str]:
    import httpx  # only here, as the daemon itself needs no more than `Host`

    from edgetrack.drivers import camera_http

    # Cameras sign their own certificates, and nothing secret is sent.
    client = camera_http.client(WAIT_S, tls.unchecked())
    headers = {"Content-Type": "application/soap+xml; charset=utf-8"} if body else {}
    try:
        with client.stream("POST" if body else "GET", url, content=body, headers=headers) as reply:
            start = next(reply.iter_raw(_MAX_BYTES), b"")
            return reply.status_code, start.decode(errors="replace")
    except (http.client.HTTPException, httpx.HTTPError, httpx.InvalidURL, ValueError):
        return 0, ""


def _web(host: Host, port: int) -> list[Found]:
    url = f"{'https' if host.https else 'http'}://{in_url(host.name)}:{port}"
    status, text = _fetch(url + (host.path or ONVIF_PATH), _CLOCK_QUERY)
    found, locked = [], status == 401
    if "Envelope" in text and ("onvif.org" in text or "SystemDateAndTime" in text):
        found.append(Found("network", host.name, protocol="onvif", port=url + host.path))
    for protocol, (path, model) in _MODEL_QUERIES.items() if status else ():
        with contextlib.suppress(OSError):
            status, text = _fetch(url + path)
            locked |= status == 401
            if named := re.search(model, text, re.MULTILINE):
                found.append(Found("network", host.name, label(named[1]), None, protocol, url))
    if locked and not found:
        return [Found("network", host.name, port=url, note="it says nothing without a log-in")]
    return found


def _exchange(host: Host, port: int, question: bytes) -> bytes:
    with socket.create_connection((host.name, port), WAIT_S) as connection:
        connection.sendall(question)
        return connection.recv(_MAX_BYTES)


def _rtsp(host: Host, port: int) -> list[Found]:
    url = f"rtsp://{in_url(host.name)}:{port}"
    answer = _exchange(host, port, f"OPTIONS {url}/ RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
    return [Found("network", host.name, video=url)] if answer.startswith(b"RTSP/") else []


def _visca(host: Host, scheme: str, port: int) -> Found:
    url = f"{scheme}://{in_url(host.name)}:{port}"
    return Found("network", host.name, protocol="visca-ip", port=url)


def _visca_tcp(host: Host, port: int) -> list[Found]:
    answered = _VISCA_REPLY.fullmatch(_exchange(host, port, _VERSION_INQUIRY))
    return [_visca(host, "socket", port)] if answered else []


def _visca_udp(host: Host, numeric: str, port: int) -> list[Found]:
    forms = {SONY_PORT: [_SONY_INQUIRY], RAW_UDP_PORT: [_VERSION_INQUIRY]}
    inquiries = forms.get(port, [_SONY_INQUIRY, _VERSION_INQUIRY])
    for data, sender in datagrams.ask(inquiries, (numeric, port), WAIT_S):
        if sender == numeric and _VISCA_REPLY.fullmatch(data):
            return [_visca(host, "udp", port)]
    return []


def _announced(host: Host, search: Callable[[], list[Found]]) -> list[Found]:
    """Under the name that was typed, so that they join what the other questions found."""
    return [
        Found("network", host.name, c.name, None, c.protocol, _renamed(c.port, host))
        for c in search()
    ]


def _renamed(url: str | None, host: Host) -> str:
    parts = urlsplit(url or "")
    port = parts.port or (443 if parts.scheme == "https" else 80)
    return f"{parts.scheme}://{in_url(host.name)}:{port}{parts.path}"


def _in_turn(*asked: Question) -> list[Found]:
    """For one port: a serial adapter drops its connection when another comes in."""
    for question in asked[:-1]:
        with contextlib.suppress(TimeoutError, ConnectionResetError):
            if found := question():
                return found
    return asked[-1]()


def questions(host: Host) -> list[Question]:
    """To be asked side by side. Each may raise OSError."""
    numeric = host.numeric()
    if host.port:
        web_first = host.scheme.startswith("http")
        by_tcp = (_web, _rtsp, _visca_tcp) if web_first else (_visca_tcp, _rtsp, _web)
        asked: list[Question] = [partial(_in_turn, *(partial(q, host, host.port) for q in by_tcp))]
        return asked if web_first else [*asked, partial(_visca_udp, host, numeric, host.port)]
    searches = (ws_discovery.search, sony.search)
    return [
        *(partial(_announced, host, partial(each, numeric, WAIT_S)) for each in searches),
        *(partial(_web, host, port) for port in ((443,) if host.https else _ONVIF_PORTS)),
        *(partial(_visca_udp, host, numeric, port) for port in (SONY_PORT, RAW_UDP_PORT)),
        partial(_visca_tcp, host, RAW_TCP_PORT),
        *(partial(_rtsp, host, port) for port in _RTSP_PORTS),
    ]
