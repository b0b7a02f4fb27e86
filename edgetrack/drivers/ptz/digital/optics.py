"""The virtual camera's angles, and the part of the picture that they stand for.

The fixed camera's lens is unknown, so the degrees are nominal and in proportion to pixels.
"""

from dataclasses import dataclass
from typing import NamedTuple

from edgetrack.core.geometry import Box
from edgetrack.core.view import View

WIDEST_DEG = 22.5
"""The height of the widest shot. Small enough for the controller's pinhole to be nearly flat."""
CUSHION = 0.15
"""The shot starts to brake this share of its size before the picture's edge. Less stops harder;
more lets the person drift further from their place near an edge."""


class Place(NamedTuple):
    pan_deg: float = 0.0
    tilt_deg: float = 0.0
    zoom: float = 0.0


@dataclass(frozen=True, slots=True)
class Optics:
    shot_aspect: float
    max_magnification: float
    picture_aspect: float = 16 / 9

    @property
    def picture_deg(self) -> tuple[float, float]:
        height = WIDEST_DEG * max(1.0, self.shot_aspect / self.picture_aspect)
        return height * self.picture_aspect, height

    @property
    def whole_view(self) -> View:
        return View(0.0, 0.0, min(self.picture_deg[0], 170.0), self.picture_aspect)

    def shot_deg(self, zoom: float) -> tuple[float, float]:
        height = WIDEST_DEG / self.max_magnification**zoom
        return height * self.shot_aspect, height

    def aimed(self, place: Place) -> Box:
        """What the virtual camera sees, in fractions of the picture. It may reach past the edges,
        so that following never runs into an end stop."""
        (across, down), (w, h) = self.picture_deg, self.shot_deg(place.zoom)
        x, y = 0.5 + place.pan_deg / across, 0.5 - place.tilt_deg / down
        return Box.around(x, y, w / across, h / down)

    def shown(self, place: Place) -> Box:
        """The same, eased back inside the picture."""
        box = self.aimed(place)
        x, y = box.centre
        return Box.around(_inside(x, box.w), _inside(y, box.h), box.w, box.h)


def _inside(centre: float, size: float) -> float:
    room, offset = max(0.0, (1 - size) / 2), abs(centre - 0.5)
    cushion = min(room, CUSHION * size)
    if offset >= room + cushion:
        offset = room
    elif offset > room - cushion:
        offset -= (offset - room + cushion) ** 2 / (4 * cushion)
    return 0.5 + offset if centre > 0.5 else 0.5 - offset
