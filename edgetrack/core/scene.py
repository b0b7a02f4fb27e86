"""How the whole picture has moved and been relit, added up from frame to frame."""

from dataclasses import dataclass

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.portable import log

MIDDLE_GREY = 4.5
"""The logarithm of the level that a change of contrast leaves alone."""
LOG_LEVELS = np.array([log(level + 4.0) - MIDDLE_GREY for level in range(256)])
"""The offset quietens noise in the dark."""
_HALF_WAYS = np.array([log(level + 4.5) - MIDDLE_GREY for level in range(255)])


@dataclass(frozen=True, slots=True)
class Light:
    """A level whose logarithm was u now shows as contrast · u + gain, for blue, green and red."""

    gains: tuple[float, float, float] = (0.0, 0.0, 0.0)
    contrast: float = 1.0
    grey: bool = False
    """The picture has no colour to go by: night mode, or lamps of one colour."""

    def table(self) -> Image:
        """3 × 256: each level as it would have been before the change."""
        before = (LOG_LEVELS - np.array(self.gains)[:, None]) / self.contrast
        return np.asarray(_HALF_WAYS.searchsorted(before), np.uint8)


@dataclass(frozen=True, slots=True)
class SceneState:
    """What was at p in some first frame is at zoom · p + (x, y), in fractions of the frame."""

    x: float = 0.0
    y: float = 0.0
    zoom: float = 1.0
    light: Light = Light()
    cuts: int = 0
    """How often the video has cut or jumped. Places from before a cut mean nothing."""

    def moved(
        self, dx: float, dy: float, zoom: float, light: Light | None = None, cut: bool = False
    ) -> "SceneState":
        """After the picture's middle has shifted, and all has been magnified about it."""
        x, y = zoom * (self.x - 0.5) + 0.5 + dx, zoom * (self.y - 0.5) + 0.5 + dy
        return SceneState(x, y, self.zoom * zoom, light or self.light, self.cuts + cut)

    def since(self, earlier: "SceneState", width: float = 1, height: float = 1) -> "Shift":
        zoom = self.zoom / earlier.zoom
        return Shift(
            (self.x - zoom * earlier.x) * width, (self.y - zoom * earlier.y) * height, zoom
        )


@dataclass(frozen=True, slots=True)
class Shift:
    """Moves a point of an earlier picture to zoom · point + (x, y)."""

    x: float = 0.0
    y: float = 0.0
    zoom: float = 1.0

    def then(self, later: "Shift") -> "Shift":
        zoom = later.zoom
        return Shift(zoom * self.x + later.x, zoom * self.y + later.y, zoom * self.zoom)

    def since(self, earlier: "Shift") -> "Shift":
        zoom = self.zoom / earlier.zoom
        return Shift(self.x - zoom * earlier.x, self.y - zoom * earlier.y, zoom)

    def moved(self, box: Box) -> Box:
        x, y, w, h = box.scaled(self.zoom, self.zoom)
        return Box(x + self.x, y + self.y, w, h)
