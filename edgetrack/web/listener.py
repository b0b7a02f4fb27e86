"""Runs an aiohttp application on an address, and says why when it cannot."""

import array
import asyncio
import errno
import fcntl
import logging
import os
import socket
import ssl
import struct
from collections.abc import Container

import psutil
from aiohttp import web
from aiohttp.http import HttpProcessingError

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.web import WebSettings, is_loopback, split_address

MAX_CONNECTIONS = 128
"""Forgotten connections must not use up the descriptors that the daemon needs to restart a part."""
_READ_BYTES = 2048
_HANDSHAKE_S = 5.0
"""Until its TLS handshake ends a connection is not counted, so it gets little time."""
_SIOCGIFCONF, _IFREQ = 0x8912, struct.Struct("16s4x4s16x")
_ADVICE = {
    errno.EADDRINUSE: "another program, perhaps a second edgetrack, has this port",
    errno.EADDRNOTAVAIL: "this box has no such address",
    errno.EACCES: "ports below 1024 need a privilege",
}


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request has had its 400; its traceback would fill the log and quote a token."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log = logging.getLogger(__name__)
log.addFilter(_is_our_fault)


def url_of(scheme: str, host: str, port: int) -> str:
    """Where this box itself reaches a server that listens there."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def _interface_addresses() -> list[tuple[str, str]]:
    """By ioctl, as the service's sandbox has no netlink, without which psutil's call fails."""
    table = array.array("B", bytes(256 * _IFREQ.size))
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        filled = fcntl.ioctl(sock, _SIOCGIFCONF, struct.pack("iP", *table.buffer_info()[::-1]))
    rows = _IFREQ.iter_unpack(table[: struct.unpack("iP", filled)[0]])
    return [(os.fsdecode(name.rstrip(b"\0")), socket.inet_ntoa(address)) for name, address in rows]


def hosts(settings: WebSettings) -> list[str]:
    """Where the console is reached: on the network, if it listens there."""
    host, _ = split_address(settings.listen)
    if host != "0.0.0.0":
        return [host]
    up = {name for name, link in psutil.net_if_stats().items() if link.isup}
    found = _interface_addresses()
    return [address for name, address in found if name in up and not is_loopback(address)] or [host]


def addresses(settings: WebSettings) -> list[str]:
    scheme, port = "https" if settings.uses_tls else "http", split_address(settings.listen)[1]
    return [url_of(scheme, host, port) for host in hosts(settings)]


class _Sipping(asyncio.BufferedProtocol):
    """Hands aiohttp a little in each turn of the loop, so that a flood cannot hold up a stop."""

    def __init__(self, handler: web.RequestHandler) -> None:
        self._handler, self._buffer = handler, bytearray(_READ_BYTES)
        for name in ("connection_made", "connection_lost", "pause_writing", "resume_writing"):
            setattr(self, name, getattr(handler, name))

    def get_buffer(self, sizehint: int) -> bytearray:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._handler.data_received(bytes(self._buffer[:nbytes]))


class WebListener:
    def __init__(self, runner: web.AppRunner, server: asyncio.Server, scheme: str) -> None:
        self._runner, self._server = runner, server
        host, port = server.sockets[0].getsockname()[:2]
        self.port = int(port)
        self.url = url_of(scheme, host, port)

    async def close(self) -> None:
        self._server.close()
        await self._runner.cleanup()


async def listen(
    app: web.Application,
    host: str,
    port: int,
    option: str,
    spared: Container[object] = (),
    tls: ssl.SSLContext | None = None,
) -> WebListener:
    """`option` names the setting or flag that the address came from.

    At the limit of connections the oldest makes way, unless its transport is in `spared`.
    """
    runner = web.AppRunner(
        app, logger=log, access_log=None, shutdown_timeout=0.5, keepalive_timeout=75
    )
    await runner.setup()
    loop, handlers = asyncio.get_running_loop(), runner.server
    assert handlers is not None

    def make_room() -> None:
        transports = (each.transport for each in handlers.connections)
        others = [t for t in transports if t and not t.is_closing() and t not in spared]
        for transport in others[:-MAX_CONNECTIONS]:
            transport.abort()

    def accept() -> asyncio.BaseProtocol:
        loop.call_later(0.05, make_room)  # by when this connection is on the list
        return _Sipping(handlers())

    try:
        server = await loop.create_server(
            accept, host, port, ssl=tls, ssl_handshake_timeout=_HANDSHAKE_S if tls else None
        )
    except (OSError, UnicodeError) as error:
        await runner.cleanup()
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code).lower() if code > 0 else str(error)
        advice = f" ({_ADVICE[code]})" if code in _ADVICE else ""
        raise EdgetrackError(
            f"cannot listen on {host}:{port}: {cause}{advice}; change {option}"
        ) from None
    return WebListener(runner, server, "https" if tls else "http")
