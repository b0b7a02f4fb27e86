"""Lets several processes read one serial port, each for its own camera on the line.

The kernel gives each byte to one reader only, so whoever reads passes a copy to the others. None
of them leads, and each writes to the port itself: one that dies or freezes holds up no stop.
"""

import contextlib
import math
import socket
from collections.abc import Callable

from edgetrack.drivers.ptz.links.base import READ_BYTES, hold_name

_SEATS = 16
_STUCK_S = 0.1
"""A reader that keeps its turn this long is frozen. Shorter risks replies out of order."""


class Neighbours:
    def __init__(self, line: str) -> None:
        self._line = line
        self._blocked_s = math.inf
        seats = (hold_name(f"{line}-{seat}") for seat in range(_SEATS))
        self._inbox = next(filter(None, seats), None) or socket.socket(
            socket.AF_UNIX, socket.SOCK_DGRAM
        )
        self._inbox.setblocking(False)
        names = (f"\0edgetrack-ptz-{line}-{seat}".encode() for seat in range(_SEATS))
        self._others = [name for name in names if name != self._inbox.getsockname()]

    def present(self) -> bool:
        return self._pass_on(b"")

    def _pass_on(self, data: bytes) -> bool:
        """True if anyone is there."""
        found = False
        for name in self._others:
            with contextlib.suppress(OSError):  # an empty seat
                with contextlib.suppress(BlockingIOError):  # a frozen neighbour
                    self._inbox.sendto(data, name)
                found = True
        return found

    def copies(self) -> list[bytes]:
        """What the others have read."""
        pieces = []
        with contextlib.suppress(OSError):
            for _ in range(64):
                pieces.append(self._inbox.recv(READ_BYTES))
        return [piece for piece in pieces if piece]

    def read(self, read_port: Callable[[], bytes], now_s: float) -> list[bytes]:
        """Readers take turns, so that all of them see the pieces of a reply in one order."""
        turn = hold_name(f"{self._line}-turn")
        self._blocked_s = math.inf if turn else min(self._blocked_s, now_s)
        if turn is None and now_s - self._blocked_s < _STUCK_S:
            return self.copies()
        with turn or contextlib.nullcontext():
            pieces = self.copies()
            if data := read_port():
                self._pass_on(data)
                pieces.append(data)
        return pieces

    def close(self) -> None:
        self._inbox.close()
