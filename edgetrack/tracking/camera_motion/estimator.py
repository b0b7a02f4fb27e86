"""How the background moved between two frames, measured on thumbnails."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.portable import dist, hypot
from edgetrack.tracking.camera_motion.flow import BLOCK, agree, coarse_shift, follow_blocks, shrink
from edgetrack.tracking.camera_motion.illumination import Illumination
from edgetrack.tracking.camera_motion.overlay import OverlayWatch
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Shorts
from edgetrack.tracking.kernels.sampling import sample

THUMBNAIL_PIXELS = 14400
"""More measures finer and sees smaller targets against the backdrop; the time grows with it."""
MIN_BLOCKS = 4
"""Fewer blocks in agreement may be one passer-by; asking for more fails on bare walls."""
AGREE_PX = 0.4
"""In thumbnail pixels. More tolerates lens distortion, and lets slow walkers bias the result."""
PLAIN_SHARE = 0.75
"""With this share of the blocks in agreement no other shift is tried. Less saves time, and takes a
repeating pattern's word after a jolt."""
LEAST_BACKGROUND = 0.4
"""People are left out while this share of the picture remains. Less leaves too little to go by."""
KEY_FRAMES = 20
"""How long one reference serves a resting camera. Longer drifts less; the light changes more."""
CUT_LIKENESS, CUT_CHANGE = 0.5, 4 * 16
"""Thumbnails that correlate less than the first, and differ by more than the second in sixteenths
of a level (which noise in the dark does not), are different shots. More likeness takes a jolt for a
cut."""

Motion = tuple[float, float, float]
"""The shift of the picture's middle, across and down, and the zoom about it."""
_AGREE_Q12 = round(4096 * AGREE_PX)
_STILL = (0.0, 0.0, 1.0)
_Levels = tuple[Shorts, Shorts]


