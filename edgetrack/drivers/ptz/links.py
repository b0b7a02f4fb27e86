"""Serial ports and sockets behind one interface in which no call waits."""

import contextlib
import errno
import hashlib
import ipaddress
import os
import select
import socket
import termios
import threading
from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Any, Generic, Protocol, TypeVar

import serial

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.ptz import SONY_PORT, PtzSettings

_CONNECT_TIMEOUT_S = 2.0
_READ_BYTES = 1024
"""Per poll: far above any camera's chatter, and a bound on the work that a flood can cause."""
_BACKLOG_BYTES = 64
"""More than this unsent means a stalled line, whose old moves must never arrive."""


class LinkError(EdgetrackError):
    """The line cannot be opened, or has broken."""

    def __init__(self, message: str, *, retry_s: float = 0.0) -> None:
        super().__init__(message)
        self.retry_s = retry_s
        """How long to wait between tries, if they do harm."""


class PortBusyError(LinkError):
    def __init__(self, port: str) -> None:
        super().__init__(f"{port} is in use by another process; is edgetrack already running?")


class Link(Protocol):
    """Every call but `close` may raise LinkError, after which the link must be closed."""

    def open(self, now_s: float) -> bool:
        """Start or go on opening; True once it is open."""

    def read(self, now_s: float) -> list[bytes]: ...

    def write(self, data: bytes, now_s: float) -> None: ...

    def close(self) -> None: ...


def byte_time_s(settings: PtzSettings) -> float:
    """How long one byte is on the wire, with its start and stop bits."""
    return 10 / settings.baud if settings.kind.paced_by_baud else 0.0


def claim(settings: PtzSettings) -> socket.socket:
    """Lock a network camera on this machine, until the socket closes or its process dies."""
    camera = f"{settings.endpoint} {settings.address} {settings.onvif_profile}"
    lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        lock.bind(f"\0edgetrack-ptz-{hashlib.sha256(camera.encode()).hexdigest()}")
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            lock.close()
            raise PortBusyError(settings.port) from None
        # Otherwise a sandbox forbids the lock, which is no reason not to steer.
    return lock


_Handle = TypeVar("_Handle", serial.Serial, socket.socket)


class _DeviceLink(ABC, Generic[_Handle]):
    """Opens in a thread: name look-ups, connects and USB adapters can all take seconds."""

    def __init__(self, settings: PtzSettings, *, lock: bool) -> None:
        self._settings = settings
        self._lock = lock
        self._opening: Future[_Handle] | None = None
        self._handle: _Handle | None = None

    @abstractmethod
    def _connect(self) -> _Handle: ...

    def connect(self) -> _Handle:
        """Blocks. pyserial lets all three kinds of error through unwrapped."""
        try:
            return self._connect()
        except (OSError, ValueError, termios.error) as error:
            raise self._failure("cannot open", error) from None

    def _connect_into(self, future: Future[_Handle]) -> None:
        try:
            future.set_result(self.connect())
        except LinkError as error:
            future.set_exception(error)

    def _failure(self, what: str, error: Exception) -> LinkError:
        return LinkError(f"{what} {self._settings.port}: {getattr(error, 'strerror', 0) or error}")

    def open(self, now_s: float) -> bool:
        if self._opening is None:
            self._opening = Future()
            threading.Thread(target=self._connect_into, args=[self._opening], daemon=True).start()
        if not self._opening.done():
            return False
        opened, self._opening = self._opening, None
        self._handle = opened.result()
        return True

    @staticmethod
    def _close_late(opened: Future[_Handle]) -> None:
        if opened.exception() is None:
            opened.result().close()

    def close(self) -> None:
        if self._opening is not None:
            self._opening.add_done_callback(self._close_late)
        if self._handle is not None:
            with contextlib.suppress(OSError):
                self._handle.close()
        self._opening = self._handle = None


