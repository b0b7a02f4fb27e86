"""What every video source gives, and the limit on its size."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.frame import Image

MAX_SIDE_PX = 4096
MAX_PIXELS = 4096 * 2304
"""4K in either orientation. Larger frames cost memory and decoding time and track no better."""


class EndOfVideo(EdgetrackError):
    """A file that does not loop has been played to its end."""


class Heard(NamedTuple):
    """Some milliseconds of sound, as interleaved 16-bit samples."""

    time_s: float
    """Of the first sample, on the clock of the pictures."""
    rate_hz: int
    channels: int
    samples: bytes


Listener = Callable[[Heard], None]
Canvas = Callable[[int, int], Image | None]
"""Gives the memory for a picture of this width and height. A source may use it to save a copy, and
the picture is then the caller's for only as long as that memory is."""


class VideoSource(Protocol):
    """One open connection. After a failure, close it and open another."""

    time_s: float
    """The monotonic time of the picture last read: when it came, or would have come had nothing
    held it up."""

    def read(self) -> Image:
        """Wait for the next picture: C-contiguous BGR, the caller's to keep. Sizes may change."""

    def skip(self) -> None:
        """Wait for the next picture, and do as little with it as the format allows."""

    def close(self) -> None: ...


def check_size(width: int, height: int, name: str) -> None:
    if max(width, height) > MAX_SIDE_PX or width * height > MAX_PIXELS:
        raise InputError(
            f"{name} has {width}×{height} frames and the limit is 4K "
            f"({MAX_SIDE_PX}×{MAX_PIXELS // MAX_SIDE_PX}); choose a lower resolution"
        )
