"""One port on both UDP and TCP, for protocols with no log-in."""

import asyncio
import contextlib
import ipaddress
import logging
import socket
from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.web import split_address

log = logging.getLogger(__name__)
MAX_CONNECTIONS = 16
_MAX_UNSENT_BYTES = 65_536
_MAX_STRANGERS_LOGGED = 32
_KEEPALIVE = {socket.TCP_KEEPIDLE: 2, socket.TCP_KEEPINTVL: 1, socket.TCP_KEEPCNT: 3}
"""A peer whose cable is pulled is missed after about five seconds."""

Send = Callable[[bytes], None]


class Stream(Protocol):
    """One TCP connection's reader."""

    def feed(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Service(Protocol):
    def datagram(self, data: bytes, reply: Send) -> None: ...

    def connect(self, reply: Send) -> Stream: ...


class Listener(asyncio.DatagramProtocol):
    """`table` names the settings in messages. With no `allow`, every sender is heard."""

    def __init__(
        self, table: str, service: Service, allow: Sequence[str], reply_port: int | None = None
    ) -> None:
        self.service = service
        self.connections: set[asyncio.Transport] = set()
        self._table, self._reply_port = table, reply_port
        self._allow = [ipaddress.ip_network(each) for each in allow]
        self._strangers: set[str] = set()
        self._last_sent, self._congested = b"", False
        self._tcp: asyncio.Server | None = None
        self._udp: asyncio.DatagramTransport | None = None

    async def open(self, address: str) -> None:
        loop, (host, port) = asyncio.get_running_loop(), split_address(address)
        try:
            found = await loop.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            family, *_, place = min(found, key=lambda each: each[0] != socket.AF_INET)
            # TCP goes first, as it is what shows that another daemon has the port.
            self._tcp = await loop.create_server(lambda: _Connection(self), str(place[0]), port)
            with contextlib.ExitStack() as stack:
                udp = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                # Controllers, and our own driver for a Sony camera, bind this port number too.
                udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                udp.bind(place)
                self._udp, _ = await loop.create_datagram_endpoint(lambda: self, sock=udp)
                stack.pop_all()
        except OSError as error:
            await self.close()
            cause = error.strerror or error
            raise EdgetrackError(f"{self._table}.listen: cannot use {address}: {cause}") from None

    async def close(self) -> None:
        for each in (self._tcp, self._udp):
            if each is not None:
                each.close()
        for connection in list(self.connections):
            connection.abort()
        self._tcp = self._udp = None
        await asyncio.sleep(0)  # the loop closes the sockets on its next turn

    def admits(self, host: str) -> bool:
        sender = ipaddress.ip_address(host.partition("%")[0])
        sender = getattr(sender, "ipv4_mapped", None) or sender
        if sender.is_loopback or not self._allow or any(sender in each for each in self._allow):
            return True
        if host not in self._strangers and len(self._strangers) < _MAX_STRANGERS_LOGGED:
            self._strangers.add(host)
            log.warning("%s is ignored, as it is not in %s.allow", sender, self._table)
        return False

    def datagram_received(self, data: bytes, addr: tuple[Any, ...]) -> None:
        # A reply to our own port number may come back to us, and one of VISCA's is an echo.
        echo, self._last_sent = self._last_sent, b""
        if data != echo and self.admits(addr[0]):
            self.service.datagram(data, lambda reply: self._reply(reply, addr))

    def pause_writing(self) -> None:
        self._congested = True

    def resume_writing(self) -> None:
        self._congested = False

    def _reply(self, data: bytes, sender: tuple[Any, ...]) -> None:
        if self._udp is None or self._congested:
            return
        host, port = sender[0], self._reply_port or sender[1]
        own_host, own_port = self._udp.get_extra_info("sockname")[:2]
        if (host, port) == (own_host, own_port) == ("127.0.0.1", port):
            # A controller on this box shares our port, bound to every address. At this address
            # the reply would come back to us; at any other on loopback it reaches them.
            host = "127.0.0.2"
        self._last_sent = data if port == own_port else b""
        self._udp.sendto(data, (host, port, *sender[2:]))


class _Connection(asyncio.Protocol):
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._stream: Stream | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, listener = cast(asyncio.Transport, transport), self._listener
        peer = transport.get_extra_info("peername")
        if not peer or not listener.admits(peer[0]) or len(listener.connections) >= MAX_CONNECTIONS:
            self._transport.abort()
            return
        line = transport.get_extra_info("socket")
        line.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            line.setsockopt(socket.IPPROTO_TCP, option, value)
        listener.connections.add(self._transport)
        self._stream = listener.service.connect(self._send)

    def data_received(self, data: bytes) -> None:
        if self._stream is not None:
            self._stream.feed(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._listener.connections.discard(self._transport)
        if self._stream is not None:
            self._stream.close()

    def _send(self, data: bytes) -> None:
        # Some controllers never read. They lose their replies, and go on steering.
        behind = self._transport.get_write_buffer_size() > _MAX_UNSENT_BYTES
        if not (behind or self._transport.is_closing()):
            self._transport.write(data)
