"""What a frame says about where heads may be: skin-coloured blobs, and what has moved."""

import math
from functools import cache, cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.colors import color_at, palette

PIXELS = 960 * 540
"""Larger frames are shrunk to this area."""
CUE_PIXELS = 480 * 270
"""The area at which skin and motion are sought."""
SKIN_MEANS = ((0.4212, 0.3151), (0.465, 0.312), (0.385, 0.322))
"""In r and g. The paper's Gaussian, then copies of it for darker and for paler skin."""
SKIN_COVARIANCE = ((0.4440e-3, -0.2164e-3), (-0.2164e-3, 0.1459e-3))
CAMERA_VARIANCE = 0.04e-3
"""Added in r and g for white balance and compression. More also takes in wood and beige."""
SKIN_DEVIATIONS = 2.0
MIN_LIGHT = 75
"""The sum of the channels under which r and g are mostly noise."""
HEAD_RATIOS = (0.6, 0.9)
"""A blob's width over its height."""
MIN_HEAD_PX = 8
MOVED = 18
"""The change in grey levels that is motion. Lower sees a dark coat on a dark wall, and noise."""
CAMERA_MOVED = 0.3
"""When a larger share of the picture changes, it is the camera or the light."""


@cache
def skin_table(plain: bool = False) -> NDArray[np.uint8]:
    """`plain` has the paper's Gaussian alone."""
    blue, green, red = palette()
    light = blue + green + red
    chroma = np.array([red, green]) / light
    precision = np.linalg.inv(np.array(SKIN_COVARIANCE) + CAMERA_VARIANCE * np.eye(2))
    gaps = (chroma - np.array(mean)[:, None] for mean in SKIN_MEANS[: 1 if plain else None])
    nearest = np.min([(gap * (precision @ gap)).sum(axis=0) for gap in gaps], axis=0)
    skin = (nearest < SKIN_DEVIATIONS**2) & (light >= MIN_LIGHT) & (red > 1.1 * green)
    return np.asarray(skin * 255, np.uint8)


@kernel
def look_up(image: Image, table: NDArray[np.uint8], mask: Image) -> None:
    for y in range(mask.shape[0]):
        for x in range(mask.shape[1]):
            mask[y, x] = table[color_at(image, x, y)]


def _shrunk(image: Image, pixels: int) -> Image:
    """Always a copy."""
    height, width = image.shape[:2]
    scale = min(math.sqrt(pixels / (width * height)), 1)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    return np.asarray(cv2.resize(image, size), np.uint8)


def _blobs(mask: Image, gap: int) -> tuple[NDArray[np.integer], list[list[int]]]:
    """Labels, and each blob's x, y, w, h and area, after closing holes up to `gap` wide."""
    closed = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((gap, gap), np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(closed)
    return np.asarray(labels, np.int32), stats[1:].tolist()


class ShapeCues:
    """A frame and the one before. Boxes are in pixels of `image`; cues are made on demand."""

    def __init__(
        self, frame: Frame, earlier: "ShapeCues | None" = None, plain_skin: bool = False
    ) -> None:
        self._plain_skin = plain_skin
        self.time_s = frame.time_s
        self.image = _shrunk(frame.image, PIXELS)
        self.bounds = Box(0, 0, self.image.shape[1], self.image.shape[0])
        self.scale = self.bounds.w / frame.width, self.bounds.h / frame.height
        """From the frame's pixels to these."""
        same_size = earlier is not None and earlier.bounds == self.bounds
        self.before = earlier.image if earlier and same_size else self.image

    def to_frame(self, box: Box) -> Box:
        return box.scaled(1 / self.scale[0], 1 / self.scale[1])

    @cached_property
    def _small(self) -> Image:
        return _shrunk(self.image, CUE_PIXELS)

    def _enlarged(self, box: Box) -> Box:
        return box.scaled(self.bounds.w / self._small.shape[1], self.bounds.h / len(self._small))

    @cached_property
    def _skin(self) -> Image:
        mask = np.empty(self._small.shape[:2], np.uint8)
        look_up(self._small, skin_table(self._plain_skin), mask)
        return mask

    def skin_share(self, box: Box) -> float:
        rows, columns = self._skin.shape
        x, y, w, h = box.intersection(self.bounds).scaled(
            columns / self.bounds.w, rows / self.bounds.h
        )
        part = self._skin[round(y) : round(y + h), round(x) : round(x + w)]
        return np.count_nonzero(part) / max(part.size, 1)

    @cached_property
    def skin_blobs(self) -> list[Box]:
        blobs = sorted(_blobs(self._skin, 3)[1], key=lambda blob: -blob[4])[:100]
        return [self._enlarged(Box(*blob[:4])) for blob in blobs if blob[4] >= 12]

    @cached_property
    def skin_heads(self) -> list[Box]:
        """The heads that skin blobs of a face's proportions would belong to."""
        low, high = HEAD_RATIOS
        faces = (blob for blob in self.skin_blobs if low <= blob.w / blob.h <= high)
        heads = (Box.around(f.centre[0], f.y + 0.3 * f.h, 1.2 * f.w, 1.25 * f.h) for f in faces)
        return [head for head in heads if head.h >= MIN_HEAD_PX]

    @cached_property
    def moving_heads(self) -> list[Box]:
        """The peaks of what has moved. They find people from behind and on grey video."""
        change = cv2.absdiff(self._small, _shrunk(self.before, CUE_PIXELS))
        mask = np.asarray(cv2.cvtColor(change, cv2.COLOR_BGR2GRAY) > MOVED, np.uint8)
        if mask.mean() > CAMERA_MOVED:
            return []
        labels, blobs = _blobs(mask, 7)
        heads = []
        for label, (x, y, w, h, area) in sorted(enumerate(blobs, 1), key=lambda e: -e[1][4])[:20]:
            if area >= 40 and h >= MIN_HEAD_PX:
                peaks = _peaks(labels[y : y + h, x : x + w] == label)
                heads += [self._enlarged(box._replace(x=box.x + x, y=box.y + y)) for box in peaks]
        return [head for head in heads if head.h >= MIN_HEAD_PX]


def _peaks(blob: NDArray[np.bool_]) -> list[Box]:
    """Heads for each of the blob's three highest summits, as wide as the summit."""
    skyline = blob.argmax(axis=0)
    free, heads = np.ones(len(skyline), bool), []
    for _ in range(3):
        summit = int(np.where(free, skyline, len(blob)).argmin())
        top, left, right = int(skyline[summit]), summit, summit + 1
        if not free[summit] or top > len(blob) / 2:
            break
        # Go down until the summit is no longer much wider than deep, as a head is at the ears.
        for depth in range(3, len(blob) - top):
            while left and skyline[left - 1] <= top + depth:
                left -= 1
            while right < len(skyline) and skyline[right] <= top + depth:
                right += 1
            if depth >= 0.6 * (right - left) and right - left >= 4:
                width = right - left
                if free[left:right].all():
                    # Movement smears a head sideways, so it may well be narrower.
                    middle = (left + right + 2 * summit) / 4
                    heads += [
                        Box(left, top, width, 1.25 * width),
                        Box(middle - width / 4, top, width / 2, 0.65 * width),
                    ]
                break
        free[max(2 * left - right, 0) : 2 * right - left] = False
    return heads
