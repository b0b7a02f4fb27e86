"""An RTSP camera on loopback with the faults of real ones, which a sound server cannot show.

It plays H.264 or H.265 that was encoded beforehand, in a loop, and puts no parameter sets in its
description.
"""

import itertools
import re
import socket
import socketserver
import struct
import threading
import time
from contextlib import suppress

import av

_PAYLOAD_BYTES = 1400


def access_units(path):
    """The NAL units of each frame of a raw stream."""
    with av.open(str(path)) as container:
        packets = [bytes(packet) for packet in container.demux(video=0) if packet.size]
    return [re.split(b"\0?\0\0\1", packet)[1:] for packet in packets]


def _payloads(unit, codec):
    """RFC 6184 and RFC 7798."""
    if len(unit) <= _PAYLOAD_BYTES:
        return [unit]
    if codec == "H264":
        head, kind, body = bytes([unit[0] & 0xE0 | 28]), unit[0] & 0x1F, unit[1:]
    else:
        head, kind, body = bytes([unit[0] & 0x81 | 49 << 1, unit[1]]), unit[0] >> 1 & 63, unit[2:]
    pieces = [body[at : at + _PAYLOAD_BYTES] for at in range(0, len(body), _PAYLOAD_BYTES)]
    return [
        head + bytes([kind | 0x80 * (n == 0) | 0x40 * (n == len(pieces) - 1)]) + piece
        for n, piece in enumerate(pieces)
    ]


class RtspCamera(socketserver.ThreadingTCPServer):
    """`refuses` and `silent` name transports; `challenges` are offered and never satisfied."""

    daemon_threads = True

    def __init__(self, frames, codec="H264", fps=50, *, first=0, tls=None, **faults):
        super().__init__(("127.0.0.1", 0), _Session)
        self.frames, self.codec, self.fps, self.first, self.tls = frames, codec, fps, first, tls
        self.refuses, self.silent = faults.get("refuses", ()), faults.get("silent", ())
        self.challenges = faults.get("challenges", ())
        self.url = f"rtsp{'s' if tls else ''}://127.0.0.1:{self.server_address[1]}/live"
        self.played = []
        """The transport of each PLAY."""
        self.due_s = []
        """When each frame of the newest session was taken."""
        self.flowing = threading.Event()
        """While it is clear, frames are held back; they then come in a burst."""
        self.flowing.set()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.flowing.set()
        self.shutdown()
        self.server_close()


class _Session(socketserver.BaseRequestHandler):
    def handle(self):
        self.over, self.writing, self.udp_port = threading.Event(), threading.Lock(), None
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as self.udp:
            self.udp.bind(("127.0.0.1", 0))
            if self.server.tls:
                self.request = self.server.tls.wrap_socket(self.request, server_side=True)
            with self.request, self.request.makefile("rb") as reader:
                while start := reader.read(1):
                    if start == b"$":  # the receiver's report
                        reader.read(int.from_bytes(reader.read(3)[1:]))
                        continue
                    lines = itertools.takewhile(bytes.strip, iter(reader.readline, b""))
                    self.answer((start + b"".join(lines)).decode())
        self.over.set()

    def answer(self, request):
        camera, verb = self.server, request.split()[0]
        status, headers, body = "200 OK", ["Session: 1"], ""
        if camera.challenges:
            status = "401 Unauthorized"
            headers = [f"WWW-Authenticate: {each}" for each in camera.challenges]
        elif verb == "DESCRIBE":
            body = "v=0\r\nm=video 0 RTP/AVP 96\r\n"
            body += f"a=rtpmap:96 {camera.codec}/90000\r\na=control:video\r\n"
        elif verb == "SETUP":
            transport = re.search(r"Transport: (\S+)", request)[1]
            self.transport = "tcp" if "/TCP" in transport else "udp"
            if self.transport in camera.refuses:
                status = "461 Unsupported Transport"
            elif self.transport == "udp":
                self.udp_port = int(re.search(r"client_port=(\d+)", transport)[1])
                transport += f";server_port={self.udp.getsockname()[1]}"
            headers.append(f"Transport: {transport}")
        headers += [re.search(r"CSeq: \d+", request)[0], f"Content-Length: {len(body)}"]
        with self.writing:
            self.request.sendall("\r\n".join([f"RTSP/1.0 {status}", *headers, "", body]).encode())
        if verb == "PLAY":
            camera.played.append(self.transport)
            if self.transport not in camera.silent:
                threading.Thread(target=self.play, daemon=True).start()

    def play(self):
        camera, start_s, sequence = self.server, time.monotonic(), itertools.count()
        times_s = camera.due_s = []
        for number in itertools.count():
            due_s = start_s + number / camera.fps
            if self.over.wait(due_s - time.monotonic()):
                return
            camera.flowing.wait()
            units = camera.frames[(camera.first + number) % len(camera.frames)]
            payloads = [each for unit in units for each in _payloads(unit, camera.codec)]
            stamp = round(90_000 * number / camera.fps)
            packets = [
                struct.pack(
                    ">BBHII",
                    0x80,
                    96 | 0x80 * (n == len(payloads)),
                    next(sequence) % 65536,
                    stamp,
                    1,
                )
                + payload
                for n, payload in enumerate(payloads, 1)
            ]
            times_s.append(due_s)
            with suppress(OSError), self.writing:
                if self.udp_port:
                    for packet in packets:
                        self.udp.sendto(packet, ("127.0.0.1", self.udp_port))
                else:
                    self.request.sendall(b"".join(b"$\0" + len(p).to_bytes(2) + p for p in packets))
