"""What the light and the camera's sensor do to a picture."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from edgetrack.core.frame import Image

_OFFSETS = 65_521


@dataclass(frozen=True, slots=True)
class Lighting:
    gain: float = 1.0
    cast: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """Further gains for blue, green and red; (0.8, 1, 1.15) is a warm lamp."""


def expose(picture: Image, light: Lighting, noise: float, time_s: float) -> None:
    """Changes a contiguous BGR picture in place. `noise` is a standard deviation in levels."""
    if light != Lighting():
        cv2.transform(picture, np.diag(light.cast) * light.gain, picture)
    if noise:
        start = round(time_s * 1000) * 7919 % _OFFSETS
        for bank, apply in zip(_noise(picture.size, noise), (cv2.add, cv2.subtract), strict=True):
            apply(picture, bank[start : start + picture.size].reshape(picture.shape), picture)


@lru_cache(maxsize=2)
def _noise(size: int, deviation: float) -> tuple[Image, Image]:
    """Its positive and negative parts: two saturating byte operations beat one signed one."""
    values = np.rint(np.random.default_rng(2).standard_normal(_OFFSETS * 3) * deviation)
    above, below = (np.clip(part, 0, 255).astype(np.uint8) for part in (values, -values))
    return np.resize(above, size + _OFFSETS), np.resize(below, size + _OFFSETS)
