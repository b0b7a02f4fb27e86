"""Sends the shot to an RTMP, RTSP or SRT receiver. Every call may block for up to TIMEOUT_S."""

import ctypes
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from urllib.parse import unquote_plus, urlsplit

import av

from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Image
from edgetrack.core.secrets import shown
from edgetrack.drivers.output.h264 import H264
from edgetrack.drivers.output.sound import LiveSound
from edgetrack.drivers.video.base import Heard
from edgetrack.settings.output import OutputSettings

TIMEOUT_S = 5.0
"""A receiver that takes nothing for this long is joined anew. Shorter gives up on a poor line."""
KEY_FRAME_S = 1.0
"""A viewer waits up to this long for a first picture. Longer saves bits."""
INTERLEAVE_S = 0.2
"""A picture waits at most this long for its sound, so that both go out in order."""
KBPS_PER_PIXEL = 4000 / (1280 * 720)
_PR_SET_PDEATHSIG = 1
_SRT_SECRET = re.compile(r"(?<=[?&])(passphrase|streamid)=([^&]*)&?")
_TLS_PORTS = {"rtmps": 443, "rtsps": 322}


class _SrtRelay:
    """The `ffmpeg` program speaks SRT, which the FFmpeg inside PyAV is built without."""

    def __init__(self, url: str, stack: ExitStack) -> None:
        if (program := shutil.which("ffmpeg")) is None:
            raise EdgetrackError("output.url: srt:// needs the ffmpeg program; install it")
        self._said = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._socket, other = socket.socketpair()
        stack.enter_context(self._socket).settimeout(TIMEOUT_S)
        reading = ["-v", "error", "-probesize", "32", "-analyzeduration", "0", "-f", "nut"]
        sending = ["-c", "copy", "-muxdelay", "0", "-omit_video_pes_length", "0", "-f", "mpegts"]
        sending += ["-max_interleave_delta", "1"]  # they come in order
        with other, tempfile.TemporaryFile("w+", encoding="utf-8") as secrets:
            # As a file of options, since every user of the box can read a command line.
            secrets.writelines(
                f"{key}={unquote_plus(value)}\n" for key, value in _SRT_SECRET.findall(url) if value
            )
            secrets.seek(0)
            sending += ["-fpre", f"/dev/fd/{secrets.fileno()}", _SRT_SECRET.sub("", url)]
            self._process = subprocess.Popen(
                [program, "-nostdin", *reading, "-i", "pipe:", *sending],
                pass_fds=[secrets.fileno()],
                stdin=other.fileno(),
                stderr=self._said,
                preexec_fn=lambda: ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
            )
        stack.callback(self._process.wait)
        stack.callback(self._process.kill)

    def write(self, data: bytes) -> int:
        try:
            self._socket.sendall(data)
        except ConnectionError:
            self._said.seek(0)
            unknown = b"Protocol not found" in self._said.read(4096)
            cause = "this ffmpeg lacks SRT" if unknown else "it refuses, or does not answer"
            raise ConnectionError(cause) from None
        return len(data)


class NetworkSink:
    def __init__(self, settings: OutputSettings, rate: Fraction) -> None:
        self._name, (width, height) = shown(settings.url), settings.size_px
        kbps = settings.bitrate_kbps or max(300, round(KBPS_PER_PIXEL * width * height))
        encoding = {
            "preset": "superfast",
            "tune": "zerolatency",
            "crf": "20",
            "maxrate": f"{kbps}k",
            "bufsize": f"{kbps // 2}k",
            "g": str(max(1, round(KEY_FRAME_S * rate))),
            "threads": "1",  # each further one would hold a frame back
            "x264-params": "repeat-headers=1",
        }
        self._stack = ExitStack()
        delay_s = 0.0 if settings.sound in ("silence", "off") else settings.sound_delay_ms / 1000
        with self._explained():
            container = self._open(settings, INTERLEAVE_S + max(0.0, -delay_s))
            self._stack.callback(container.close)
            self._encoder = H264(container, settings.size_px, rate, encoding)
            self._sound = None if settings.sound == "off" else LiveSound(container, delay_s)
            container.start_encoding()

    def write(self, image: Image, time_s: float, heard: Iterable[Heard] = ()) -> None:
        with self._explained():
            if self._sound:
                self._sound.write(heard, time_s)
            self._encoder.write(av.VideoFrame.from_numpy_buffer(image, "bgr24"), time_s)

    def close(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._stack.close()

    def _open(self, settings: OutputSettings, interleave_s: float) -> av.container.OutputContainer:
        url, parts = settings.url, urlsplit(settings.url)
        patience, options = str(round(TIMEOUT_S * 1e6)), {"flush_packets": "1"}
        options["max_interleave_delta"] = str(round(interleave_s * 1e6))
        if usual_port := _TLS_PORTS.get(parts.scheme):
            host, port = parts.hostname or "", parts.port or usual_port
            trust = tls.trust(host, port, settings.policy, TIMEOUT_S)
            url, options = trust.url(url), options | trust.options
        if parts.scheme == "srt":
            return av.open(_SrtRelay(url, self._stack), "w", "nut", container_options=options)
        if parts.scheme.startswith("rtsp"):
            options |= {"rtsp_transport": "tcp", "timeout": patience}
            return av.open(url, "w", "rtsp", container_options=options)
        options |= {"flvflags": "no_duration_filesize", "rw_timeout": patience, "tcp_nodelay": "1"}
        return av.open(url, "w", "flv", container_options=options)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (av.FFmpegError, OSError) as error:
            self.close()
            raise EdgetrackError(
                f"cannot send the shot to {self._name}: {error.strerror or error}; "
                "check output.url and that the receiver is running"
            ) from None