@kernel
def leave_out(boxes: NDArray[np.float64], cell_q8: tuple[int, int], least: int, use: Bytes) -> None:
    """Clears the cells under the first x, y, w, h, and under others while over `least` remain."""
    (rows, columns), (wide_q8, tall_q8), used = use.shape, cell_q8, use.size
    use.fill(1)
    for at in range(0, len(boxes), 4):
        x_q8, y_q8 = int(boxes[at] * 256) + wide_q8 // 2, int(boxes[at + 1] * 256) + tall_q8 // 2
        right = min((x_q8 + int(boxes[at + 2] * 256)) // wide_q8, columns)
        bottom = min((y_q8 + int(boxes[at + 3] * 256)) // tall_q8, rows)
        for row in range(max(y_q8 // tall_q8, 0), bottom):
            for column in range(max(x_q8 // wide_q8, 0), right):
                used -= use[row, column]
                use[row, column] = 0
        if used <= least:
            break


def _is_cut(before: Shorts, after: Shorts) -> bool:
    """A change of light keeps the pattern, and so is none. The sums are exact."""
    a, b = (each.astype(np.int64).ravel() for each in (before, after))
    count, sum_a, sum_b = len(a), int(a.sum()), int(b.sum())
    both = count * int(a @ b) - sum_a * sum_b
    spread = math.sqrt((count * int(a @ a) - sum_a**2) * (count * int(b @ b) - sum_b**2))
    return both < CUT_LIKENESS * spread and int(np.abs(a - b).sum()) > CUT_CHANGE * count


class CameraMotion:
    def __init__(self, image: Image) -> None:
        height, width, _ = image.shape
        step = math.sqrt(width * height / THUMBNAIL_PIXELS)
        rows, columns = (4 * min(max(round(side / step / 4), 5), 96) for side in (height, width))
        self.step_x, self.step_y = width / columns, height / rows
        self.thumbnail = np.zeros((3, rows, columns), np.uint8)
        self._use = np.ones((rows // 4, columns // 4), np.uint8)
        self._cell_q8 = round(1024 * self.step_x), round(1024 * self.step_y)
        self._least_used = int(LEAST_BACKGROUND * self._use.size)
        self._flows = np.zeros((rows * columns // BLOCK**2, 4), np.int64)
        self.illumination = Illumination(rows, columns)
        self._overlay = OverlayWatch()
        self._speed = (0.0, 0.0)
        self.is_cut = False
        """The latest frame begins another shot."""
        self._reference = self._previous = self._thumbnails(image, 0.0)
        self._moved, self._age = _STILL, 0

    def measure(
        self,
        image: Image,
        target: Box,
        zoom: float,
        forget_s: float = 0.04,
        commanded: tuple[float, float] | None = None,
        people: Sequence[Box] = (),
    ) -> Motion | None:
        """In frame pixels, leaving the target and `people` out; None when there is no telling.

        `zoom` and `commanded` are what the lens and the motors are believed to have done.
        `forget_s` ages the change of light.
        """
        latest = self._thumbnails(image, forget_s)
        use, boxes = self._use, np.fromiter(chain(target, *people), np.float64)
        leave_out(boxes, self._cell_q8, self._least_used, use)
        commanded_px = (
            hypot(commanded[0] / self.step_x, commanded[1] / self.step_y) if commanded else 0.0
        )
        self._overlay.watch(latest[1], use, commanded_px, hypot(*self._speed))
        if self._overlay.misleads:
            self._reference, self._moved, self._age = self._previous, _STILL, 0
        before = self._moved
        moved = self._compare(self._reference, latest, self._speed, before[2] * zoom)
        if self._age and (moved is None or dist(moved[:2], before[:2]) > 1):
            before, self._age = _STILL, KEY_FRAMES
            moved = self._compare(self._previous, latest, self._speed, zoom)
        self.is_cut = moved is None and commanded_px < 1 and _is_cut(self._previous[1], latest[1])
        self._previous = latest
        # While the camera rests, one reference serves many frames: errors then do not add up,
        # and slow walkers stand out.
        if (
            moved
            and self._age < KEY_FRAMES
            and abs(moved[0]) + abs(moved[1]) + 100 * abs(moved[2] - 1) < 1
        ):
            self._moved, self._age = moved, self._age + 1
        else:
            self._reference, self._moved, self._age = latest, _STILL, 0
        if moved is None:
            return None
        self._speed = dx, dy = moved[0] - before[0], moved[1] - before[1]
        return dx * self.step_x, dy * self.step_y, moved[2] / before[2]

    def _compare(
        self,
        old: _Levels,
        new: _Levels,
        expected: tuple[float, float],
        zoom: float,
    ) -> Motion | None:
        """Refines the expected shift and, unless that plainly fits, the coarse search's answer."""
        best, most, tried = self._refine(old[0], new[0], expected, zoom)
        if best and most >= max(PLAIN_SHARE * tried, 2 * MIN_BLOCKS):
            return best
        x, y = coarse_shift(old[1], new[1], self._use)
        if best and dist(best[:2], (4 * x, 4 * y)) <= 3:
            return best
        other, agreeing, _ = self._refine(old[0], new[0], (4 * x, 4 * y), zoom)
        return other if agreeing > most else best

    def _refine(
        self, old: Shorts, new: Shorts, start: tuple[float, float], zoom: float
    ) -> tuple[Motion | None, int, int]:
        """The motion if enough blocks agree on one, how many do, and how many were tried."""
        x_q12, y_q12 = round(4096 * start[0]), round(4096 * start[1])
        grow_q20 = round((zoom - 1) * 2**20)
        count, tried = follow_blocks(old, new, self._use, x_q12, y_q12, grow_q20, self._flows)
        if self._overlay.misleads:
            flows = self._flows[:count]
            moving = flows[np.abs(flows[:, 2:]).sum(axis=1) > _AGREE_Q12 // 2]
            tried, count = tried - count + len(moving), len(moving)
            self._flows[:count] = moving
        x_q12, y_q12, grow_q20, agreeing = agree(self._flows, count, grow_q20, _AGREE_Q12)
        if agreeing < max(MIN_BLOCKS, 0.4 * count, 0.2 * tried):
            return None, 0, tried
        return (x_q12 / 4096, y_q12 / 4096, 1 + grow_q20 / 2**20), agreeing, tried

    def _thumbnails(self, image: Image, forget_s: float) -> _Levels:
        sample(image, 0.0, 0.0, self.step_x, self.step_y, self.thumbnail)
        self.illumination.take_off(self.thumbnail, self._speed, forget_s)
        levels = np.empty(self.thumbnail.shape[1:], np.int16), np.empty(self._use.shape, np.int16)
        shrink(self.thumbnail, *levels)
        return levels
