"""A recording's sound track: copied where it plays evenly, and else made so as AAC."""

from collections.abc import Iterator
from contextlib import suppress

import av
from av.container import OutputContainer

from edgetrack.drivers.output.aac import Aac

COPIED = ("aac", "mp3", "ac3", "eac3", "alac")
"""What players take in an MP4 file."""
LOWEST_MP3_HZ = 16_000
EVEN_S = 0.015
"""A track that strays further from its stamps is not copied, since many players count samples."""
RUN_UP_S = 0.05
"""A decoder needs the packets this far ahead of the first sample that is played."""
AAC_BITS_PER_CHANNEL_S = 96_000
AAC_RATES_HZ = (44_100, 48_000)
_SURROUND = {"5.1": "5.1", "5.1(side)": "5.1", "7.1": "7.1"}
_FULL_BAND = ("mono", "stereo", "3.0", "4.0", "5.0", "6.0", "7.0", "octagonal")
"""By their number of channels. None has one for a subwoofer, which would lose a microphone."""


def _decoded(
    packet: "av.Packet[av.AudioStream]", time_s: float
) -> Iterator[tuple[av.AudioFrame, float]]:
    with suppress(av.FFmpegError):
        for number, frame in enumerate(packet.decode()):
            if number == 0 and frame.pts is not None and packet.pts is not None:
                time_s += float((frame.pts - packet.pts) * packet.time_base)  # trimmed, or delayed
            yield frame, time_s
            time_s += frame.samples / frame.rate


class SoundSurvey:
    """What a first hearing shows. A file's header may not know, or hold only for its start."""

    def __init__(self) -> None:
        self.layout, self.channels, self.rate_hz = "", 0, 0
        """Of the part with the most channels."""
        self._due_s: float | None = None
        self._even = True

    def take(self, packet: "av.Packet[av.AudioStream]", time_s: float) -> None:
        for frame, frame_s in _decoded(packet, time_s):
            shape = (frame.layout.name, frame.layout.nb_channels, frame.rate)
            if self._due_s is None:
                self._due_s = frame_s
            elif abs(frame_s - self._due_s) > EVEN_S or shape[1:] != (self.channels, self.rate_hz):
                self._even = False
            if shape[1] > self.channels:
                self.layout, self.channels, self.rate_hz = shape
            self._due_s += frame.samples / frame.rate

    def can_be_copied(self, stream: av.AudioStream) -> bool:
        codec = stream.codec_context.codec.canonical_name
        taken = codec in COPIED and (codec != "mp3" or self.rate_hz >= LOWEST_MP3_HZ)
        return (
            taken and self._even and (stream.channels, stream.rate) == (self.channels, self.rate_hz)
        )


class CopiedSound:
    def __init__(
        self, source: av.AudioStream, output: OutputContainer, _: SoundSurvey, length_s: float
    ) -> None:
        self._output, self._length_s, self._last_s = output, length_s, -RUN_UP_S
        self.streams = [output.add_stream_from_template(source)]

    def take(self, packet: "av.Packet[av.AudioStream]", time_s: float) -> None:
        if self._last_s < time_s < self._length_s:
            packet.pts = packet.dts = round(time_s / packet.time_base)
            packet.stream, self._last_s = self.streams[0], time_s
            self._output.mux(packet)

    def finish(self) -> None:
        pass


class ConvertedSound:
    """With more channels than AAC takes, it becomes several tracks."""

    def __init__(
        self, _: av.AudioStream, output: OutputContainer, survey: SoundSurvey, length_s: float
    ) -> None:
        self._channels, self._length_s = survey.channels, length_s
        rate_hz = survey.rate_hz if survey.rate_hz in AAC_RATES_HZ else AAC_RATES_HZ[-1]
        self._tracks: list[tuple[Aac, str]] = []
        for first in range(0, survey.channels, len(_FULL_BAND)):
            channels = range(survey.channels)[first : first + len(_FULL_BAND)]
            layout = _SURROUND.get(survey.layout, _FULL_BAND[len(channels) - 1])
            track = Aac(output, rate_hz, layout, AAC_BITS_PER_CHANNEL_S * len(channels))
            numbers = "|".join(map(str, channels))
            self._tracks.append((track, f"channelmap=map={numbers}:channel_layout={layout}"))
        self.streams = [track.stream for track, _ in self._tracks]

    def take(self, packet: "av.Packet[av.AudioStream]", time_s: float) -> None:
        for frame, frame_s in _decoded(packet, time_s):
            if frame_s >= self._length_s:
                return
            if frame.layout.nb_channels < self._channels:  # the resampler spreads it
                self._tracks[0][0].write(frame, frame_s)
                continue
            for track, picking in self._tracks:
                track.write(frame, frame_s, picking)

    def finish(self) -> None:
        for track, _ in self._tracks:
            track.finish()
