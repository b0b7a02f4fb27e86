"""The second pass over a recording: every frame is cropped and encoded, with the other tracks."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path

import av

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.geometry import Box
from edgetrack.drivers.output.cut import cut_planar
from edgetrack.drivers.output.h264 import H264
from edgetrack.reframe.footage import Footage
from edgetrack.reframe.solver import Floats
from edgetrack.reframe.tracks import Tracks

FORMATS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mp4", ".mkv": "matroska"}
"""QuickTime's own form has no place for most languages or for roles, and it reads MP4."""
ENCODING = {"preset": "veryfast", "crf": "18"}
"""A slower preset makes a smaller file of the same quality."""
ROUNDED_S = 0.0015
"""A frame this near to its regular time is put there: some containers keep only milliseconds."""


def check_name(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(FORMATS)}")
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"cannot write {path}: it is a pipe or a device, and must be a file")


def _true_rate(stated_fps: float, count: int, length_s: float) -> Fraction:
    """A file whose rate varies may state its highest."""
    true = count < 2 or abs((count - 1) / stated_fps - length_s) < 2 * ROUNDED_S
    return Fraction(stated_fps if true else (count - 1) / length_s).limit_denominator(1001)


def render(
    footage: Footage,
    out: Path,
    crops: Floats,
    size_px: tuple[int, int],
    tags: dict[str, str],
    on_frame: Callable[[], None],
    suffix: str,
) -> None:
    """`footage` has been read through once. Raises OSError or FFmpegError if `out` fails."""
    first_s, (width, height) = footage.first_s, footage.size_px
    rate = _true_rate(footage.fps, len(crops), footage.last_s - first_s)
    form = FORMATS[suffix.lower()]
    options = {} if form == "matroska" else {"movflags": "+faststart"}
    with ExitStack() as stack:
        container = stack.enter_context(
            av.open(f"file:{out}", "w", form, container_options=options)
        )
        container.metadata.update(tags)
        pictures = H264(container, size_px, rate, ENCODING)
        tracks = Tracks(footage, container, stack)
        frames = stack.enter_context(closing(footage.planar()))
        for number, crop in enumerate(crops):
            if (timed := next(frames, None)) is None:
                raise EdgetrackError(f"{footage.path} has become shorter since it was first read")
            frame, time_s, regular_s = timed[0], timed[1] - first_s, float(number / rate)
            if abs(time_s - regular_s) < min(ROUNDED_S, 0.2 / rate):
                time_s = regular_s
            box = Box(*crop).scaled(frame.width / width, frame.height / height)
            pictures.write(cut_planar(frame, box, size_px), time_s)
            tracks.write_until(time_s)
            on_frame()
        pictures.finish()
        tracks.finish()
