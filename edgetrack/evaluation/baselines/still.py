"""A box that never moves: the floor that any tracker must beat."""

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints


class StillBox:
    def select(self, frame: Frame, box: Box) -> None:
        self._estimate = Estimate(box, 1.0, State.TRACKING)

    def add_view(self, frame: Frame, box: Box) -> None:
        """It has no look to learn."""

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        return self._estimate
