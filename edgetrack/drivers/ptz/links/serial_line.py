"""A serial port, which daemons for different addresses can share."""

import contextlib
import errno
import fcntl
import os
import select
import termios
import tty
from dataclasses import dataclass
from pathlib import Path

import serial

from edgetrack.drivers.ptz.links.base import READ_BYTES, DeviceLink, LinkError, PortBusyError, claim
from edgetrack.drivers.ptz.links.neighbours import Neighbours
from edgetrack.drivers.ptz.links.serial_ports import held_by_console

_BACKLOG_BYTES = 64
"""More than this unsent means a stalled line, whose old moves must never arrive."""
_CAUSES = {
    errno.ENOENT: "no such device; check the cable, and the names that `edgetrack ptz ports` lists",
    errno.EACCES: "permission denied; add this user to the dialout group",
    None: "it is not a serial port",
}


@dataclass(slots=True)
class _Line:
    port: serial.Serial
    neighbours: Neighbours
    held: contextlib.ExitStack

    def close(self) -> None:
        self.held.close()


class SerialLink(DeviceLink[_Line]):
    """pyserial opens and configures the port; bytes go straight through its descriptor.

    pyserial's own write spins on a full buffer when told not to wait, and its select() fails on
    descriptors above 1023.
    """

    _console: str | None = None

    @property
    def shared(self) -> bool:
        return self._handle is not None and self._handle.neighbours.present()

    @property
    def handicap(self) -> str | None:
        return self._console

    def _connect(self) -> _Line:
        path = self._settings.endpoint.host
        self._console = held_by_console(Path(path))
        try:
            with contextlib.ExitStack() as held:
                # Looked at before pyserial sets the speed, which would be everyone's.
                descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
                held.callback(os.close, descriptor)
                node = os.fstat(descriptor)
                line = f"{node.st_dev:x}-{node.st_rdev:x}"
                neighbours = held.enter_context(contextlib.closing(Neighbours(line)))
                if self._lock and os.isatty(descriptor):
                    self._join(descriptor, line, neighbours, held)
                port = held.enter_context(serial.Serial(path, self._settings.baud))
                return _Line(port, neighbours, held.pop_all())
        except OSError as error:
            if error.errno in (errno.EWOULDBLOCK, errno.EBUSY):
                raise PortBusyError(path) from None
            cause = _CAUSES.get(error.errno) or os.strerror(error.errno or 0)
            raise LinkError(f"cannot open {path}: {self._console or cause}") from None

    def _join(
        self, descriptor: int, line: str, neighbours: Neighbours, held: contextlib.ExitStack
    ) -> None:
        settings = self._settings
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)  # keeps out other programs
        try:
            held.enter_context(claim(settings, line))
        except PortBusyError:
            advice = "is edgetrack already running? A second camera needs another ptz.address"
            raise PortBusyError(settings.port, advice) from None
        speed = termios.tcgetattr(descriptor)[tty.OSPEED]
        if neighbours.present() and speed != getattr(termios, f"B{settings.baud}", speed):
            advice = f"it runs at another rate than {settings.baud}, and a line has only one"
            raise PortBusyError(settings.port, advice)

    def read(self, now_s: float) -> list[bytes]:
        assert self._handle is not None
        # An idle port and an unplugged one both read as empty; only the latter polls as ready.
        poller = select.poll()
        poller.register(self._handle.port.fileno(), select.POLLIN)
        events = poller.poll(0)
        if not events:
            return self._handle.neighbours.copies()
        pieces = self._handle.neighbours.read(self._read_port, now_s)
        if not pieces and events[0][1] & (select.POLLHUP | select.POLLERR):
            raise LinkError(f"lost {self._settings.shown_port}: it was unplugged")
        return pieces

    def _read_port(self) -> bytes:
        assert self._handle is not None
        try:
            return os.read(self._handle.port.fileno(), READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._failure("lost", error) from None

    def write(self, data: bytes, now_s: float) -> None:
        assert self._handle is not None
        port = self._handle.port
        try:
            stalled = port.out_waiting > _BACKLOG_BYTES or self._write_whole(data) < len(data)
        except BlockingIOError:
            stalled = True
        except OSError as error:
            raise self._failure("lost", error) from None
        if stalled:
            self._discard_output()
            raise LinkError(f"{self._settings.shown_port} takes no more data; check the adapter")

    def _write_whole(self, data: bytes) -> int:
        """The kernel keeps a frame in one piece, by refusing it while a neighbour's goes in."""
        assert self._handle is not None
        for _ in range(20):
            with contextlib.suppress(BlockingIOError):
                return os.write(self._handle.port.fileno(), data)
            os.sched_yield()
        return 0

    def _discard_output(self) -> None:
        assert self._handle is not None
        with contextlib.suppress(OSError, termios.error):
            self._handle.port.reset_output_buffer()

    def close(self) -> None:
        if self._handle is not None:
            # The kernel's last close waits up to 30 s for bytes that a stalled adapter never takes.
            with contextlib.suppress(OSError):
                if self._handle.port.out_waiting and not self.shared:
                    self._discard_output()
        super().close()
