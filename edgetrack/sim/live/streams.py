"""A loopback MJPEG server that can fail in the ways that network cameras do."""

import contextlib
import json
import select
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Mapping
from http.server import BaseHTTPRequestHandler
from typing import Any, Self

import cv2

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Image

Draw = Callable[[float, int, int], Image]
"""The picture at a monotonic time, at this width and height."""
_PATH = "/stream.mjpg"
_QUALITY = 85
_SLOW_VIEWER_S = 10
"""A viewer who takes no data for this long is dropped."""


class MjpegServer:
    """Serves `draw`'s pictures `delay_s` late, and each of `pages` as JSON.

    Nothing is drawn while nobody watches. A fault lasts until `heal`.
    """

    def __init__(
        self,
        draw: Draw,
        width: int = 640,
        height: int = 360,
        fps: float = 25.0,
        delay_s: float = 0.0,
        port: int = 0,
        pages: Mapping[str, Callable[[], Any]] | None = None,
    ) -> None:
        self.size, self.fps, self.delay_s, self.port = (width, height), fps, delay_s, port
        self.pages = dict(pages or {})
        self.picture_s = time.monotonic() - delay_s
        """When the newest picture was taken."""
        self.pictures = 0
        """How many have been offered to viewers."""
        self.connections = 0
        """How many viewers have ever connected."""
        self._draw = draw
        self._jpeg = b""
        self._stalled = self._frozen = False
        self._cuts = 0
        self._viewers = 0
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._listener: _Listener | None = None
        self._pump = threading.Thread(target=self._run, name="sim-video", daemon=True)

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}{_PATH}"

    def stall(self) -> None:
        """Accept connections and keep them open, but send no picture."""
        self._stalled = True

    def freeze(self) -> None:
        """Send one identical picture again and again."""
        self._frozen = True

    def cut(self) -> None:
        """Drop the present viewers half-way through a picture; they may connect again."""
        with self._changed:
            self._cuts += 1
            self._changed.notify_all()

    def resize(self, width: int, height: int) -> None:
        self.size = width, height

    def go_away(self) -> None:
        """Drop all viewers and refuse connections."""
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.shutdown()
            listener.server_close()
        self.cut()

    def heal(self) -> None:
        """End a stall or a freeze, and listen on the same port again."""
        self._stalled = self._frozen = False
        if self._listener is None:
            try:
                self._listener = _Listener(self)
            except OSError as error:
                raise EdgetrackError(f"cannot use port {self.port}: {error.strerror}") from None
            self.port = self._listener.server_address[1]
            threading.Thread(target=self._listener.serve_forever, args=[0.05], daemon=True).start()

    def __enter__(self) -> Self:
        self.heal()
        self._pump.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self.go_away()
        self._pump.join()

    def _run(self) -> None:
        due_s = time.monotonic()
        while True:
            due_s = max(due_s + 1 / self.fps, time.monotonic())
            # Drawn ahead of its time where the delay allows, so that drawing adds no delay.
            taken_s, jpeg = due_s - self.delay_s, self._jpeg
            if self._closing.wait(taken_s - time.monotonic()):
                return
            watched = self._viewers > 0 and not self._stalled
            fresh = not (self._frozen and jpeg)
            if watched and fresh:
                image = self._draw(taken_s, *self.size)
                jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[
                    1
                ].tobytes()
            self._closing.wait(due_s - time.monotonic())
            with self._changed:
                if fresh:
                    self.picture_s = taken_s
                if watched and not self._stalled:
                    self._jpeg = jpeg
                    self.pictures += 1
                    self._changed.notify_all()

    def _stream(self, viewer: socket.socket) -> None:
        with self._changed:
            sent, cuts = self.pictures, self._cuts
            self._viewers += 1
            self.connections += 1
        try:
            while self._listener is not None or self._cuts != cuts:
                with self._changed:
                    if self.pictures == sent and self._cuts == cuts:
                        self._changed.wait(0.5)
                    jpeg, newest, is_cut = self._jpeg, self.pictures, self._cuts != cuts
                head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n"
                if is_cut:
                    viewer.sendall(head % len(jpeg) + jpeg[: len(jpeg) // 2])
                    return
                if newest != sent:
                    viewer.sendall(head % len(jpeg) + jpeg + b"\r\n")
                    sent = newest
                elif _has_left(viewer):
                    return
        finally:
            with self._changed:
                self._viewers -= 1


def _has_left(viewer: socket.socket) -> bool:
    poll = select.poll()
    poll.register(viewer, select.POLLIN)
    return bool(poll.poll(0)) and not viewer.recv(1024)


class _Listener(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, owner: MjpegServer) -> None:
        self.owner = owner
        super().__init__(("127.0.0.1", owner.port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Listener
    timeout = _SLOW_VIEWER_S
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError, TimeoutError):  # viewers leave at any time
            super().handle()

    def do_GET(self) -> None:
        owner, path = self.server.owner, self.path.partition("?")[0]
        if path == _PATH:
            self._begin("multipart/x-mixed-replace; boundary=frame")
            owner._stream(self.connection)
        elif path in owner.pages:
            body = json.dumps(owner.pages[path]()).encode()
            self._begin("application/json")
            self.wfile.write(body)
        else:
            self.send_error(404)

    def _begin(self, kind: str) -> None:
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.send_header("Cache-Control", "no-store")
        self.end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """Requests would clutter the demo's terminal."""
