"""The USB camera in real time. A Unix socket stands for its video device."""

import contextlib
import errno
import random
import select
import socket
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.uvc.firmware import UvcFirmware

_IDLE_S = 0.02


class ServedUvc(Served):
    """USB has checksums and acknowledgements, so a bad cable shows as errors, not as silence."""

    def __init__(self, firmware: UvcFirmware, settings: dict[str, Any]) -> None:
        self.ptz, self.quirks, self._firmware = firmware.ptz, firmware.quirks, firmware
        self._folder = tempfile.TemporaryDirectory(prefix="edgetrack-uvc-")
        self._path = Path(self._folder.name, "video")
        self.settings = PtzSettings.model_validate({**settings, "port": str(self._path)})
        self._dropping, self._error_rate, self._random = False, 0.0, random.Random(0)
        self._out = threading.Event()
        self._thread: threading.Thread | None = None
        self.replug()

    def _run(self, listener: socket.socket) -> None:
        sockets = {listener.fileno(): listener}
        while not self._out.is_set():
            poller = select.poll()
            for descriptor in sockets:
                poller.register(descriptor, select.POLLIN)
            ready = poller.poll(1000 * _IDLE_S)
            self.ptz.advance(time.monotonic())
            for descriptor, _ in ready:
                if sockets[descriptor] is listener:
                    connection, _ = listener.accept()
                    sockets[connection.fileno()] = connection
                elif not self._exchange(sockets[descriptor]):
                    sockets.pop(descriptor).close()
        for each in sockets.values():
            each.close()

    def _exchange(self, connection: socket.socket) -> bool:
        with contextlib.suppress(OSError):
            if request := connection.recv(4096):
                return bool(connection.send(self._reply(int.from_bytes(request[:4]), request[4:])))
        return False

    def _reply(self, number: int, data: bytes) -> bytes:
        if number == 0:
            return b"\0" + self._firmware.descriptors()
        crosses_the_cable = number & 0xFF != 0x24  # the kernel remembers the ranges
        if crosses_the_cable and (self._dropping or self._random.random() < self._error_rate):
            return bytes([errno.ETIMEDOUT if self._dropping else errno.EPROTO])
        try:
            with self.ptz.lock:
                return b"\0" + self._firmware.ioctl(number, data)
        except OSError as error:
            return bytes([error.errno or errno.EIO])

    def drop(self, dropping: bool = True) -> None:
        self._dropping = dropping

    def garble(self, rate: float = 0.2) -> None:
        self._error_rate = 1 - (1 - rate) ** 12  # a transfer has about that many bytes

    def unplug(self) -> None:
        if self._thread is not None:
            self._path.unlink()
            self._out.set()
            self._thread.join()
        self._thread = None

    def replug(self) -> None:
        if self._thread is None:
            listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
            listener.bind(str(self._path))
            listener.listen()
            self._out.clear()
            self._thread = threading.Thread(target=self._run, args=[listener], daemon=True)
            self._thread.start()

    def close(self) -> None:
        self.unplug()
        self._folder.cleanup()
