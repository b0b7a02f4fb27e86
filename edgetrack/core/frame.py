"""One picture and when it arrived."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box

Image = NDArray[np.uint8]


@dataclass(frozen=True, slots=True)
class Frame:
    """A C-contiguous, writable height × width × 3 BGR picture.

    The pixels are only lent: whoever keeps them past the call copies them, and nobody draws
    on them. `time_s` is monotonic time of arrival, or the position in a recording.
    """

    image: Image
    time_s: float
    number: int = 0

    @property
    def width(self) -> int:
        return int(self.image.shape[1])

    @property
    def height(self) -> int:
        return int(self.image.shape[0])

    def to_pixels(self, box: Box) -> Box:
        return box.scaled(self.width, self.height)

    def to_fractions(self, box: Box) -> Box:
        return box.scaled(1 / self.width, 1 / self.height)
