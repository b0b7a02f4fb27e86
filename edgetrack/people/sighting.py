"""One person in one picture."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.people.detection.faces import Face

Vector = NDArray[np.float32]


@dataclass(eq=False, slots=True)
class Sighting:
    body: Box
    """As much of them as the window shows, in pixels of the frame."""
    score: float
    window: Box
    hidden: float = 0.0
    """The share of them that someone nearer covers, or that the window may have cut off."""
    predicted: bool = False
    """No detector found them: this is where the patch tracker expects the target."""
    face: Face | None = None
    head: Box | None = None
    vectors: dict[str, Vector] = field(default_factory=dict)
    """By the embedder's name. Describing costs time, so not everyone is described in each pass."""

    @property
    def clarity(self) -> float:
        return 0.0 if self.predicted else self.score * (1 - self.hidden)

    @property
    def cuts(self) -> tuple[bool, bool, bool, bool]:
        """Whether the window ends the box on the left, at the top, on the right and below."""
        (x, y, w, h), (left, top, wide, tall) = self.body, self.window
        return (
            x < left + 0.01 * wide,
            y < top + 0.005 * tall,
            x + w > left + 0.99 * wide,
            y + h > top + 0.97 * tall,  # detectors often end a box a little short
        )
