"""RTSP and other network video, through FFmpeg.

A thread drains the connection, so it is known how many packets wait. Frames that newer ones have
overtaken are decoded but not converted, and a decoder that falls behind skips to a key frame.
"""

import errno
import logging
import threading
import time
from collections import deque
from typing import cast

import av

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.base import Canvas, Listener
from edgetrack.drivers.video.convert import Converter
from edgetrack.drivers.video.network import rtsp
from edgetrack.drivers.video.network.clock import StreamClock
from edgetrack.drivers.video.network.decoder import Decoder
from edgetrack.drivers.video.network.tls import Trust
from edgetrack.drivers.video.tap import SoundTap
from edgetrack.settings.camera import CameraSettings

log = logging.getLogger(__name__)

OVERTAKEN_BY = 2
"""A frame with so many packets waiting behind it is not converted. One is ordinary jitter."""
LONGEST_SKIP_S = 0.1
"""A frame is given at least this often, however far behind the decoder is."""
BEHIND_PACKETS = 15
"""With so many waiting, a key frame replaces them all. Fewer would drop video in a short burst;
more would let a slow box fall further behind."""
MAX_PACKETS = 300
"""With so many waiting, the connection is left unread, which bounds memory."""
_LOW_LATENCY = {
    "fflags": "-genpts",  # which PyAV sets, and which reads ahead
    "max_delay": "50000",  # µs to wait for a UDP packet that is out of order
    "buffer_size": str(4 << 20),  # a key frame over UDP comes all at once
    # By default FFmpeg studies seconds of video first, and then hands those over late.
    "fpsprobesize": "0",
    "analyzeduration": "100000",
}
# TCP first: over UDP a lost packet smears the picture until the next key frame.
_TCP_THEN_UDP, _TCP, _UDP = (
    {"rtsp_flags": "prefer_tcp"},
    {"rtsp_transport": "tcp"},
    {"rtsp_transport": "udp"},
)
_STALLED = "stopped sending"
_silent_over_tcp: set[str] = set()
"""Addresses that are tried over UDP first the next time."""


class _Silent(EdgetrackError):
    """The server has agreed to play, and sends nothing."""


def _open(
    url: str, settings: CameraSettings, options: dict[str, str], *, sound: bool
) -> av.container.InputContainer:
    try:
        return av.open(
            url,
            container_options=options
            | {"allowed_media_types": "video+audio" if sound else "video"},
            timeout=(settings.open_timeout_s, settings.timeout_s),
            metadata_errors="ignore",
        )
    except av.FFmpegError as error:
        refused = isinstance(error, av.HTTPError | av.InvalidDataError)
        refused = refused or error.errno == errno.EPROTONOSUPPORT
        if not (sound and refused) or isinstance(error, av.HTTPUnauthorizedError):
            raise
    return _open(url, settings, options, sound=False)  # it may refuse only its sound


