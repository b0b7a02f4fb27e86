"""Parts of the room with a meaning, kept as directions that stay put as the camera turns."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from edgetrack.core.geometry import Box
from edgetrack.core.model import Typed
from edgetrack.core.view import View

MAX_ZONES = 64
ZoneKind = Literal["ignore", "start", "preset", "board"]


class Zone(Typed):
    """A range of directions; a person is in it when the centre of their box is."""

    name: str = Field(min_length=1, max_length=64)
    """Unique among the zones."""
    kind: ZoneKind
    """Never follow here; start following whoever enters; hold `preset` while they are here; or keep
    this board in the shot while they work at it."""
    pan_deg: tuple[float, float]
    """[left, right]."""
    tilt_deg: tuple[float, float] = (-90.0, 90.0)
    """[bottom, top]."""
    preset: int | None = Field(default=None, ge=0, le=255)
    """The camera preset of a `preset` zone."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pan_deg[0] >= self.pan_deg[1] or self.tilt_deg[0] >= self.tilt_deg[1]:
            raise ValueError("pan_deg and tilt_deg are [low, high]")
        if (self.kind == "preset") != (self.preset is not None):
            raise ValueError('a zone has a preset number exactly when its kind is "preset"')
        return self

    def contains(self, pan_deg: float, tilt_deg: float) -> bool:
        low, high = self.pan_deg
        within_pan = (pan_deg - low) % 360 <= high - low
        return within_pan and self.tilt_deg[0] <= tilt_deg <= self.tilt_deg[1]

    def box_in(self, view: View) -> Box:
        """The part of the frame that the zone covers, in fractions; of zero size when none."""
        return self.extent_in(view).intersection(Box(0, 0, 1, 1))

    def extent_in(self, view: View) -> Box:
        """In fractions of the frame, which it may exceed."""
        half = (self.pan_deg[1] - self.pan_deg[0]) / 2
        middle = (self.pan_deg[0] + half - view.pan_deg + 180) % 360 - 180
        # Held within a quarter turn of the view, where the projection is defined.
        pans = [view.pan_deg + max(-89.0, min(89.0, middle + side * half)) for side in (-1, 1)]
        tilts = [max(view.tilt_deg - 89, min(view.tilt_deg + 89, each)) for each in self.tilt_deg]
        level = max(tilts[0], min(tilts[1], view.tilt_deg))
        ahead = max(pans[0], min(pans[1], view.pan_deg))
        left, right = (view.point(pan, level)[0] for pan in pans)
        bottom, top = (view.point(ahead, tilt)[1] for tilt in tilts)
        return Box(left, top, right - left, bottom - top)


def kinds_at(zones: Sequence[Zone], view: View, x: float, y: float) -> set[str]:
    """Of the zones that hold this point of the picture, in fractions."""
    return {zone.kind for zone in zones if zone.contains(*view.direction(x, y))}