class SerialLink(_DeviceLink[serial.Serial]):
    """pyserial opens, configures and locks the port; bytes go straight through its descriptor.

    pyserial's own write spins on a full buffer when told not to wait, and its select() fails on
    descriptors above 1023.
    """

    def _connect(self) -> serial.Serial:
        path = self._settings.endpoint.host
        try:
            return serial.Serial(path, self._settings.baud, exclusive=self._lock or None)
        except serial.SerialException as error:
            if error.errno in (errno.EWOULDBLOCK, errno.EBUSY):
                raise PortBusyError(path) from None
            cause = {
                errno.ENOENT: "no such device; check the cable, and the names in /dev/serial/by-id",
                errno.EACCES: "permission denied; add this user to the dialout group",
                None: "it is not a serial port",
            }.get(error.errno) or os.strerror(error.errno or 0)
            raise LinkError(f"cannot open {path}: {cause}") from None

    def read(self, now_s: float) -> list[bytes]:
        assert self._handle is not None
        # An idle port and an unplugged one both read as empty; only the latter polls as ready.
        poller = select.poll()
        poller.register(self._handle.fileno(), select.POLLIN)
        events = poller.poll(0)
        if not events:
            return []
        try:
            data = os.read(self._handle.fileno(), _READ_BYTES)
        except BlockingIOError:
            return []
        except OSError as error:
            raise self._failure("lost", error) from None
        if not data and events[0][1] & (select.POLLHUP | select.POLLERR):
            raise LinkError(f"lost {self._settings.port}: it was unplugged")
        return [data] if data else []

    def write(self, data: bytes, now_s: float) -> None:
        assert self._handle is not None
        try:
            stalled = self._handle.out_waiting > _BACKLOG_BYTES
            stalled = stalled or os.write(self._handle.fileno(), data) < len(data)
        except BlockingIOError:
            stalled = True
        except OSError as error:
            raise self._failure("lost", error) from None
        if stalled:
            self._discard_output()
            raise LinkError(f"{self._settings.port} takes no more data; check the adapter")

    def _discard_output(self) -> None:
        assert self._handle is not None
        with contextlib.suppress(OSError, termios.error):
            self._handle.reset_output_buffer()

    def close(self) -> None:
        if self._handle is not None:
            # The kernel's close waits up to 30 s for bytes that a stalled adapter never takes.
            with contextlib.suppress(OSError):
                if self._handle.out_waiting:
                    self._discard_output()
        super().close()


class _SocketLink(_DeviceLink[socket.socket]):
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


class TcpLink(_SocketLink):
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
            data = self._handle.recv(_READ_BYTES)
        except BlockingIOError:
            return []
        except OSError as error:
            raise self._failure("lost", error) from None
        if not data:
            raise LinkError(f"lost {self._settings.port}: the other end closed the connection")
        return [data]

    def write(self, data: bytes, now_s: float) -> None:
        assert self._handle is not None
        try:
            self._handle.sendall(data)
        except OSError as error:
            raise self._failure("lost", error) from None


class UdpLink(_SocketLink):
    """Unconnected, because some cameras answer from another port than they listen on."""

    _peer: tuple[Any, ...]

    def _connect(self) -> socket.socket:
        _, host, number = self._settings.endpoint
        found = socket.getaddrinfo(host, number, type=socket.SOCK_DGRAM)
        family, *_, self._peer = min(found, key=lambda each: each[0] != socket.AF_INET)
        connection = socket.socket(family, socket.SOCK_DGRAM)
        connection.setblocking(False)
        local = self._settings.local_port
        if local is None and not ipaddress.ip_address(self._peer[0]).is_loopback:
            local = SONY_PORT if number == SONY_PORT else None
        # If another camera's daemon has that port, any other still steers.
        with contextlib.suppress(OSError):
            connection.bind(("", local or 0))
        return connection

    def read(self, now_s: float) -> list[bytes]:
        assert self._handle is not None
        packets = []
        for _ in range(16):
            try:
                data, sender = self._handle.recvfrom(_READ_BYTES)
            except BlockingIOError:
                break
            except OSError as error:
                raise self._failure("lost", error) from None
            if sender[0] == self._peer[0]:
                packets.append(data)
        return packets

    def write(self, data: bytes, now_s: float) -> None:
        assert self._handle is not None
        try:
            self._handle.sendto(data, self._peer)
        except OSError as error:
            raise self._failure("cannot reach", error) from None


def create_link(settings: PtzSettings, *, lock: bool = True) -> Link:
    scheme = settings.endpoint.scheme
    if scheme == "serial":
        return SerialLink(settings, lock=lock)
    return (TcpLink if scheme == "tcp" else UdpLink)(settings, lock=lock)
