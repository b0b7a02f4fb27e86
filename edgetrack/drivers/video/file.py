"""Recordings: read frame by frame with their true times, or played as a camera would."""

import math
import os
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame, Image
from edgetrack.drivers.video.base import EndOfVideo, check_size
from edgetrack.drivers.video.convert import Converter, deinterlaced

DEFAULT_FPS = 25.0
"""For a file that states no rate."""
MAX_LAG_S = 0.25
"""Playback that is further behind starts its schedule afresh, instead of racing to catch up."""
DAMAGED_READS = 1000
"""So many failed reads in a row are taken for the end of the file."""
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw a text file as a video


class VideoInfo(NamedTuple):
    width: int
    height: int
    fps: float
    """The mean rate."""
    frames: int
    """As the file states it: 0 when it does not, and too many when it was cut short."""


class _Recording:
    def __init__(self, path: Path, rotate: int) -> None:
        self._path = path
        self._converter = Converter(str(path), rotate, keep_size=True)
        with ExitStack() as stack:
            self._container = stack.enter_context(_open(path, stack))
            self._stream = _video_stream(self._container, path)
            self.close = stack.pop_all().close
        rate = self._stream.average_rate or self._stream.guessed_rate
        self.fps = float(rate) if rate and 0 < rate <= 1000 else DEFAULT_FPS
        self._pixel_aspect: Fraction | None = self._stream.sample_aspect_ratio
        self._failure = "it holds no whole picture"

    @property
    def stated_frames(self) -> int:
        stream = self._stream
        duration_s = (self._container.duration or 0) / av.time_base
        if stream.duration and stream.time_base:  # the sound may go on for longer
            duration_s = float(stream.duration * stream.time_base)
        frames = round(duration_s * self.fps) or stream.frames
        return frames if 0 < frames < 2**31 else 0

    def frames(self) -> Generator[tuple[av.VideoFrame, float], None, None]:
        """Each with its time from the first. Raises InputError if there is none."""
        times_s: deque[float] = deque()

        def timed() -> Iterator[av.VideoFrame]:
            # AVI stores no presentation times, and FFmpeg's guesses at them are out of order.
            by_dts = self._container.format.name == "avi"
            timeline = _Timeline(float(self._stream.time_base or 0), 1 / self.fps, by_dts=by_dts)
            for number, frame in enumerate(self._decoded()):
                times_s.append(timeline.time_of(frame))
                frame.pts = number  # the deinterlacer drops a frame that has none
                yield frame

        frame = None
        for frame in deinterlaced(timed()):
            yield frame, times_s.popleft()
        if frame is None:
            raise InputError(f"no frame of {self._path} can be decoded: {self._failure}")

    def image(self, frame: av.VideoFrame) -> Image:
        return self._converter.convert(frame, self._pixel_aspect)

    def _decoded(self) -> Iterator[av.VideoFrame]:
        failures = 0
        while failures < DAMAGED_READS:
            try:
                for packet in self._container.demux(self._stream):
                    if packet.size:
                        yield from self._stream.decode(packet)
                        failures = 0
                break
            except av.FFmpegError as error:
                self._failure, failures = str(error.strerror), failures + 1
        with suppress(av.FFmpegError):
            yield from self._stream.decode(None)


class _Timeline:
    """Rising times. Raw streams have no time stamps, and joined ones start theirs again."""

    def __init__(self, tick_s: float, interval_s: float, *, by_dts: bool) -> None:
        self._tick_s, self._interval_s = tick_s, interval_s
        self._time_s = 0.0
        self._before_s: float | None = None
        self._by_dts = by_dts

    def time_of(self, frame: av.VideoFrame) -> float:
        stamp = frame.dts if self._by_dts or frame.pts is None else frame.pts
        before_s, self._before_s = (
            self._before_s,
            math.nan if stamp is None else stamp * self._tick_s,
        )
        if before_s is not None:
            step_s = self._before_s - before_s
            self._time_s += step_s if 0 < step_s < 3600 else self._interval_s
        return self._time_s


def _open(path: Path, stack: ExitStack) -> av.container.InputContainer:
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
        return av.open(f"/dev/fd/{file.fileno()}", metadata_errors="ignore")
    except (av.InvalidDataError, av.EOFError):
        raise InputError(f"{path} is not a video, or was cut short before its index") from None
    except av.FFmpegError as error:
        raise InputError(f"cannot read the video {path}: {error.strerror}") from None


