"""Floods a port on loopback from a process of its own, for a bounded time."""

import contextlib
import itertools
import random
import socket
import subprocess
import sys
import time

LONGEST_S = 5.0
_VALID = {
    "visca_server": bytes.fromhex("81090612ff 8101060101010203ff 8101060101010103ff"),
    "tally": b"\x85\x32" + b"CAM".ljust(16),
    "web": b"GET /api/state HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n",
}


@contextlib.contextmanager
def flooding(table, port, transport):
    """The block runs once the flood has begun."""
    command = [sys.executable, __file__, table, str(port), transport]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.read(1)
            yield
        finally:
            process.kill()


def _flood(table, port, transport):
    """Sound messages, noise and the costliest bytes by turns; from a new port whenever cut off."""
    size, kind = (1 << 20, socket.SOCK_STREAM) if transport == "tcp" else (1400, socket.SOCK_DGRAM)
    valid = _VALID[table]
    loads = [valid * (size // len(valid)), random.Random(1).randbytes(size), b"\x81" * size]
    end_s = time.monotonic() + LONGEST_S
    print(flush=True)
    for load in itertools.cycle(loads):
        if time.monotonic() > end_s:
            return
        with contextlib.suppress(OSError), socket.socket(type=kind) as line:
            line.settimeout(0.2)
            line.connect(("127.0.0.1", int(port)))
            for _ in range(4 if transport == "tcp" else 2000):
                line.sendall(load)


if __name__ == "__main__":
    _flood(*sys.argv[1:])
