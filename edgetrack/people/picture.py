"""One frame at the several sizes that the finder's steps read it in."""

import math
from functools import cached_property

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.scene import Light

GREY = (128, 128, 128)


class Picture:
    """Halved copies are made on demand, so that a small crop of a large region is not aliased."""

    def __init__(self, image: Image, light: Light | None = None) -> None:
        """`light` is how it has changed since the selection."""
        self.is_grey = bool(light and light.grey)
        self._light = light
        self.height, self.width = image.shape[:2]
        self.bounds = Box(0, 0, self.width, self.height)
        self._levels = [image]

    def crop(self, region: Box, width: int, height: int, *, extend: bool = False) -> Image:
        """The region at this size. Outside the frame it is grey, or `extend`s the edge."""
        step = min(region.w / width, region.h / height)
        level = self._level(max(0, math.floor(math.log2(max(step, 1e-6)) + 0.3)))
        source = region.scaled(level.shape[1] / self.width, level.shape[0] / self.height)
        sx, sy = source.w / width, source.h / height
        matrix = np.array([[sx, 0, source.x + (sx - 1) / 2], [0, sy, source.y + (sy - 1) / 2]])
        inside = extend or region.intersection(self.bounds).area > region.area * 0.999
        return np.asarray(
            cv2.warpAffine(
                level,
                matrix,
                (width, height),
                flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                borderMode=cv2.BORDER_REPLICATE if inside else cv2.BORDER_CONSTANT,
                borderValue=GREY,
            ),
            np.uint8,
        )

    def in_grey(self) -> "Picture":
        """As a camera would show it in night mode."""
        grey = cv2.cvtColor(self._levels[0], cv2.COLOR_BGR2GRAY)
        return Picture(np.asarray(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), np.uint8))

    def relit(self, crop: Image) -> Image:
        """With the change of light taken off. The networks need no such help."""
        return np.asarray(cv2.LUT(crop, self._table), np.uint8) if self._light else crop

    @cached_property
    def _table(self) -> Image:
        return np.ascontiguousarray((self._light or Light()).table().T[None])

    def whole(self, pixels: int) -> Image:
        """The whole frame with about this many pixels."""
        scale = math.sqrt(pixels / (self.width * self.height))
        width, height = (max(32, round(side * scale)) for side in (self.width, self.height))
        return self.crop(self.bounds, width, height)

    def _level(self, wanted: int) -> Image:
        while len(self._levels) <= wanted and min(self._levels[-1].shape[:2]) >= 4:
            last = self._levels[-1]
            half = cv2.resize(last, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            self._levels.append(np.asarray(half, np.uint8))
        return self._levels[min(wanted, len(self._levels) - 1)]
