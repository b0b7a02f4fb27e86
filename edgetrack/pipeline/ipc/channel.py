"""Messages between the daemon's own processes. Sending never waits for the other side."""

import contextlib
import pickle
import socket
import struct
import threading
from typing import Any

_LENGTH = struct.Struct("I")
_MAX_BACKLOG_BYTES = 1 << 18
"""Beyond this the other side is frozen, and routine reports are not worth keeping."""


class Channel:
    """An ordered stream between the supervisor and one life of one worker."""

    def __init__(self, stream: socket.socket) -> None:
        stream.setblocking(False)
        self._socket = stream
        self._incoming = bytearray()
        self._outgoing = bytearray()
        self._sending = threading.Lock()  # libraries log from threads of their own

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object, *, routine: bool = False) -> None:
        if not (routine and len(self._outgoing) > _MAX_BACKLOG_BYTES):
            data = pickle.dumps(message)
            with self._sending:
                self._outgoing += _LENGTH.pack(len(data)) + data
        self.flush()

    def flush(self) -> bool:
        """True when nothing is left to send."""
        with self._sending:
            try:
                while self._outgoing:
                    del self._outgoing[: self._socket.send(self._outgoing)]
            except BlockingIOError:
                return False
            except OSError:
                self._outgoing.clear()  # the other side is gone, which `receive` reports
        return True

    def receive(self) -> list[Any]:
        """What has arrived; EOFError once the other side is gone and all of it has been read."""
        gone = False
        try:
            while data := self._socket.recv(1 << 16):
                self._incoming += data
            gone = True
        except BlockingIOError:
            pass
        except OSError:
            gone = True
        messages = []
        while len(self._incoming) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._incoming)[0]
            if len(self._incoming) < end:
                break
            messages.append(pickle.loads(self._incoming[_LENGTH.size : end]))
            del self._incoming[:end]
        if gone and not messages:
            raise EOFError
        return messages

    def close(self) -> None:
        self._socket.close()


class Wire:
    """Datagrams straight between two workers; it outlives both, and drops what is not read."""

    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(False)
        self.receive()  # whatever waited for an earlier life of this worker is stale

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object) -> None:
        with contextlib.suppress(BlockingIOError):
            self._socket.send(pickle.dumps(message))

    def receive(self) -> list[Any]:
        messages = []
        with contextlib.suppress(BlockingIOError):
            while True:
                messages.append(pickle.loads(self._socket.recv(1 << 16)))
        return messages


def create_wire() -> tuple[int, int]:
    one, other = socket.socketpair(type=socket.SOCK_DGRAM)
    return one.detach(), other.detach()
