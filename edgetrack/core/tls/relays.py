"""Starts the relay for a server, and keeps it however often the stream is opened again."""

import os
import re
import socket
import subprocess
import sys
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class _Relay:
    process: subprocess.Popen[bytes]
    port: int
    fingerprint: str


_running: dict[tuple[str, int], _Relay] = {}


def _start(host: str, port: int, fingerprint: str) -> _Relay:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = map(str, (listener.fileno(), host, port, fingerprint))
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "edgetrack.core.tls.relay", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        return _Relay(process, listener.getsockname()[1], fingerprint)


def relayed(url: str, host: str, port: int, fingerprint: str) -> str:
    """The URL without the s of its scheme, and with the relay for its server."""
    relay = _running.get((host, port))
    if relay is not None and (relay.fingerprint != fingerprint or relay.process.poll() is not None):
        relay.process.kill()
        relay.process.communicate()
        relay = None
    relay = _running[host, port] = relay or _start(host, port, fingerprint)
    server = f"127.0.0.1:{relay.port}"
    return re.sub(r"^(\w+)s://([^/?#]*@)?[^/?#]*", rf"\1://\g<2>{server}", url)