def _video_stream(container: av.container.InputContainer, path: Path) -> av.VideoStream:
    stream = container.streams.best("video")
    if not isinstance(stream, av.VideoStream):
        held = "only sound" if container.streams.audio else "no pictures that FFmpeg knows"
        raise InputError(f"{path} is not a video: it holds {held}")
    if stream.codec_context is None:
        raise InputError(f"FFmpeg has no decoder for the video in {path}; convert it to H.264")
    if stream.codec_context.name in _TEXT_CODECS:
        raise InputError(f"{path} is not a video: it holds text")
    check_size(stream.width, stream.height, str(path))
    stream.thread_count = 1  # idle decoder threads would take the cores from the tracker
    return stream


def probe(path: Path | str, *, rotate: int = 0) -> VideoInfo:
    """The size is that of the pictures from `read_frames`."""
    with closing(_Recording(Path(path), rotate)) as recording:
        height, width = recording.image(next(recording.frames())[0]).shape[:2]
        return VideoInfo(width, height, recording.fps, recording.stated_frames)


def read_frames(
    path: Path | str, start: int = 0, every: int = 1, *, rotate: int = 0
) -> Generator[Frame, None, None]:
    """Frames `start`, `start + every`, ... with rising times. Each image is the caller's to keep.

    They are as a player shows them, then turned by `rotate` degrees clockwise, and all have the
    size of the first. Frames that cannot be decoded are left out and not counted, so a file that
    was cut short ends at its last good frame.
    """
    with closing(_Recording(Path(path), rotate)) as recording:
        # Seeking lands on the wrong frame in many files, so skipped frames are decoded too.
        for number, (frame, time_s) in enumerate(recording.frames()):
            if number >= start and (number - start) % every == 0:
                yield Frame(recording.image(frame), time_s, number)
            elif number == 0:
                recording.image(frame)  # sets the size
    if number < start:
        raise InputError(f"{path} has no frame {start}: its last is {number}")


class FileSource:
    """Plays a recording in real time; at `fps` if given, else by its own time stamps."""

    def __init__(
        self, path: Path, *, loop: bool = False, fps: float | None = None, rotate: int = 0
    ) -> None:
        self._path, self._loop, self._fps, self._rotate = path, loop, fps, rotate
        self.time_s = 0.0
        self._interval_s = 1 / probe(path).fps
        self._due_s = -math.inf
        self._rewind()

    def _rewind(self) -> None:
        self._recording = _Recording(self._path, self._rotate)
        self._frames = self._recording.frames()
        self._position_s = -self._interval_s

    def read(self) -> Image:
        frame, step_s = self._next_frame()
        image = self._recording.image(frame)
        self._wait(step_s)
        return image

    def skip(self) -> None:
        self._wait(self._next_frame()[1])

    def _next_frame(self) -> tuple[av.VideoFrame, float]:
        """With the time since the one before."""
        if (timed := next(self._frames, None)) is None:
            if not self._loop:
                raise EndOfVideo(f"{self._path} has ended")
            self.close()
            self._rewind()
            timed = next(self._frames)
            self._recording.image(timed[0])  # sets the size
        before_s, (frame, self._position_s) = self._position_s, timed
        return frame, self._position_s - before_s

    def _wait(self, step_s: float) -> None:
        self._due_s += 1 / self._fps if self._fps else step_s
        wait_s = self._due_s - time.monotonic()
        if wait_s > 0:
            time.sleep(wait_s)
        elif wait_s < -MAX_LAG_S:
            self._due_s = time.monotonic()
        self.time_s = time.monotonic()

    def close(self) -> None:
        self._frames.close()
        self._recording.close()


def is_whole(path: Path, decoded: int) -> bool:
    """For a file that gave fewer frames than its length suggests, which a sound one does too if
    its rate varies or its sound track is longer."""
    packets, reached_s = 0, 0.0
    with ExitStack() as stack:
        container = stack.enter_context(_open(path, stack))
        video = _video_stream(container, path)
        try:
            for packet in container.demux():
                packets += packet.stream is video and packet.size > 0
                if (stamp := max(packet.dts or 0, packet.pts or 0)) and packet.time_base:
                    reached_s = max(reached_s, float(stamp * packet.time_base))
        except av.FFmpegError:
            return False
        stated_s = max(
            ((container.start_time or 0) + (container.duration or 0)) / av.time_base,
            video.frames / float(video.average_rate or math.inf),
        )
    return decoded >= 0.9 * packets and reached_s >= 0.9 * stated_s