class _Connection:
    def __init__(
        self,
        address: Address,
        settings: CameraSettings,
        trust: Trust | None,
        how: dict[str, str],
        listener: Listener | None,
    ) -> None:
        self.live = address.scheme.startswith("rtsp")  # HTTP may serve a file, or whole segments
        options = _LOW_LATENCY | how | (trust.options if trust else {})
        began_s = time.monotonic()
        try:
            url = trust.url(address.with_login) if trust else address.with_login
            self._container = _open(url, settings, options, sound=bool(listener))
        except av.FFmpegError as error:
            raise _open_failure(address, trust, error) from None
        self.timed_out = time.monotonic() - began_s >= settings.open_timeout_s
        streams = self._container.streams.video
        if not streams or streams[0].codec_context is None:
            self._container.close()
            raise EdgetrackError(
                f"cannot open {address}: it has no video that FFmpeg can decode; "
                "check the path, and set the camera to H.264"
            )
        best = self._container.streams.best("video")
        self.stream = best if isinstance(best, av.VideoStream) else streams[0]
        self.tap = SoundTap(self._container, listener)
        self.packets: deque[av.Packet[av.VideoStream]] = deque()
        self.received = 0
        self.jumps_s: deque[float] = deque(maxlen=3)
        """When packets were last thrown away for a key frame."""
        self.ended: str | None = None
        self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._drain, name="demux", daemon=True)
        self._thread.start()

    def wait(self, timeout_s: float) -> bool:
        """Whether there is a packet to take."""
        with self._changed:
            self._changed.wait_for(lambda: self.packets or self.ended, timeout_s)
            return bool(self.packets)

    def take(self, timeout_s: float) -> "av.Packet[av.VideoStream] | None":
        with self._changed:
            if not self.wait(timeout_s):
                return None
            self._changed.notify_all()
            return self.packets.popleft()

    def _drain(self) -> None:
        cause = "closed the stream"
        try:
            for packet in self._container.demux():
                if packet.stream is not self.stream and not self._closing:
                    self.tap.take(packet)
                    continue
                with self._changed:
                    self._changed.wait_for(lambda: len(self.packets) < MAX_PACKETS or self._closing)
                    if self._closing:
                        break
                    if self.live and packet.is_keyframe and len(self.packets) >= BEHIND_PACKETS:
                        self.packets.clear()
                        self.jumps_s.append(time.monotonic())
                    self.packets.append(cast("av.Packet[av.VideoStream]", packet))
                    self.received += packet.size
                    self._changed.notify_all()
        except (av.ExitError, av.TimeoutError):
            cause = _STALLED
        except av.FFmpegError as error:
            cause = f"broke off the stream: {error.strerror}"
        with self._changed:
            self.ended = cause
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()  # with the next packet, or FFmpeg's own time-out
        self._container.close()


def _open_failure(address: Address, trust: Trust | None, error: av.FFmpegError) -> EdgetrackError:
    cause = str(error.strerror)
    timed_out = isinstance(error, av.ExitError | av.TimeoutError)
    if isinstance(error, av.HTTPNotFoundError):
        cause = f"check the path ({address.scheme[:4].upper()} 404)"
    elif isinstance(error, av.HTTPForbiddenError):
        cause = "it forbids this user or machine the stream (403); check the user's rights"
    elif address.scheme.startswith("rtsp"):
        reply = rtsp.describe(address, trust.context if trust else None)
        if isinstance(error, av.HTTPUnauthorizedError):
            cause = rtsp.login_failure(address, reply)
        elif reply.failure:
            cause = reply.failure
        elif timed_out:
            return _Silent()
        elif error.errno == errno.EPROTONOSUPPORT:
            cause = "it refuses both TCP and UDP (RTSP 461); switch unicast on in the camera"
        elif reply.status not in (200, 401):
            cause = f"it refuses the stream (RTSP {reply.status}); check the path"
        else:
            cause += "; check that this stream is switched on and has a free session"
    elif timed_out:
        cause = "it sends no video within camera.open_timeout_s"
    elif isinstance(error, av.InvalidDataError):
        cause = "what it serves is not video; give the address of the stream itself"
    return EdgetrackError(f"cannot open {address}: {cause}")


def _connect(
    address: Address, settings: CameraSettings, trust: Trust | None, listener: Listener | None
) -> _Connection:
    name = str(address)
    if not address.scheme.startswith("rtsp"):
        return _Connection(address, settings, trust, {}, listener)
    ways = [_TCP] if address.scheme == "rtsps" else [_TCP_THEN_UDP, _UDP]  # UDP is not encrypted
    if name in _silent_over_tcp:
        ways.reverse()
    failure = None
    for how in ways:
        try:
            connection = _Connection(address, settings, trust, how, listener)
        except _Silent:
            continue
        except EdgetrackError as error:
            if how is not _UDP:
                raise
            failure = error  # a server that refuses UDP is still silent over TCP
            continue
        connection.wait(0.1 if connection.timed_out else settings.timeout_s)
        if connection.received:
            if how is _UDP and name not in _silent_over_tcp:
                log.warning("%s sends nothing over TCP; using UDP", name)
            (_silent_over_tcp.add if how is _UDP else _silent_over_tcp.discard)(name)
            return connection
        connection.close()
    tried = "TCP" if failure or len(ways) == 1 else "TCP or UDP"
    raise EdgetrackError(
        f"cannot open {address}: it answers, but sends no video over {tried}; check that the "
        "camera is not in standby, that this stream is switched on and that no firewall stops it, "
        "or raise camera.open_timeout_s"
    )


