"""A video file's frames, each with its true time."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.base import check_size
from edgetrack.drivers.video.convert import Converter, deinterlaced
from edgetrack.drivers.video.timeline import Timeline

DEFAULT_FPS = 25.0
"""For a file that states no rate."""
DAMAGED_READS = 1000
"""So many failed reads in a row are taken for the end of the file."""
SEEK_MARGIN_S = 1.0
"""A seek aims this far ahead of what is needed, since an index may go by decoding times."""
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw a text file as a video
_INDEXED = ("mov", "matroska")  # in other formats a seek may land on the wrong frame

Timed = tuple[av.VideoFrame, float]


class Recording:
    """Each is read once. Decoder `threads` that idle would take the cores from a live tracker."""

    def __init__(self, path: Path, rotate: int = 0, *, threads: int = 1) -> None:
        self._path = path
        self._converter = Converter(str(path), rotate, keep_size=True)
        with ExitStack() as stack:
            self.container = open_container(path, stack)
            self._stream = stream = video_stream(self.container, path)
            self.close = stack.pop_all().close
        stream.thread_count, stream.thread_type = threads, "AUTO"
        rate = stream.average_rate or stream.guessed_rate
        self.fps = float(rate) if rate and 0 < rate <= 1000 else DEFAULT_FPS
        self.timeline = Timeline(stream, 1 / self.fps)
        self.on_sound: Callable[[av.Packet[Any]], None] = lambda _: None
        self._pixel_aspect: Fraction | None = stream.sample_aspect_ratio
        self._failure = "it holds no whole picture"

    @property
    def stated_frames(self) -> int:
        stream = self._stream
        duration_s = (self.container.duration or 0) / av.time_base
        if stream.duration and stream.time_base:  # the sound may go on for longer
            duration_s = float(stream.duration * stream.time_base)
        frames = round(duration_s * self.fps) or stream.frames
        return frames if 0 < frames < 2**31 else 0

    def frames(self, needed_from_s: float = 0.0) -> Generator[Timed, None, None]:
        """Each with its time from the first. Raises InputError if there is none.

        Where the file has an index, most of those before `needed_from_s` are left out.
        """
        times_s: deque[float] = deque()

        def timed() -> Iterator[av.VideoFrame]:
            for number, frame in enumerate(self._sought(needed_from_s)):
                if number == 0:
                    self.size(frame)  # which all others keep
                times_s.append(self.timeline.time_of(frame))
                frame.pts = number  # the deinterlacer drops a frame that has none
                yield frame

        frame = None
        for frame in deinterlaced(timed()):
            yield frame, times_s.popleft()
        if frame is None:
            raise InputError(f"no frame of {self._path} can be decoded: {self._failure}")

    def size(self, frame: av.VideoFrame) -> tuple[int, int]:
        return self._converter.measure(frame, self._pixel_aspect)

    def image(self, frame: av.VideoFrame, shrink: int = 1) -> Image:
        return self._converter.convert(frame, self._pixel_aspect, shrink)

    def planar(self, frame: av.VideoFrame) -> av.VideoFrame:
        return self._converter.planar(frame, self._pixel_aspect)

    def _sought(self, time_s: float) -> Iterator[av.VideoFrame]:
        frames, stream = self._decoded(), self._stream
        if (first := next(frames, None)) is None:
            return
        stamp = first.pts
        yield first
        indexed = self.container.format.name.startswith(_INDEXED)
        if time_s > SEEK_MARGIN_S and indexed and stamp is not None and stream.time_base:
            with suppress(av.FFmpegError):
                ahead = round((time_s - SEEK_MARGIN_S) / stream.time_base)
                self.container.seek(stamp + ahead, stream=stream)
                self.timeline.longest_step_s += time_s
                frames = (each for each in self._decoded() if (each.pts or 0) > stamp)
        yield from frames

    def _decoded(self) -> Iterator[av.VideoFrame]:
        for packet in packets(self.container):
            if packet.stream.type == "audio":
                self.on_sound(packet)
            elif packet.stream is self._stream:
                try:
                    yield from self._stream.decode(packet)
                except av.FFmpegError as error:
                    self._failure = str(error.strerror)
        with suppress(av.FFmpegError):
            yield from self._stream.decode(None)


def packets(container: av.container.InputContainer, *streams: Any) -> Iterator["av.Packet[Any]"]:
    """Of these streams or all, past any damage."""
    failures = 0
    while failures < DAMAGED_READS:
        try:
            for packet in container.demux(*streams):
                if packet.size:
                    failures = 0
                    yield packet
            return
        except av.FFmpegError:
            failures += 1


def open_container(path: Path, stack: ExitStack) -> av.container.InputContainer:
    try:
        if path.is_fifo() or path.is_char_device():  # these block, and can be read only once
            raise InputError(f"{path} is a pipe or a device; a recording must be a file")
        file = stack.enter_context(path.open("rb"))
    except OSError as error:
        raise InputError(f"cannot read the video {path}: {error.strerror}") from None
    if os.fstat(file.fileno()).st_size == 0:
        raise InputError(f"the video {path} is empty")
    try:
        # By descriptor, as FFmpeg reads meaning into % and : in a name.
        return stack.enter_context(av.open(f"/dev/fd/{file.fileno()}", metadata_errors="ignore"))
    except (av.InvalidDataError, av.EOFError):
        raise InputError(f"{path} is not a video, or was cut short before its index") from None
    except av.FFmpegError as error:
        raise InputError(f"cannot read the video {path}: {error.strerror}") from None


def video_stream(container: av.container.InputContainer, path: Path) -> av.VideoStream:
    stream = container.streams.best("video")
    if not isinstance(stream, av.VideoStream):
        held = "only sound" if container.streams.audio else "no pictures that FFmpeg knows"
        raise InputError(f"{path} is not a video: it holds {held}")
    if stream.codec_context is None:
        raise InputError(f"FFmpeg has no decoder for the video in {path}; convert it to H.264")
    if stream.codec_context.name in _TEXT_CODECS:
        raise InputError(f"{path} is not a video: it holds text")
    check_size(stream.width, stream.height, str(path))
    return stream
