"""Asks a question by UDP, of one host or on every network that this box is on."""

import contextlib
import select
import socket
import struct
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

_IP_PKTINFO = 8
_REPEAT_S = 0.4
"""The question goes out twice, as Wi-Fi and busy cameras drop datagrams."""
_MAX_ANSWERS = 4096
"""Far above any site's cameras, and a bound on what a flood can cost."""


def _interfaces() -> list[int]:
    """From /proc, as the service's sandbox has no netlink for getifaddrs."""
    indexes = []
    for line in Path("/proc/thread-self/net/dev").read_text(errors="replace").splitlines()[2:]:
        with contextlib.suppress(OSError):
            indexes.append(socket.if_nametoindex(line.partition(":")[0].strip()))
    return indexes


def _send(sock: socket.socket, question: bytes, to: tuple[str, int], everywhere: bool) -> None:
    for index in _interfaces() if everywhere else [0]:
        with contextlib.suppress(OSError):  # an interface that is down, or a host with no route
            via = (socket.IPPROTO_IP, _IP_PKTINFO, struct.pack("i8x", index))
            sock.sendmsg([question], [via] if index else [], 0, to)


def ask(
    questions: Sequence[bytes],
    to: tuple[str, int],
    listen_s: float,
    *,
    everywhere: bool = False,
    local_port: int = 0,
) -> Iterator[tuple[bytes, str]]:
    """Each datagram that arrives, with its sender. `to` holds a numeric address."""
    with socket.socket(socket.AF_INET6 if ":" in to[0] else socket.AF_INET, socket.SOCK_DGRAM) as s:
        s.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, everywhere)
        s.setblocking(False)
        if local_port:
            s.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            with contextlib.suppress(OSError):  # taken; some cameras answer to any port
                s.bind(("", local_port))
        start_s, answers = time.monotonic(), 0
        for until_s in (min(_REPEAT_S, listen_s / 2), listen_s):
            for question in questions:
                _send(s, question, to, everywhere)
            while answers < _MAX_ANSWERS and (left_s := start_s + until_s - time.monotonic()) > 0:
                if not select.select([s], [], [], left_s)[0]:
                    continue
                try:
                    data, sender = s.recvfrom(65_535)
                except OSError:
                    continue
                answers += 1
                yield data, sender[0]
