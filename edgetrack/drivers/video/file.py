"""Recordings: read frame by frame with their true times, or played as a camera would."""

import math
import time
from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import av

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame, Image
from edgetrack.drivers.video.base import EndOfVideo, Listener
from edgetrack.drivers.video.recording import Recording, open_container, video_stream
from edgetrack.drivers.video.tap import SoundTap

MAX_LAG_S = 0.25
"""Playback that is further behind starts its schedule afresh, instead of racing to catch up."""


class VideoInfo(NamedTuple):
    width: int
    height: int
    fps: float
    """The mean rate."""
    frames: int
    """As the file states it: 0 when it does not, and too many when it was cut short."""


def probe(path: Path | str, *, rotate: int = 0) -> VideoInfo:
    """The size is that of the pictures from `read_frames`."""
    with closing(Recording(Path(path), rotate)) as recording:
        width, height = recording.size(next(recording.frames())[0])
        return VideoInfo(width, height, recording.fps, recording.stated_frames)


def read_frames(
    path: Path | str, start: int = 0, every: int = 1, *, rotate: int = 0
) -> Generator[Frame, None, None]:
    """Frames `start`, `start + every`, ... with rising times. Each image is the caller's to keep.

    They are as a player shows them, then turned by `rotate` degrees clockwise, and all have the
    size of the first. Frames that cannot be decoded are left out and not counted, so a file that
    was cut short ends at its last good frame.
    """
    with closing(Recording(Path(path), rotate)) as recording:
        # Seeking lands on the wrong frame in many files, so skipped frames are decoded too.
        for number, (frame, time_s) in enumerate(recording.frames()):
            if number >= start and (number - start) % every == 0:
                yield Frame(recording.image(frame), time_s, number)
    if number < start:
        raise InputError(f"{path} has no frame {start}: its last is {number}")


class FileSource:
    """Plays a recording in real time; at `fps` if given, else by its own time stamps."""

    def __init__(
        self,
        path: Path,
        *,
        loop: bool = False,
        fps: float | None = None,
        rotate: int = 0,
        listener: Listener | None = None,
    ) -> None:
        self._path, self._loop, self._fps, self._rotate = path, loop, fps, rotate
        self.time_s = 0.0
        self._interval_s = 1 / probe(path).fps
        own_speed = not fps or math.isclose(fps * self._interval_s, 1, rel_tol=0.002)
        self._listener = listener if own_speed else None
        self._due_s = -math.inf
        self._rewind()

    def _rewind(self) -> None:
        self._recording = Recording(self._path, self._rotate)
        self._frames = self._recording.frames()
        self._position_s = -self._interval_s
        self._tap = SoundTap(self._recording.container, self._listener)
        self._recording.on_sound = self._tap.take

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
        before_s, (frame, self._position_s) = self._position_s, timed
        return frame, self._position_s - before_s

    def _wait(self, step_s: float) -> None:
        self._due_s += 1 / self._fps if self._fps else step_s
        wait_s = self._due_s - time.monotonic()
        if wait_s > 0:
            time.sleep(wait_s)
        elif wait_s < -MAX_LAG_S:
            self._due_s = time.monotonic()
        self.time_s = self._due_s
        stamp_s = self._position_s - self._recording.timeline.parts[-1].offset_s
        self._tap.pass_on(stamp_s, self.time_s)

    def close(self) -> None:
        self._frames.close()
        self._recording.close()


def is_whole(path: Path, decoded: int) -> bool:
    """For a file that gave fewer frames than its length suggests, which a sound one does too if
    its rate varies or its sound track is longer."""
    packets, reached_s = 0, 0.0
    with ExitStack() as stack:
        container = open_container(path, stack)
        video = video_stream(container, path)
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
