"""Recordings: read frame by frame with their true times, or played as a camera would."""

import math
import os
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import cv2

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame, Image
from edgetrack.drivers.video.base import EndOfVideo, check_size
from edgetrack.drivers.video.opencv import grab, next_image, open_ffmpeg

DEFAULT_FPS = 25.0
"""For a file that states no rate."""
MAX_LAG_S = 0.25
"""Playback that is further behind starts its schedule afresh, instead of racing to catch up."""
_TEXT_CODEC = cv2.VideoWriter.fourcc(*"ansi")  # FFmpeg would draw a .txt file as a video


class VideoInfo(NamedTuple):
    width: int
    height: int
    fps: float
    """The mean rate."""
    frames: int
    """As the file states it: 0 when it does not, and too many when it was cut short."""


@contextmanager
def _opened(path: Path) -> Iterator[cv2.VideoCapture]:
    try:
        if path.is_fifo() or path.is_char_device():  # these block, and can be read only once
            raise InputError(f"{path} is a pipe or a device; a recording must be a file")
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read the video {path}: {error.strerror}") from None
    with file:
        # By descriptor, as FFmpeg reads meaning into % and : and OpenCV takes only UTF-8 names.
        # One thread, as idle decoder threads would take the cores from the tracker.
        capture = open_ffmpeg(f"/dev/fd/{file.fileno()}", {cv2.CAP_PROP_N_THREADS: 1})
        try:
            if not capture.isOpened() or capture.get(cv2.CAP_PROP_FOURCC) == _TEXT_CODEC:
                if os.fstat(file.fileno()).st_size == 0:
                    raise InputError(f"the video {path} is empty")
                raise InputError(f"{path} is not a video, or was cut short before its index")
            info = _stated(capture)
            check_size(info.width, info.height, str(path))
            yield capture
        finally:
            capture.release()


def _stated(capture: cv2.VideoCapture) -> VideoInfo:
    fps, frames = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
    return VideoInfo(
        int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)),
        int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT)),
        fps if 0 < fps <= 1000 else DEFAULT_FPS,
        int(frames) if 0 < frames < 2**31 else 0,
    )


def _undecodable(path: Path) -> InputError:
    return InputError(f"no frame of {path} can be decoded: it is damaged, or its codec is unknown")


def probe(path: Path | str) -> VideoInfo:
    """The size is that of the first frame, after any rotation."""
    with _opened(Path(path)) as capture:
        image = next_image(capture, str(path))
        if image is None:
            raise _undecodable(Path(path))
        return _stated(capture)._replace(width=image.shape[1], height=image.shape[0])


def read_frames(path: Path | str, start: int = 0, every: int = 1) -> Generator[Frame, None, None]:
    """Frames `start`, `start + every`, ... with rising times. Each image is the caller's to keep.

    Frames that cannot be decoded are left out and not counted, so a file that was cut short ends
    at its last good frame.
    """
    with _opened(Path(path)) as capture:
        interval_s = 1 / _stated(capture).fps
        number, time_s, stamp_s = 0, 0.0, 0.0
        while True:
            # Seeking lands on the wrong frame in many files, so skipped frames are decoded too.
            if number >= start and (number - start) % every == 0:
                if (image := next_image(capture, str(path))) is None:
                    break
            elif grab(capture):
                image = None
            else:
                break
            before_s, stamp_s = stamp_s, capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            if number:  # raw streams have no time stamps, and joined ones start theirs again
                time_s += stamp_s - before_s if 0 < stamp_s - before_s < 3600 else interval_s
            if image is not None:
                yield Frame(image, time_s, number)
                del image  # or two pictures are held while the next is decoded
            number += 1
    if number == 0:
        raise _undecodable(Path(path))
    if number <= start:
        raise InputError(f"{path} has no frame {start}: its last is {number - 1}")


class FileSource:
    """Plays a recording in real time; at `fps` if given, else by its own time stamps."""

    def __init__(self, path: Path, *, loop: bool = False, fps: float | None = None) -> None:
        self._path, self._loop, self._fps = path, loop, fps
        self._interval_s = 1 / probe(path).fps
        self._frames = read_frames(path)
        self._position_s = 0.0
        self._due_s = -math.inf

    def read(self) -> Image:
        frame = next(self._frames, None)
        if frame is None:
            if not self._loop:
                raise EndOfVideo(f"{self._path} has ended")
            self._frames = read_frames(self._path)
            frame = next(self._frames)
        step_s = frame.time_s - self._position_s if frame.number else self._interval_s
        self._position_s = frame.time_s
        self._due_s += 1 / self._fps if self._fps else step_s
        wait_s = self._due_s - time.monotonic()
        if wait_s > 0:
            time.sleep(wait_s)
        elif wait_s < -MAX_LAG_S:
            self._due_s = time.monotonic()
        return frame.image

    def close(self) -> None:
        self._frames.close()
