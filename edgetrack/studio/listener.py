"""One port on both UDP and TCP, for protocols with no log-in.

It reads a bounded amount in each turn of the event loop, and cuts off whoever sends too much.
"""

import asyncio
import contextlib
import fcntl
import ipaddress
import logging
import math
import socket
import sys
import termios
import time
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, Protocol, cast

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.web import split_address
from edgetrack.studio.flood import BURST_S, FloodGuard

log = logging.getLogger(__name__)
MAX_CONNECTIONS = 16
READ_BYTES, READ_DATAGRAMS = 512, 32
"""In one turn of the loop. More delays a stop; less must still empty a backlog while it waits."""
LISTED_S = 60.0
"""How long a flood stays a listed problem."""
_FLOOD_PAUSE_S = 0.005
"""After a turn full of flood, so that it cannot take a whole core."""
_QUEUE_BYTES, _MAX_UNSENT_BYTES = 131_072, 65_536
_MAX_DATAGRAM_BYTES = 4096
_MAX_UNREAD_BYTES = 49_152
"""A busy box reads too slowly to see a flood by its rate, and the kernel holds little more."""
_MAX_STRANGERS_LOGGED = 32
_KEEPALIVE = {socket.TCP_KEEPIDLE: 2, socket.TCP_KEEPINTVL: 1, socket.TCP_KEEPCNT: 3}
"""A peer whose cable is pulled is missed after about five seconds."""

Send = Callable[[bytes], None]
Address = tuple[Any, ...]


class Stream(Protocol):
    """One TCP connection's reader."""

    def feed(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Service(Protocol):
    bytes_per_s: int
    """Well above what any real sender needs."""

    def datagram(self, data: bytes, reply: Send, sender: Address) -> None: ...

    def connect(self, reply: Send) -> Stream: ...

    def flooded(self, *, losing: bool) -> None:
        """A sender was cut off. With `losing`, datagrams begin to be lost, whoever sent them."""


class StudioListener:
    """`table` names the settings in messages. Loopback is heard whatever `allow` says."""

    def __init__(
        self, table: str, service: Service, allow: Sequence[str], reply_port: int | None = None
    ) -> None:
        self.service = service
        self.connections: set[_Connection] = set()
        self._table, self._reply_port = table, reply_port
        self._allow = [ipaddress.ip_network(each) for each in allow]
        self._guard = FloodGuard(service.bytes_per_s)
        self._strangers: set[str] = set()
        self._flood, self._flood_s, self._dropped_s = "", -math.inf, -math.inf
        self._last_sent = b""
        self._tcp: asyncio.Server | None = None
        self._udp: socket.socket | None = None

    @property
    def problem(self) -> str | None:
        return self._flood if time.monotonic() - self._flood_s < LISTED_S else None

    async def open(self, address: str) -> None:
        loop, (host, port) = asyncio.get_running_loop(), split_address(address)
        try:
            found = await loop.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            family, *_, place = min(found, key=lambda each: each[0] != socket.AF_INET)
            # TCP goes first, as it is what shows that another daemon has the port.
            self._tcp = await loop.create_server(
                lambda: _Connection(self), str(place[0]), port, backlog=2 * MAX_CONNECTIONS
            )
            self._udp = udp = socket.socket(family, socket.SOCK_DGRAM)
            udp.setblocking(False)
            # Controllers, and our own driver for a Sony camera, bind this port number too.
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _QUEUE_BYTES)
            udp.bind(place)
            self._listen()
        except OSError as error:
            await self.close()
            cause = error.strerror or error
            raise EdgetrackError(f"{self._table}.listen: cannot use {address}: {cause}") from None

    async def close(self) -> None:
        if self._udp is not None:
            asyncio.get_running_loop().remove_reader(self._udp)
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
        if sender.is_loopback or any(sender in each for each in self._allow):
            return True
        if host not in self._strangers and len(self._strangers) < _MAX_STRANGERS_LOGGED:
            self._strangers.add(host)
            log.warning("%s is ignored, as it is not in %s.allow", sender, self._table)
        return False

    def allows(self, sender: Hashable, host: str, size: int, unread: int = 0) -> bool:
        """False once the sender counts as a flood."""
        now_s, most = time.monotonic(), min(BURST_S * self.service.bytes_per_s, _MAX_UNREAD_BYTES)
        if unread <= most and self._guard.allows(sender, size, now_s):
            return True
        if now_s - self._flood_s > LISTED_S:
            self._flood = f"{host} floods {self._table}.listen and is cut off; check what it sends"
            log.warning("%s", self._flood)
        self._flood_s = now_s
        return False

    def make_room(self) -> None:
        if len(self.connections) >= MAX_CONNECTIONS:
            idlest = min(self.connections, key=lambda each: each.activity)
            log.warning("%s has too many connections, so the idlest is closed", self._table)
            idlest.abort()

    def _listen(self) -> None:
        if self._udp is not None:
            asyncio.get_running_loop().add_reader(self._udp, self._read, self._udp)

    def _read(self, udp: socket.socket) -> None:
        dropped = size = 0
        for _ in range(READ_DATAGRAMS):
            try:
                data, sender = udp.recvfrom(_MAX_DATAGRAM_BYTES)
            except OSError:
                break
            # A reply to our own port number may come back to us, and one of VISCA's is an echo.
            echo, self._last_sent = self._last_sent, b""
            if data == echo or not self.admits(sender[0]):
                dropped += 1
            elif self.allows(sender, sender[0], len(data)):
                self.service.datagram(data, partial(self._reply, sender), sender)
                if (size := size + len(data)) > 2 * READ_BYTES:
                    break
            else:
                dropped += 1
                self.service.flooded(losing=time.monotonic() - self._dropped_s > 1)
                self._dropped_s = time.monotonic()
        if dropped > READ_DATAGRAMS // 2:
            loop = asyncio.get_running_loop()
            loop.remove_reader(udp)
            loop.call_later(_FLOOD_PAUSE_S, self._listen)

    def _reply(self, sender: Address, data: bytes) -> None:
        if self._udp is None:
            return
        host, port = sender[0], self._reply_port or sender[1]
        own_host, own_port = self._udp.getsockname()[:2]
        if (host, port) == (own_host, own_port) == ("127.0.0.1", port):
            # A controller on this box shares our port, bound to every address. At this address
            # the reply would come back to us; at any other on loopback it reaches them.
            host = "127.0.0.2"
        self._last_sent = data if port == own_port else b""
        with contextlib.suppress(OSError):
            self._udp.sendto(data, (host, port, *sender[2:]))


