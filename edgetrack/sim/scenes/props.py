"""Furniture that people can walk behind."""

from dataclasses import dataclass

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.sim.scenes.drawing.canvas import Canvas
from edgetrack.sim.scenes.drawing.decor import ROOM_HEIGHT_M
from edgetrack.sim.scenes.outfit import lit


@dataclass(frozen=True, slots=True)
class Pillar:
    x_m: float
    z_m: float
    width_m: float = 0.8

    @property
    def solid(self) -> Box:
        return Box(-self.width_m / 2, -ROOM_HEIGHT_M, self.width_m, ROOM_HEIGHT_M)

    def draw(self, canvas: Canvas) -> Image:
        half, flutes = self.width_m / 2, 12
        for i in range(flutes):
            left = -half + i * self.width_m / flutes
            stone = lit((186, 196, 204), 1 - 0.9 * (i / flutes - 0.3) ** 2 - 0.04 * (i % 2))
            canvas.rectangle(left, 0, left + self.width_m / flutes, ROOM_HEIGHT_M, stone)
        for joint in range(1, 8):
            canvas.rectangle(-half, joint * 0.75, half, joint * 0.75 + 0.015, (128, 136, 144))
        canvas.rectangle(-half, 0, half, 0.18, (84, 90, 98))
        return canvas.finish()


@dataclass(frozen=True, slots=True)
class Lectern:
    x_m: float
    z_m: float

    @property
    def solid(self) -> Box:
        return Box(-0.33, -1.1, 0.66, 1.1)

    def draw(self, canvas: Canvas) -> Image:
        wood = (58, 92, 134)
        for i in range(10):
            left = -0.3 + 0.06 * i
            canvas.rectangle(left, 0, left + 0.06, 1.0, lit(wood, 0.86 + 0.05 * (i * 7 % 4)))
        canvas.rectangle(-0.33, 0, 0.33, 0.07, lit(wood, 0.5))
        canvas.rectangle(-0.3, 0.95, 0.3, 1.0, lit(wood, 0.55))
        canvas.rectangle(-0.33, 1.0, 0.33, 1.1, lit(wood, 1.15))
        canvas.ellipse((0, 0.68), (0.11, 0.11), (120, 178, 206))
        canvas.ellipse((0, 0.68), (0.085, 0.085), (84, 56, 38))
        return canvas.finish()


Prop = Pillar | Lectern
