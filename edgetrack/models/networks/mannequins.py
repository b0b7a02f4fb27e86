"""Drawn people, from which the average person is learned."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image

Random = np.random.Generator
Canvas = NDArray[np.float32]
_WIDTH, _HEIGHT = 64, 160


def _colour(random: Random) -> Canvas:
    """Most clothes are dark or dull."""
    level = random.choice([30, 45, 70, 120, 200]) * np.exp(random.normal(0, 0.25))
    tint = random.normal(0, random.choice([0.04, 0.12, 0.3, 0.6]), 3)
    return np.asarray(np.clip(level * np.exp(tint), 5, 250), np.float32)


def _mottle(random: Random, cells: tuple[int, int]) -> Canvas:
    noise = random.normal(0, 1, cells).astype(np.float32)
    smooth = cv2.resize(noise, (_WIDTH, _HEIGHT), interpolation=cv2.INTER_CUBIC)
    return np.asarray(smooth, np.float32)[..., None]


def _cloth(random: Random) -> Canvas:
    """Plain, striped, checked or printed."""
    down, across = np.indices((_HEIGHT, _WIDTH))[..., None] * random.uniform(0.4, 1.6)
    patterns = (0 * down, np.sin(down), np.sin(down) + np.sin(across), _mottle(random, (40, 16)))
    pattern = patterns[random.choice(4, p=[0.76, 0.08, 0.08, 0.08])]
    return np.where(pattern > 0.3, _colour(random), _colour(random))


@dataclass(frozen=True)
class Mannequin:
    top: Canvas
    trousers: Canvas
    skin: Canvas
    hair: Canvas
    shoes: Canvas
    front: Canvas
    """A shirt under an open jacket, or a print; it shows from one side only."""
    shape: list[float]
    """In 0..1: build, and the lengths of hair, sleeves, top, trousers and `front`."""

    @classmethod
    def drawn(cls, random: Random) -> "Mannequin":
        skin = np.array([0.6, 0.75, 1], np.float32) * random.uniform(70, 230)
        hair = skin * random.choice([0.12, 0.2, 0.35, 0.8])
        cloths, shape = (_cloth(random), _cloth(random)), random.random(6).tolist()
        return cls(*cloths, skin, hair, _colour(random), _colour(random), shape)

    def seen(self, random: Random, backdrop: Image) -> Image:
        """From any side, in mid-stride, in another light, in a box that fits roughly."""
        wall = backdrop + (_colour(random) / 2 + 70 - backdrop) * random.uniform(0.2, 1)
        image = self._painted(random, wall.astype(np.float32))
        image *= np.exp(0.1 * _mottle(random, (4, 3)) + 0.08 * _mottle(random, (24, 12)))
        gain = np.exp(random.normal(0, 0.2) + random.normal(0, 0.05, 3))
        image = 255 * (image * gain / 255) ** np.exp(random.normal(0, 0.12))
        image += random.uniform(0, 20)
        (dx, dy), zoom = random.normal(0, 4, 2), np.exp(random.normal(0, 0.06))
        move = np.array([[zoom, 0, dx + 32 * (1 - zoom)], [0, zoom, dy + 60 * (1 - zoom)]])
        moved = cv2.warpAffine(image, move, (_WIDTH, _HEIGHT), borderMode=cv2.BORDER_REPLICATE)
        blurred = cv2.GaussianBlur(moved, (0, 0), random.uniform(0.5, 1.5))
        return np.asarray(np.clip(blurred + 2 * _mottle(random, (80, 32)), 0, 255), np.uint8)

    def _painted(self, random: Random, image: Canvas) -> Canvas:
        build, hair, sleeves, top, trousers, front = self.shape
        heading = random.uniform(0, 2 * np.pi)
        facing, sideways = np.cos(heading), np.sin(heading)
        half = (12 + 5 * build) * (0.75 + 0.25 * abs(facing))

        def limb(paint: Canvas, start: tuple[float, ...], end: tuple[float, ...], w: float) -> None:
            mask = np.zeros((_HEIGHT, _WIDTH), np.uint8)
            first, last = ((round(32 + x), round(y)) for x, y in (start, end))
            cv2.line(mask, first, last, 1, round(w))
            np.copyto(image, paint, where=mask[..., None] > 0)

        stride, hem = random.uniform(-18, 18) * sideways, min(0.3 + 3 * trousers, 1)
        for side in (-1, 1):
            hip, foot = side * half / 2, side * (6 * abs(facing) + stride)
            limb(self.skin, (hip, 84), (foot, 150), 9)
            limb(self.trousers, (hip, 84), (hip + (foot - hip) * hem, 84 + 64 * hem), 13)
            limb(self.shoes, (foot, 154), (foot + 4 * sideways, 154), 8)
        for side in (-1, 1):
            limb(self.top, (side * half / 2, 34), (side * half / 2, 72 + 26 * top**2), half + 2)
        if facing > 0 and front > 0.5:
            limb(self.front, (8 * sideways, 34), (8 * sideways, 140 * front - 65), 9 * facing + 1)
        for side in (-1, 1):
            shoulder = side * (half + 2) * abs(facing)
            hand, cuff = shoulder + random.normal(0, 5), min(0.35 + 2 * sleeves, 0.9)
            limb(self.skin, (shoulder, 34), (hand, 84), 6)
            limb(self.top, (shoulder, 34), (shoulder + (hand - shoulder) * cuff, 34 + 50 * cuff), 9)
        limb(self.skin, (0, 16), (0, 26), 9)
        limb(self.hair, (0, 9), (-3 * sideways, 13 + 22 * hair**3 * (facing < 0.4)), 17)
        if facing > -0.4:
            limb(self.skin, (5 * sideways, 13), (5 * sideways, 17), 9 + 4 * facing)
        return image
