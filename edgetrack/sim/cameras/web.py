"""What the simulated cameras with a web server share."""

import contextlib
import hashlib
import random
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.request import parse_http_list, parse_keqv_list

from edgetrack.sim.cameras.firmware import HangUpError
from edgetrack.sim.cameras.served import LOOPBACK

USERNAME, PASSWORD = "operator", "simulated"
CHALLENGE = 'Digest realm="camera", qop="auth,auth-int", nonce="5eed", algorithm=MD5'


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode(), usedforsecurity=False).hexdigest()


class Handler(BaseHTTPRequestHandler):
    disable_nagle_algorithm = True
    server: "WebServer"

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        with contextlib.suppress(OSError, HangUpError):
            super().handle()
        self.server.connections.discard(self.connection)

    def digest_is_right(self, body: bytes = b"") -> bool:
        header = self.headers.get("Authorization", "")
        if not header.startswith("Digest "):
            return False
        given = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
        proof = [given.get(name, "") for name in ("nonce", "nc", "cnonce", "qop")]
        asked = [self.command, self.path]
        if given.get("qop") == "auth-int":
            asked.append(hashlib.md5(body, usedforsecurity=False).hexdigest())
        secret = _md5(USERNAME, "camera", PASSWORD)
        return given.get("response") == _md5(secret, *proof, _md5(*asked))

    def hang(self) -> None:
        """Until the client gives up."""
        self.close_connection = True
        self.connection.recv(1)

    def log_message(self, format: str, *args: Any) -> None:
        pass


class WebServer(ThreadingHTTPServer):
    def __init__(self, handler: type[Handler], port: int) -> None:
        super().__init__((LOOPBACK, port), handler)
        self.dropping = False
        self.garble_rate = 0.0
        self.connections: set[socket.socket] = set()
        self.url = f"http://{LOOPBACK}:{self.server_port}"
        self._random = random.Random(0)

    def start(self) -> None:
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def garbled(self, data: bytes) -> bytes:
        chance, rate = self._random, self.garble_rate
        if not rate:
            return data
        return bytes(chance.randrange(256) if chance.random() < rate else b for b in data)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        for connection in list(self.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