class _Connection(asyncio.BufferedProtocol):
    def __init__(self, listener: StudioListener) -> None:
        self.activity = (False, time.monotonic())
        """Whether it has ever spoken, and when it last did or else connected."""
        self._listener = listener
        self._buffer = bytearray(READ_BYTES)
        self._stream: Stream | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, listener = cast(asyncio.Transport, transport), self._listener
        self._peer = peer = transport.get_extra_info("peername")
        if not peer or not listener.admits(peer[0]):
            self._transport.abort()
            return
        line = transport.get_extra_info("socket")
        line.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            line.setsockopt(socket.IPPROTO_TCP, option, value)
        listener.make_room()
        listener.connections.add(self)
        self._stream = listener.service.connect(self._send)

    def get_buffer(self, sizehint: int) -> bytearray:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self.activity = (True, time.monotonic())
        line, peer = self._transport.get_extra_info("socket"), self._peer
        unread = int.from_bytes(fcntl.ioctl(line, termios.FIONREAD, bytes(4)), sys.byteorder)
        if self._stream and self._listener.allows((*peer, "tcp"), peer[0], nbytes, unread):
            self._stream.feed(bytes(self._buffer[:nbytes]))
        else:
            self._listener.service.flooded(losing=False)
            self.abort()

    def abort(self) -> None:
        self._listener.connections.discard(self)
        self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._listener.connections.discard(self)
        if self._stream is not None:
            self._stream.close()

    def _send(self, data: bytes) -> None:
        # Some controllers never read. They lose their replies, and go on steering.
        behind = self._transport.get_write_buffer_size() > _MAX_UNSENT_BYTES
        if not (behind or self._transport.is_closing()):
            self._transport.write(data)
