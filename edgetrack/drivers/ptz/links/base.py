"""What all kinds of line share: errors, the lock, and opening without waiting."""

import contextlib
import errno
import hashlib
import socket
import termios
import threading
from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Generic, Protocol, TypeVar

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.ptz import PtzSettings

READ_BYTES = 1024
"""Per poll: far above any camera's chatter, and a bound on the work that a flood can cause."""


class LinkError(EdgetrackError):
    """The line cannot be opened, or has broken."""

    def __init__(self, message: str, *, retry_s: float = 0.0) -> None:
        super().__init__(message)
        self.retry_s = retry_s
        """How long to wait between tries, if they do harm."""


class PortBusyError(LinkError):
    def __init__(self, port: str, advice: str = "is edgetrack already running?") -> None:
        super().__init__(f"{port} is in use by another process; {advice}")


class Link(Protocol):
    """Every call but `close` may raise LinkError, after which the link must be closed."""

    @property
    def shared(self) -> bool:
        """Another process steers another camera on the same line."""

    @property
    def handicap(self) -> str | None:
        """A known reason why replies may not arrive."""

    def open(self, now_s: float) -> bool:
        """Start or go on opening; True once it is open."""

    def read(self, now_s: float) -> list[bytes]: ...

    def write(self, data: bytes, now_s: float) -> None: ...

    def close(self) -> None: ...


def byte_time_s(settings: PtzSettings) -> float:
    """How long one byte is on the wire, with its start and stop bits."""
    return 10 / settings.baud if settings.kind.paced_by_baud else 0.0


def hold_name(name: str) -> socket.socket | None:
    """Take a name on this machine until the socket closes or its process dies; None if taken."""
    holder = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        holder.bind(f"\0edgetrack-ptz-{name}")
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            holder.close()
            return None
        # Otherwise a sandbox forbids the lock, which is no reason not to steer.
    return holder


def claim(settings: PtzSettings, where: object = None) -> socket.socket:
    """Lock the camera at this address of a port, or of `where` if its names can differ."""
    camera = f"{where or settings.endpoint} {settings.address} {settings.onvif_profile}"
    lock = hold_name(hashlib.sha256(camera.encode()).hexdigest())
    if lock is None:
        raise PortBusyError(settings.shown_port)
    return lock


class _Closable(Protocol):
    def close(self) -> None: ...


_Handle = TypeVar("_Handle", bound=_Closable)


class DeviceLink(ABC, Generic[_Handle]):
    """Opens in a thread: name look-ups, connects and USB adapters can all take seconds."""

    def __init__(self, settings: PtzSettings, *, lock: bool) -> None:
        self._settings = settings
        self._lock = lock
        self._opening: Future[_Handle] | None = None
        self._handle: _Handle | None = None

    @property
    def shared(self) -> bool:
        return False

    @property
    def handicap(self) -> str | None:
        return None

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
        return LinkError(
            f"{what} {self._settings.shown_port}: {getattr(error, 'strerror', 0) or error}"
        )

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
