"""TCP and UDP lines."""

import contextlib
import socket
from dataclasses import dataclass
from typing import Any, TypeVar

from edgetrack.drivers.ptz.links.base import READ_BYTES, DeviceLink, Link, LinkError, claim
from edgetrack.drivers.ptz.links.serial_line import SerialLink
from edgetrack.settings.ptz import SONY_PORT, PtzSettings

_CONNECT_TIMEOUT_S = 2.0


@dataclass(slots=True)
class _Datagrams:
    sender: socket.socket
    peer: tuple[Any, ...]
    listeners: list[socket.socket]

    def close(self) -> None:
        for each in {self.sender, *self.listeners}:
            each.close()


_Handle = TypeVar("_Handle", socket.socket, _Datagrams)


class _SocketLink(DeviceLink[_Handle]):
    _claim: socket.socket | None = None

    def open(self, now_s: float) -> bool:
        if self._lock and self._claim is None:
            self._claim = claim(self._settings)
        return super().open(now_s)

    def close(self) -> None:
        super().close()
        if self._claim is not None:
            self._claim.close()
            self._claim = None


class TcpLink(_SocketLink[socket.socket]):
    def _connect(self) -> socket.socket:
        _, host, number = self._settings.endpoint
        connection = socket.create_connection((host, number), _CONNECT_TIMEOUT_S)
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Without these, moves held up by an outage would all arrive minutes later.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 2000)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 2)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 1)
        return connection

    def read(self, now_s: float) -> list[bytes]:
        assert self._handle is not None
        try:
            data = self._handle.recv(READ_BYTES)
        except BlockingIOError:
            return []
        except OSError as error:
            raise self._failure("lost", error) from None
        if not data:
            raise LinkError(
                f"lost {self._settings.shown_port}: the other end closed the connection"
            )
        return [data]

    def write(self, data: bytes, now_s: float) -> None:
        assert self._handle is not None
        try:
            self._handle.sendall(data)
        except OSError as error:
            raise self._failure("lost", error) from None


class UdpLink(_SocketLink[_Datagrams]):
    """Sony cameras answer to port 52381, whichever port asked, so all daemons must share it.

    Each binds it with sockets that are connected to its own camera, and the kernel sorts the
    replies by sender. One of them is connected to port 0, which matches any: some cameras answer
    from another port than they listen on.
    """

    _handicap: str | None = None

    @property
    def handicap(self) -> str | None:
        return self._handicap

    def _connect(self) -> _Datagrams:
        _, host, number = self._settings.endpoint
        found = socket.getaddrinfo(host, number, type=socket.SOCK_DGRAM)
        family, *_, peer = min(found, key=lambda each: each[0] != socket.AF_INET)
        with socket.socket(family, socket.SOCK_DGRAM) as route:
            route.connect(peer)
            here = route.getsockname()
        local = self._settings.local_port
        if local is None and number == SONY_PORT and here[0] != peer[0]:
            local = SONY_PORT
        self._handicap = None
        if local:
            try:
                return self._share(family, (here[0], local, *here[2:]), peer)
            except OSError as error:  # any other port still steers
                self._handicap = (
                    f"many cameras answer only to UDP port {local}, which cannot be used on this "
                    f"box ({error.strerror}); `ss -ulpn` shows which program has it"
                )
        sender = socket.socket(family, socket.SOCK_DGRAM)
        sender.setblocking(False)
        return _Datagrams(sender, peer, [sender])

    @staticmethod
    def _share(family: int, here: tuple[Any, ...], peer: tuple[Any, ...]) -> _Datagrams:
        with contextlib.ExitStack() as stack:
            pair = [stack.enter_context(socket.socket(family, socket.SOCK_DGRAM)) for _ in range(2)]
            for each, port in zip(pair, (peer[1], 0), strict=True):
                each.setblocking(False)
                each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                each.bind(here)
                each.connect((peer[0], port, *peer[2:]))
            stack.pop_all()
        return _Datagrams(pair[0], peer, pair)

    def read(self, now_s: float) -> list[bytes]:
        assert self._handle is not None
        packets = []
        for listener in self._handle.listeners:
            for _ in range(16):
                try:
                    data, sender = listener.recvfrom(READ_BYTES)
                except BlockingIOError:
                    break
                except OSError as error:
                    raise self._failure("lost", error) from None
                if sender[0] == self._handle.peer[0]:
                    packets.append(data)
        return packets

    def write(self, data: bytes, now_s: float) -> None:
        assert self._handle is not None
        try:
            self._handle.sender.sendto(data, self._handle.peer)
        except OSError as error:
            raise self._failure("cannot reach", error) from None


def create_link(settings: PtzSettings, *, lock: bool = True) -> Link:
    scheme = settings.endpoint.scheme
    if scheme == "serial":
        return SerialLink(settings, lock=lock)
    return (TcpLink if scheme == "tcp" else UdpLink)(settings, lock=lock)