class StreamSource:
    def __init__(
        self,
        address: Address,
        settings: CameraSettings,
        trust: Trust | None,
        listener: Listener | None = None,
        canvas: Canvas | None = None,
    ) -> None:
        self._name, self._timeout_s = str(address), settings.timeout_s
        self._wait_s = max(settings.timeout_s, settings.open_timeout_s)  # for the first key frame
        self._connection = _connect(address, settings, trust, listener)
        stream = self._connection.stream
        self._tick_s = float(stream.time_base or 0)
        # A container's word on the pixel aspect overrules the codec's, which alone can change.
        stated = stream.sample_aspect_ratio
        self._pixel_aspect = None if stated == stream.codec_context.sample_aspect_ratio else stated
        self._decoder = Decoder(
            stream.codec_context,
            threads=settings.decoder_threads,
            hardware=settings.hardware_decoding,
        )
        self._converter = Converter(self._name, settings.rotate, canvas=canvas)
        self._clock = StreamClock()
        self._frames: deque[av.VideoFrame] = deque()
        self._warned = False
        self.time_s = 0.0

    def read(self) -> Image:
        frame = self._next_frame()
        return self._converter.convert(frame, self._pixel_aspect or self._decoder.pixel_aspect)

    def skip(self) -> None:
        self._next_frame()

    def _next_frame(self) -> av.VideoFrame:
        connection, began_s, received = self._connection, time.monotonic(), False
        skip_until_s = None
        while True:
            while not self._frames:
                left_s = began_s + self._wait_s - time.monotonic()
                if left_s <= 0 or (packet := connection.take(left_s)) is None:
                    raise EdgetrackError(self._failure(received))
                received = received or packet.size > 0
                self._frames.extend(self._decoder.decode(packet))
            frame, now_s = self._frames.popleft(), time.monotonic()
            stamp_s = None if frame.pts is None else frame.pts * self._tick_s
            time_s = self._clock.time_of(stamp_s, now_s)
            connection.tap.pass_on(time_s if stamp_s is None else stamp_s, time_s)
            skip_until_s = skip_until_s or now_s + LONGEST_SKIP_S
            overtaken = connection.live and len(connection.packets) >= OVERTAKEN_BY
            if not overtaken or now_s > skip_until_s:
                break
        self.time_s, self._wait_s = time_s, self._timeout_s
        jumps_s = connection.jumps_s  # one now and then only follows a stall of the network
        if not self._warned and len(jumps_s) == jumps_s.maxlen and now_s - jumps_s[0] < 60:
            self._warned = True
            log.warning(
                "video from %s keeps piling up, so some is skipped; if this box is busy, use the "
                "camera's substream or raise camera.decoder_threads",
                self._name,
            )
        return frame

    def _failure(self, received: bool) -> str:
        ended = self._connection.ended
        if ended and ended != _STALLED:
            return f"{self._name} {ended}"
        text = f"{self._name} gave no frame for {self._wait_s:g} s"
        if ended or not received:
            return f"{text}: it has stopped sending; check the camera and the network"
        cause = f" ({self._decoder.failure})" if self._decoder.failure else ""
        return (
            f"{text}: it sends data, but no key frame that can be decoded{cause}; set the camera "
            "to a key frame every second or two, or raise camera.open_timeout_s"
        )

    def close(self) -> None:
        self._connection.close()
