"""Carries all but the picture over to the shot: sound, subtitles, chapters and their names."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from edgetrack.drivers.video.recording import open_container, packets
from edgetrack.drivers.video.timeline import Part
from edgetrack.reframe.clock import TrackClock
from edgetrack.reframe.footage import Footage
from edgetrack.reframe.sound import ConvertedSound, CopiedSound, SoundSurvey
from edgetrack.reframe.subtitles import Subtitles, fits

log = logging.getLogger(__name__)
FILE_TAGS = (
    "title",
    "artist",
    "album",
    "comment",
    "description",
    "copyright",
    "date",
    "creation_time",
)
"""Not all, since a phone notes where it was."""
READ_PAST_S = 30.0
"""Tracks may lie this far apart in a file."""
_TOOLS_NAME = re.compile(r"Handler|Core Media|ISO Media|^SoundHandle$", re.IGNORECASE)
_MILLISECOND = Fraction(1, 1000)


def _name(target: Stream, source: Stream) -> None:
    """MP4 has two places for a name, and players differ in which they read."""
    tags = {key.lower(): value for key, value in source.metadata.items()}
    handler = tags.get("handler_name", "")
    name = tags.get("title") or tags.get("name") or ("" if _TOOLS_NAME.search(handler) else handler)
    kept = {"title": name, "handler_name": name, "language": tags.get("language")}
    target.metadata.update({key: value for key, value in kept.items() if value})
    target.disposition = source.disposition


def _chapters(source: InputContainer, first_s: float, length_s: float) -> Iterator[Any]:
    for number, chapter in enumerate(source.chapters(), 1):
        tick = chapter["time_base"] or _MILLISECOND
        start_s, end_s = (
            float(each * tick) - first_s for each in (chapter["start"], chapter["end"])
        )
        if (end_s > 0 or start_s >= 0) and start_s < length_s:
            start, end = round(1000 * max(start_s, 0)), round(1000 * min(end_s, length_s))
            yield chapter | {"id": number, "start": start, "end": end, "time_base": _MILLISECOND}


class Tracks:
    """Adds its streams to `output`, where the first picture of `footage` is at time 0."""

    def __init__(self, footage: Footage, output: OutputContainer, stack: ExitStack) -> None:
        video, first_s = footage.path, footage.first_s
        self._parts = [Part(s - first_s, offset_s - first_s) for s, offset_s in footage.parts]
        self._last_s = footage.last_s - first_s if footage.ran_out else math.inf
        self._length_s, self._time_s = footage.span.end_s - first_s, -math.inf
        source = open_container(video, stack)
        self._tracks: dict[int, CopiedSound | ConvertedSound | Subtitles] = {}
        surveys = self._survey(video)
        for stream in source.streams:
            survey = surveys.get(stream.index)
            if isinstance(stream, av.AudioStream) and survey and survey.layout:
                kind = CopiedSound if survey.can_be_copied(stream) else ConvertedSound
                self._tracks[stream.index] = kind(stream, output, survey, self._length_s)
            elif stream.type == "subtitle" and fits(stream, output):
                self._tracks[stream.index] = Subtitles(stream, output, self._length_s)
            elif stream.type == "subtitle" and stream.codec_context:
                log.warning(
                    "edgetrack: the %s subtitles of %s are left out, "
                    "as this kind of file cannot hold them",
                    stream.codec_context.name,
                    video,
                )
            elif stream.type in ("audio", "subtitle") and not stream.codec_context:
                log.warning(
                    "edgetrack: track %d of %s is left out, as FFmpeg cannot decode it",
                    stream.index,
                    video,
                )
            elif stream.type == "attachment" and output.format.name == "matroska":
                output.add_stream_from_template(stream)  # the subtitles' fonts
        for index, track in self._tracks.items():
            for stream in track.streams:
                _name(stream, source.streams[index])
        tags = {key.lower(): value for key, value in source.metadata.items()}
        output.metadata.update({key: tags[key] for key in FILE_TAGS if key in tags})
        output.set_chapters(list(_chapters(source, -self._parts[0].offset_s, self._length_s)))
        self._packets = self._timed(source, [source.streams[each] for each in self._tracks])

    def write_until(self, time_s: float) -> None:
        while self._time_s <= time_s and (timed := next(self._packets, None)):
            packet, self._time_s = timed
            self._tracks[packet.stream.index].take(*timed)
            if packet.stream.type == "subtitle":  # which some files hold far ahead of their time
                self._time_s = min(self._time_s, time_s)

    def finish(self) -> None:
        self.write_until(math.inf)
        for track in self._tracks.values():
            track.finish()

    def _survey(self, video: Path) -> dict[int, SoundSurvey]:
        with ExitStack() as stack:
            source = open_container(video, stack)
            known = [each for each in source.streams.audio if each.codec_context]
            surveys = {each.index: SoundSurvey() for each in known}
            for packet, time_s in self._timed(source, known):
                if time_s < self._length_s:
                    surveys[packet.stream.index].take(packet, time_s)
        return surveys

    def _timed(
        self, source: InputContainer, streams: list[Any]
    ) -> Iterator[tuple["av.Packet[Any]", float]]:
        clocks = {each.index: TrackClock(self._parts, self._last_s) for each in streams}
        for packet in packets(source, *streams) if streams else ():
            time_s = clocks[packet.stream.index].time_of(packet)
            if packet.stream.type == "audio" and time_s > self._length_s + READ_PAST_S:
                return
            if time_s > -1 or packet.stream.type == "subtitle":  # a decoder needs a run-up
                yield packet, time_s
