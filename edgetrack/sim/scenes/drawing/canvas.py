"""Smooth-edged drawing in metres, on a sprite that stands on the floor."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.sim.scenes.outfit import Colour, lit

Point = tuple[float, float]
"""Metres to the right of the sprite's foot, and above it."""
_SHIFT = 4
_ROUNDING = ((1.0, 0.72), (0.8, 0.88), (0.5, 1.0))
"""Share of the width and brightness of the nested strokes that make a shape look round."""


class Canvas:
    def __init__(self, extent: Box, px_per_m: float) -> None:
        """`extent` is in metres from the foot, with y down as in a picture."""
        self._extent, self._scale = extent, px_per_m
        shape = math.ceil(extent.h * px_per_m), math.ceil(extent.w * px_per_m), 4
        self.image: Image = np.zeros(shape, np.uint8)

    def _fixed(self, point: Point) -> tuple[int, int]:
        x = (point[0] - self._extent.x) * self._scale - 0.5
        y = (-point[1] - self._extent.y) * self._scale - 0.5
        return round(x * 2**_SHIFT), round(y * 2**_SHIFT)

    def polygon(self, points: Sequence[Point], colour: Colour, alpha: int = 255) -> None:
        outline = np.array([self._fixed(point) for point in points], np.int32)
        cv2.fillPoly(self.image, [outline], (*colour, alpha), cv2.LINE_8, _SHIFT)

    def rectangle(self, left: float, low: float, right: float, high: float, colour: Colour) -> None:
        self.polygon([(left, low), (right, low), (right, high), (left, high)], colour)

    def ellipse(
        self,
        centre: Point,
        radii: Point,
        colour: Colour,
        arc_deg: Point = (0, 360),
        alpha: int = 255,
    ) -> None:
        axes = [round(abs(radius) * self._scale * 2**_SHIFT) for radius in radii]
        at = self._fixed(centre)
        cv2.ellipse(self.image, at, axes, 0, *arc_deg, (*colour, alpha), -1, cv2.LINE_8, _SHIFT)

    def ball(self, centre: Point, radii: Point, colour: Colour) -> None:
        for share, gain in _ROUNDING:
            x, y = centre[0] - 0.3 * (1 - share) * radii[0], centre[1]
            size = radii[0] * share**0.7, radii[1] * share**0.5
            self.ellipse((x, y), size, lit(colour, gain))

    def limb(self, joints: Sequence[Point], radii: Sequence[float], colour: Colour) -> None:
        """A tapering tube through the joints, lit from the left."""
        for share, gain in _ROUNDING:
            sides: list[list[Point]] = [[], []]
            for i, ((x, y), radius) in enumerate(zip(joints, radii, strict=True)):
                before, after = joints[max(i - 1, 0)], joints[min(i + 1, len(joints) - 1)]
                angle = math.atan2(after[1] - before[1], after[0] - before[0])
                x, reach = x - 0.3 * (1 - share) * radius, radius * share
                dx, dy = reach * math.sin(angle), -reach * math.cos(angle)
                sides[0].append((x + dx, y + dy))
                sides[1].append((x - dx, y - dy))
                self.ellipse((x, y), (reach, reach), lit(colour, gain))
            self.polygon(sides[0] + sides[1][::-1], lit(colour, gain))

    def shadow(self, radius_m: float) -> None:
        for share, alpha in ((1.0, 25), (0.8, 50), (0.6, 75)):
            self.ellipse((0, 0.01), (radius_m * share, 0.055 * share), (0, 0, 0), alpha=alpha)

    def finish(self) -> Image:
        """Premultiplied BGRA at half the size: averaging is what smooths the edges."""
        return np.asarray(cv2.resize(self.image, None, None, 0.5, 0.5, cv2.INTER_AREA))
