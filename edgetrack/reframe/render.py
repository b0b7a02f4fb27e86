"""The second pass over a recording: every frame is cropped and encoded, with the sound."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.geometry import Box
from edgetrack.drivers.output.cut import cut
from edgetrack.drivers.output.h264 import H264
from edgetrack.drivers.video.file import read_frames
from edgetrack.reframe.solver import Floats
from edgetrack.reframe.sound import Sound

FORMATS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska"}
ENCODING = {"preset": "veryfast", "crf": "18"}
"""A slower preset makes a smaller file of the same quality."""
ROUNDED_S = 0.0015
"""A frame this near to its regular time is put there: some containers keep only milliseconds."""


def check_name(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(FORMATS)}")
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"cannot write {path}: it is a pipe or a device, and must be a file")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A file beside `path` that takes its name if the block ends well, and else is removed."""
    real = path.resolve()
    draft = real.with_name(f".edgetrack-{secrets.token_hex(4)}.part")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(real)
    except (OSError, av.FFmpegError) as error:
        raise EdgetrackError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def render(
    video: Path,
    out: Path,
    crops: Floats,
    size_px: tuple[int, int],
    fps: float,
    *,
    rotate: int = 0,
    on_frame: Callable[[], None] = lambda: None,
) -> None:
    rate, form = Fraction(fps).limit_denominator(1001), FORMATS[out.suffix.lower()]
    options = {} if form == "matroska" else {"movflags": "+faststart"}
    with (
        drafted(out) as draft,
        video.open("rb") as file,
        av.open(f"/dev/fd/{file.fileno()}", metadata_errors="ignore") as source,
        av.open(f"file:{draft}", "w", form, container_options=options) as container,
        closing(read_frames(video, rotate=rotate)) as frames,
    ):
        pictures, sound = H264(container, size_px, rate, ENCODING), Sound(source, container)
        for crop in crops:
            if (frame := next(frames, None)) is None:
                raise EdgetrackError(f"{video} has become shorter since it was first read")
            regular_s = float(frame.number / rate)
            near = abs(frame.time_s - regular_s) < min(ROUNDED_S, 0.2 / fps)
            time_s = regular_s if near else frame.time_s
            shot = cut(frame.image, Box(*crop), size_px)
            pictures.write(av.VideoFrame.from_numpy_buffer(shot, "bgr24"), time_s)
            sound.write_until(time_s)
            on_frame()
        pictures.finish()
        sound.finish()
