"""Where the camera looks, and the pinhole mapping between picture and directions."""

from __future__ import annotations

import math
from dataclasses import dataclass

_MIN_DEPTH = 1e-3  # keeps directions behind the camera far outside the frame


@dataclass(frozen=True, slots=True)
class View:
    """Positive pan is right and positive tilt is up, as the picture shows them."""

    pan_deg: float = 0.0
    tilt_deg: float = 0.0
    hfov_deg: float = 60.0
    aspect: float = 16 / 9
    correction: float = 1.0
    """The factor in `hfov_deg` that was learned. It drifts while the lens rests."""

    @property
    def focal(self) -> float:
        """Focal length in frame widths."""
        return 0.5 / math.tan(math.radians(self.hfov_deg) / 2)

    def zoom_since(self, before: View) -> float:
        """How much the lens has magnified the picture."""
        old, new = (View(hfov_deg=each.hfov_deg / each.correction) for each in (before, self))
        return new.focal / old.focal

    def direction(self, x: float, y: float) -> tuple[float, float]:
        """Pan and tilt in degrees of a point given in fractions of the frame."""
        right, up = (x - 0.5) / self.focal, (0.5 - y) / (self.focal * self.aspect)
        sin, cos = math.sin(math.radians(self.tilt_deg)), math.cos(math.radians(self.tilt_deg))
        ahead, height = cos - up * sin, sin + up * cos
        return (
            self.pan_deg + math.degrees(math.atan2(right, ahead)),
            math.degrees(math.atan2(height, math.hypot(right, ahead))),
        )

    def point(self, pan_deg: float, tilt_deg: float) -> tuple[float, float]:
        """Where a direction appears, in fractions of the frame; it may lie outside 0..1."""
        pan, tilt = math.radians(pan_deg - self.pan_deg), math.radians(tilt_deg)
        right, ahead = math.cos(tilt) * math.sin(pan), math.cos(tilt) * math.cos(pan)
        sin, cos = math.sin(math.radians(self.tilt_deg)), math.cos(math.radians(self.tilt_deg))
        depth = max(ahead * cos + math.sin(tilt) * sin, _MIN_DEPTH)
        up = math.sin(tilt) * cos - ahead * sin
        return 0.5 + self.focal * right / depth, 0.5 - self.focal * self.aspect * up / depth
