"""A recording's subtitle track, in a form that the shot's file takes."""

from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

_MILLISECOND = Fraction(1, 1000)
_COPIED = {
    "matroska": ("subrip", "ass", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle"),
    "mp4": ("mov_text",),
}


def _is_copied(source: Any, output: OutputContainer) -> bool:
    return source.codec_context.codec.canonical_name in _COPIED[output.format.name]


def fits(source: Any, output: OutputContainer) -> bool:
    codec = source.codec_context
    return bool(codec and (codec.codec.text_sub or _is_copied(source, output)))


class Subtitles:
    def __init__(self, source: Any, output: OutputContainer, length_s: float) -> None:
        self._output, self._length_s, self._last_ms = output, length_s, -1
        self._copies = _is_copied(source, output)
        stream: Any
        if self._copies:
            stream = output.add_stream_from_template(source)
        else:
            source.codec_context.open()  # which makes the header
            codec = _COPIED[output.format.name][0]
            stream = output.add_stream(codec, time_base=_MILLISECOND)
            stream.codec_context.subtitle_header = source.codec_context.subtitle_header
        self.streams = [stream]

    def take(self, packet: "av.Packet[Any]", time_s: float) -> None:
        end_s = min(time_s + float((packet.duration or 0) * packet.time_base), self._length_s)
        if end_s <= 0 or time_s >= self._length_s:
            return
        if not self._copies:
            found = None
            with suppress(av.FFmpegError):
                found = packet.stream.decode2(packet)
            if not found:
                return
            packet = self.streams[0].codec_context.encode_subtitle(found)
        self._last_ms = start_ms = max(round(1000 * time_s), self._last_ms + 1)
        packet.stream, packet.time_base = self.streams[0], _MILLISECOND
        packet.pts = packet.dts = start_ms
        packet.duration = max(round(1000 * end_s) - start_ms, 0)
        self._output.mux(packet)

    def finish(self) -> None:
        pass
