"""A simulated camera in real time, on a pseudo-terminal or a loopback socket."""

import contextlib
import os
import select
import socket
import tempfile
import termios
import threading
import time
import tty
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.line.wire import SimWire
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.served import LOOPBACK, Served
from edgetrack.sim.cameras.spec import Quirks

_IDLE_S = 0.02


class _Port(ABC):
    """The camera's end of a line. Only `plug` and `unplug` may be called while it is out."""

    name: str

    @abstractmethod
    def plug(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def descriptors(self) -> list[int]: ...

    @abstractmethod
    def read(self) -> bytes: ...

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    def remove(self) -> None:
        self.unplug()


class Terminal(_Port):
    def __init__(self, baud: int) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="edgetrack-camera-")
        self._link = Path(self._folder.name, "ptz")
        self.name = str(self._link)
        self._speed = getattr(termios, f"B{baud}", None)
        self._ends: tuple[int, ...] = ()
        self._last_device = ""

    def plug(self) -> None:
        ends = os.openpty()
        if os.ttyname(ends[1]) == self._last_device:
            taken, ends = ends, os.openpty()
            for end in taken:
                os.close(end)
        # Holding the far end too keeps the line up between one driver and the next.
        tty.setraw(ends[1])
        os.set_blocking(ends[0], False)
        self._ends, self._last_device = ends, os.ttyname(ends[1])
        self._link.symlink_to(self._last_device)

    def unplug(self) -> None:
        self._link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def remove(self) -> None:
        self.unplug()
        self._folder.cleanup()

    def descriptors(self) -> list[int]:
        return list(self._ends[:1])

    def read(self) -> bytes:
        data = os.read(self._ends[0], 4096)
        right_baud = self._speed in (None, termios.tcgetattr(self._ends[1])[tty.OSPEED])
        return data if right_baud else bytes(len(data))

    def write(self, data: bytes) -> None:
        os.write(self._ends[0], data)


class Socket(_Port):
    def __init__(self, quirks: Quirks, *, udp: bool) -> None:
        self._quirks, self._udp = quirks, udp
        self._number = 0
        self._sockets: list[socket.socket] = []
        """The bound socket, then for TCP the newest connection."""
        self._peer = (LOOPBACK, 0)

    def plug(self) -> None:
        if self._udp:
            bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            bound.bind((LOOPBACK, self._number))
        else:
            bound = socket.create_server((LOOPBACK, self._number))
        bound.setblocking(False)
        self._sockets, self._number = [bound], bound.getsockname()[1]
        self.name = f"{'udp' if self._udp else 'socket'}://{LOOPBACK}:{self._number}"

    def unplug(self) -> None:
        while self._sockets:
            self._sockets.pop().close()

    def descriptors(self) -> list[int]:
        return [each.fileno() for each in self._sockets]

    def hang_up(self) -> None:
        if len(self._sockets) > 1:
            self._sockets.pop().close()

    def read(self) -> bytes:
        if self._udp:
            data, self._peer = self._sockets[0].recvfrom(4096)
            return data
        with contextlib.suppress(BlockingIOError):
            connection, _ = self._sockets[0].accept()
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.hang_up()
            self._sockets.append(connection)
            self._quirks.dead_connection = False
        data = b""
        if len(self._sockets) > 1:
            with contextlib.suppress(ConnectionError):
                data = self._sockets[1].recv(4096)
            if not data:
                self.hang_up()
        return data

    def write(self, data: bytes) -> None:
        if self._udp:
            self._sockets[0].sendto(data, (self._peer[0], self._quirks.reply_port or self._peer[1]))
        elif len(self._sockets) > 1:
            self._sockets[1].send(data)


class ServedLine(Served):
    def __init__(self, port: _Port, ptz: SimPtz, quirks: Quirks, settings: dict[str, Any]) -> None:
        self.ptz, self.quirks, self._port = ptz, quirks, port
        port.plug()
        self.settings = PtzSettings.model_validate({**settings, "port": port.name})
        self.wire = SimWire(self.settings, ptz, quirks)
        self._closing = threading.Event()
        ptz.advance(time.monotonic())
        self._thread = threading.Thread(target=self._run, name="simulated camera", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._closing.is_set():
            poller = select.poll()
            with self.ptz.lock:
                for descriptor in self._port.descriptors():
                    poller.register(descriptor, select.POLLIN)
            poller.poll(1000 * min(max(self.ptz.next_event_s - time.monotonic(), 0), _IDLE_S))
            with self.ptz.lock:
                self._exchange(time.monotonic())

    def _exchange(self, now_s: float) -> None:
        replies = self.wire.read(now_s)
        if self.wire.hung_up and isinstance(self._port, Socket):
            self.wire.hung_up = False
            self._port.hang_up()
        if not self._port.descriptors():
            return
        # Nothing to read, or nobody listening: on a real line neither is an error.
        with contextlib.suppress(OSError):
            if data := self._port.read():
                self.wire.write(data, now_s)
        with contextlib.suppress(OSError):
            for reply in replies:
                self._port.write(reply)

    def drop(self, dropping: bool = True) -> None:
        self.wire.dropping = dropping

    def garble(self, rate: float = 0.2) -> None:
        self.wire.garble_rate = rate

    def unplug(self) -> None:
        with self.ptz.lock:
            self._port.unplug()
        time.sleep(2 * _IDLE_S)  # a poll in progress keeps the closed descriptors alive

    def replug(self) -> None:
        with self.ptz.lock:
            if not self._port.descriptors():
                self._port.plug()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._port.remove()
