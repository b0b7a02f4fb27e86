"""The contract of a scene."""

from dataclasses import dataclass
from typing import Protocol

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.view import View


@dataclass(frozen=True, slots=True)
class PersonTruth:
    """Where someone really is. Boxes are fractions of the frame, and not clipped to it."""

    id: int
    body: Box
    head: Box
    in_frame: float
    """The share of the body box that lies inside the frame."""
    unhidden: float
    """The share of the body that nothing stands in front of, wherever the camera looks."""

    @property
    def visible(self) -> float:
        return self.in_frame * self.unhidden


class Scene(Protocol):
    def render(self, time_s: float, view: View, width: int, height: int) -> Image:
        """A new BGR picture; the same arguments give the same pixels."""

    def truth(self, time_s: float, view: View) -> dict[int, PersonTruth]:
        """Everyone who is present, in view or not, by id."""


def share_in_frame(box: Box) -> float:
    return box.intersection(Box(0, 0, 1, 1)).area / box.area if box.area else 0.0
