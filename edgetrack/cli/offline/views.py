"""`--view`: further views of a target, from any frames of the same recording."""

import re
from contextlib import closing
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box, checked_box
from edgetrack.drivers.video.file import read_frames

MAX_VIEWS = 3
"""The trackers keep this many besides the selection."""


def read_views(video: Path, texts: list[str], rotate: int = 0) -> list[tuple[Frame, Box]]:
    if len(texts) > MAX_VIEWS:
        raise InputError(f"--view can be given up to {MAX_VIEWS} times, not {len(texts)}")
    return [_read_view(video, text, rotate) for text in texts]


def _read_view(video: Path, text: str, rotate: int) -> tuple[Frame, Box]:
    number, *sides = re.split(r"\s*[,;:]\s*|\s+", text.strip())
    try:
        box = Box(*map(float, sides))
        if not 0 <= int(number) <= 2**40:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"--view must be a frame and a box, N,X,Y,W,H, not {text!r}") from None
    try:
        with closing(read_frames(video, int(number), rotate=rotate)) as recording:
            frame = next(recording)
            kept = Frame(frame.image.copy(), frame.time_s, frame.number)
        return kept, checked_box(box, kept.width, kept.height)
    except InputError as error:
        raise InputError(f"--view {text}: {error}") from None
