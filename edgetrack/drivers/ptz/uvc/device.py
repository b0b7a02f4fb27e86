"""A video device's controls. Every call here blocks, and raises OSError."""

import contextlib
import ctypes
import errno
import fcntl
import os
import socket
import struct
from pathlib import Path
from typing import Protocol

from edgetrack.drivers.ptz.uvc import codec
from edgetrack.drivers.ptz.uvc.codec import Control, Ioctl

GONE = (errno.ENODEV, errno.ENXIO, errno.EBADF)
_POINTER = struct.Struct("P")


class Node(Protocol):
    def ioctl(self, call: Ioctl) -> bytes:
        """The argument and what it points to, as the kernel has left them."""

    def usb_descriptors(self) -> bytes: ...

    def close(self) -> None: ...


class KernelNode:
    """Controls need no share of the stream, so the capture process is not disturbed."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)

    def ioctl(self, call: Ioctl) -> bytes:
        argument, behind = bytearray(call.argument), ctypes.create_string_buffer(call.behind)
        if call.behind:
            argument[-_POINTER.size :] = _POINTER.pack(ctypes.addressof(behind))
        fcntl.ioctl(self._descriptor, call.number, argument)
        return bytes(argument) + behind.raw[: len(call.behind)]

    def usb_descriptors(self) -> bytes:
        number = os.fstat(self._descriptor).st_rdev
        interface = Path(f"/sys/dev/char/{os.major(number)}:{os.minor(number)}/device")
        try:
            return (interface.resolve().parent / "descriptors").read_bytes()
        except OSError:
            return b""

    def close(self) -> None:
        os.close(self._descriptor)


class SocketNode:
    """The simulated camera cannot be a kernel device, so it takes the same structures on a socket.

    A request is the ioctl's number, its argument and what that points to. The reply is errno and
    the same two. Number 0 asks for the USB descriptors.
    """

    def __init__(self, path: Path) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.settimeout(2)
        try:
            self._socket.connect(str(path))
        except OSError:
            self._socket.close()
            raise

    def ioctl(self, call: Ioctl) -> bytes:
        reply = b""
        with contextlib.suppress(OSError):
            self._socket.send(call.number.to_bytes(4) + call.argument + call.behind)
            reply = self._socket.recv(4096)
        if failure := reply[0] if reply else errno.ENODEV:
            raise OSError(failure, os.strerror(failure))
        return reply[1:]

    def usb_descriptors(self) -> bytes:
        return self.ioctl(Ioctl(0, b""))

    def close(self) -> None:
        self._socket.close()


def open_node(path: Path) -> Node:
    return SocketNode(path) if path.is_socket() else KernelNode(path)


class UvcDevice:
    def __init__(self, node: Node) -> None:
        self.node = node
        ids = (*codec.POSITIONS, *codec.SPEEDS)
        self.controls = {each: control for each in ids if (control := self._query(each))}
        self.descriptors = node.usb_descriptors()
        self.first_reading = self.read()

    def _query(self, control: int) -> Control | None:
        try:
            return codec.read_control(self.node.ioctl(codec.query(control)))
        except OSError as error:
            if error.errno in (*GONE, errno.ENOTTY):
                raise
            return None

    def read(self) -> dict[int, int]:
        """The positions by axis, less those that cannot be read or cannot be true."""
        found = {}
        for axis, each in enumerate(codec.POSITIONS):
            if control := self.controls.get(each):
                try:
                    value = codec.read_value(self.node.ioctl(codec.get(each)))
                except OSError as error:
                    if error.errno in GONE:
                        raise
                    continue
                if control.low <= value <= control.high:
                    found[axis] = value
        return found

    def write(self, ids: tuple[int, int, int], values: dict[int, int]) -> None:
        """`values` are by axis. Each part is tried even if the other fails: it may be a stop."""
        failure = None
        for axes in ((0, 1), (2,)):
            if together := {ids[axis]: values[axis] for axis in axes if axis in values}:
                try:
                    self.node.ioctl(codec.put(together))
                except OSError as error:
                    failure = error
        if failure is not None:
            raise failure
