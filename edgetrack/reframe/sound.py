"""Carries a recording's sound tracks over to the shot, in step with the pictures."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av

log = logging.getLogger(__name__)
COPIED = ("aac", "mp3", "ac3", "eac3", "alac")
"""What players take in an MP4 file. All else becomes AAC."""
AAC_BITS_PER_CHANNEL_S = 96_000
AAC_RATES_HZ = (44_100, 48_000)
JOIN_S = 1.0
"""Time stamps that fall back by more belong to another recording that was joined on."""
DAMAGED_READS = 1000


class _Track:
    def __init__(
        self, source: av.AudioStream, output: av.container.OutputContainer, start_s: float
    ) -> None:
        self._output, self._start_s = output, start_s
        self._end_s: float | None = None
        self._last_s = -float("inf")
        self._samples: int | None = None
        self._resampler: av.AudioResampler | None = None
        self._shape: object = None
        self._copies = source.codec_context.codec.canonical_name in COPIED
        if self._copies:
            self._stream = output.add_stream_from_template(source)
        else:
            rate = source.rate if source.rate in AAC_RATES_HZ else AAC_RATES_HZ[-1]
            layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(source.channels, "stereo")
            self._stream = output.add_stream("aac", rate, layout=layout)
            self._stream.bit_rate = AAC_BITS_PER_CHANNEL_S * self._stream.channels
        if language := source.metadata.get("language"):
            self._stream.metadata["language"] = language

    def take(self, packet: "av.Packet[av.AudioStream]") -> float:
        """Gives the packet's time in the shot."""
        tick = packet.time_base or Fraction(1, 90_000)
        time_s = self._end_s or 0.0
        if packet.pts is not None:
            stated_s = float(packet.pts * tick) - self._start_s
            if self._end_s is not None and not -JOIN_S < stated_s - time_s < 3600:
                self._start_s += stated_s - time_s
            else:
                time_s = stated_s
        self._end_s = time_s + float((packet.duration or 0) * tick)
        if not self._copies:
            with suppress(av.InvalidDataError):
                for frame in packet.decode():
                    self._convert(frame, time_s)
        elif time_s > self._last_s:
            packet.pts = packet.dts = round(time_s / tick)
            packet.stream, self._last_s = self._stream, time_s
            self._output.mux(packet)
        return time_s

    def finish(self) -> None:
        if self._resampler:
            self._encode(self._resampler.resample(None))
            self._output.mux(self._stream.encode(None))

    def _convert(self, frame: av.AudioFrame, time_s: float) -> None:
        stream, shape = self._stream, (frame.format.name, frame.layout.name, frame.rate)
        if self._resampler is None or shape != self._shape:
            self._resampler = av.AudioResampler("fltp", stream.layout, stream.rate)
            self._shape = shape
        due = round(time_s * stream.rate)
        if self._samples is None:
            self._samples = due
        while due - self._samples > stream.rate // 5:  # a gap, which would put the rest out of step
            silence = av.AudioFrame("fltp", stream.layout.name, stream.rate // 10)
            silence.rate = stream.rate
            for plane in silence.planes:
                plane.update(bytes(plane.buffer_size))
            self._encode([silence])
        frame.pts = None
        self._encode(self._resampler.resample(frame))

    def _encode(self, frames: list[av.AudioFrame]) -> None:
        for frame in frames:
            frame.pts, frame.time_base = self._samples, Fraction(1, frame.rate)
            self._samples = (self._samples or 0) + frame.samples
            self._output.mux(self._stream.encode(frame))


class Sound:
    """Adds its streams to `output`. The first picture is at time 0 there."""

    def __init__(
        self, source: av.container.InputContainer, output: av.container.OutputContainer
    ) -> None:
        self._source, self._time_s = source, -float("inf")
        known = [each for each in source.streams.audio if each.codec_context and each.rate]
        if len(known) < len(source.streams.audio):
            log.warning("edgetrack: a sound track is left out, as FFmpeg cannot decode it")
        start_s = _first_picture_s(source) if known else 0.0
        self._tracks = {each.index: _Track(each, output, start_s) for each in known}
        self._packets = self._read(known) if known else iter(())

    def write_until(self, time_s: float) -> None:
        while self._time_s <= time_s and (packet := next(self._packets, None)) is not None:
            self._time_s = self._tracks[packet.stream.index].take(packet)

    def finish(self) -> None:
        self.write_until(float("inf"))
        for track in self._tracks.values():
            track.finish()

    def _read(self, streams: list[av.AudioStream]) -> Iterator["av.Packet[Any]"]:
        for _ in range(DAMAGED_READS):
            with suppress(av.FFmpegError):
                yield from (each for each in self._source.demux(*streams) if each.size)
                return


def _first_picture_s(source: av.container.InputContainer) -> float:
    """A broadcast recording starts between key frames, so its first packets give no picture."""
    with av.open(source.name, metadata_errors="ignore") as again:
        video = again.streams.best("video")
        assert isinstance(video, av.VideoStream)
        stated_s = float((video.start_time or 0) * (video.time_base or 0))
        if again.format.name != "avi":  # whose times are guesses
            for packet in again.demux(video):
                with suppress(av.FFmpegError):
                    for frame in packet.decode():
                        return stated_s if frame.pts is None else frame.time
    return stated_s
