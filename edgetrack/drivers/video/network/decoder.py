"""Decodes on the box's video hardware where FFmpeg can use it, and else in software."""

import logging
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
from av.codec.hwaccel import HWAccel, hwdevices_available

from edgetrack.drivers.video.network import hangs

log = logging.getLogger(__name__)

SILENT_PACKETS = 12
"""Hardware that gives no frame for so many packets is given up. Fewer would wrong a decoder that
reorders frames; more would lengthen the gap in the video."""
REPLAYED_PACKETS = 300
"""Software takes over from the last key frame, if that is at most so far back."""
_DEVICES = Path("/dev")
_ACCELERATORS = {"vaapi": "dri/renderD*", "cuda": "nvidiactl", "drm": "media*"}
_OWN_DECODERS = {"qsv": "dri/renderD*", "v4l2m2m": "video*"}
_given_up: set[str] = set()
"""Hardware that has failed is not tried again by this process."""


def _open(kind: str, software: av.VideoCodecContext) -> av.VideoCodecContext | None:
    if kind in _OWN_DECODERS:
        codec = av.CodecContext.create(f"{software.name}_{kind}", "r")
        codec.options = {"async_depth": "1"}  # Quick Sync would hold four frames back
    elif kind in hwdevices_available():
        accelerator = HWAccel(kind, allow_software_fallback=False)
        codec = av.CodecContext.create(software.name, "r", hwaccel=accelerator)
        if not codec.is_hwaccel:
            return None
    else:
        return None
    video = cast(av.VideoCodecContext, codec)
    video.extradata, video.thread_count = software.extradata, 1
    video.width, video.height = software.width, software.height
    video.open()
    return video


def _hardware(software: av.VideoCodecContext) -> Iterator[tuple[str, av.VideoCodecContext]]:
    for kind, node in (_ACCELERATORS | _OWN_DECODERS).items():
        if kind in _given_up or hangs.has_hung(kind) or not any(_DEVICES.glob(node)):
            continue
        try:
            with hangs.inside(kind):
                video = _open(kind, software)
        except (av.FFmpegError, ValueError) as error:
            log.debug("no %s decoder: %s", kind, error)
            continue
        if video is not None:
            yield kind, video


class Decoder:
    def __init__(self, software: av.VideoCodecContext, *, threads: int, hardware: bool) -> None:
        software.thread_count, software.thread_type = threads, "AUTO"
        self._software = software
        found = next(_hardware(software), None) if hardware else None
        self.kind, self._codec = found or ("software", software)
        self.failure: str | None = None
        """Why the last packet that failed did so."""
        self._since_key: deque[av.Packet[av.VideoStream]] = deque(maxlen=REPLAYED_PACKETS)
        self._silent = 0
        if found:
            log.info("decoding %s with %s", software.name, self.kind)

    @property
    def pixel_aspect(self) -> Fraction | None:
        return self._codec.sample_aspect_ratio

    def decode(self, packet: "av.Packet[av.VideoStream]") -> list[av.VideoFrame]:
        """A damaged packet gives no frames, like one that comes before the parameter sets."""
        if self._codec is self._software:
            return self._try(packet)
        if packet.is_keyframe:
            self._since_key.clear()
        elif not self._since_key:
            return []  # so that a stream joined between key frames is not held against it
        self._since_key.append(packet)
        with hangs.inside(self.kind):
            frames = self._try(packet)
        self._silent = 0 if frames else self._silent + 1
        if self._silent < SILENT_PACKETS:
            return frames
        cause = self.failure or "it gives no frames"
        log.warning("the %s decoder has failed (%s); decoding in software", self.kind, cause)
        _given_up.add(self.kind)
        self.kind, self._codec, self.failure = "software", self._software, None
        while self._since_key:
            frames = self._try(self._since_key.popleft()) or frames
        return frames

    def _try(self, packet: "av.Packet[av.VideoStream]") -> list[av.VideoFrame]:
        try:
            return self._codec.decode(packet)
        except av.FFmpegError as error:
            self.failure = error.strerror
            return []
