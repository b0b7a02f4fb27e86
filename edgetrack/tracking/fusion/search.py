"""Chooses where to look next, so that a few looks a frame soon cover the whole picture."""

import math

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.camera_motion import CameraMotion
from edgetrack.tracking.fusion.appearance.colours import BANDS, colour_bin
from edgetrack.tracking.fusion.background.model import BackgroundModel
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Floats

DULL = 0.05
"""The least interest of any place, beside 1 for the likeliest. More sweeps the frame sooner;
less returns to promising places more often."""
MAX_ZOOM = 2.2
"""How much larger or smaller the target may come back. More spends looks on unlikely sizes."""
_PITCH = 2
"""Thumbnail pixels from one place to the next."""
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel(fastmath=True)
def sum_chances(
    thumbnail: Bytes, odds: Floats, novelty: Floats, vouched: Floats, sums: Floats
) -> None:
    """An integral image of how much each place has the target's colours and is not background."""
    for row in range(sums.shape[0] - 1):
        total = 0.0
        for column in range(sums.shape[1] - 1):
            y, x = np.uint64(_PITCH * row), np.uint64(_PITCH * column)
            index = colour_bin(thumbnail[0, y, x], thumbnail[1, y, x], thumbnail[2, y, x], row & 15)
            chance = 0.0
            for band in range(BANDS):
                chance += odds[index, band] * odds[index, band]
            new = novelty[y, x]
            total += chance * (new + (1 - new) * (0.5 - 0.45 * max(vouched[y, x], 0.0)))
            sums[row + 1, column + 1] = sums[row, column + 1] + total


@kernel(fastmath=True)
def rank_places(
    sums: Floats, x: float, y: float, w: int, h: int, reach: float, dull: float, interest: Floats
) -> None:
    """Interest grows with the chances within w and h of a place, and with nearness to x, y."""
    rows, columns = interest.shape
    most = 1e-6
    for row in range(rows):
        upper, lower = sums[max(row - h, 0)], sums[min(row + h + 1, rows)]
        for column in range(columns):
            left, right = np.uint64(max(column - w, 0)), np.uint64(min(column + w + 1, columns))
            interest[row, column] = lower[right] - lower[left] - upper[right] + upper[left]
            most = max(most, interest[row, column])
    for row in range(rows):
        for column in range(columns):
            share, dx, dy = interest[row, column] / most, (column - x) / reach, (row - y) / reach
            interest[row, column] = (share * share + dull) / (1 + dx * dx + dy * dy)


class Search:
    """A place's claim is its interest times the number of surveys since it was looked at."""

    def __init__(
        self, scene: CameraMotion, background: BackgroundModel, reach: tuple[float, float]
    ) -> None:
        """`reach` is how far one look sees to each side, in box widths and heights."""
        rows, columns = (side // _PITCH for side in background.novelty.shape)
        self._thumbnail, self._background, self._reach = scene.thumbnail, background, reach
        self._per_px = 1 / (_PITCH * scene.step_x), 1 / (_PITCH * scene.step_y)
        self._sums = np.zeros((rows + 1, columns + 1), np.float32)
        self._interest = np.ones((rows, columns), np.float32)
        self._unseen = np.ones((rows, columns), np.float32)
        self._sizes_tried = 0

    def restart(self) -> None:
        self._unseen.fill(1)

    def survey(self, odds: Floats, expected: Box, missing_s: float) -> None:
        """Rank the places in the present frame; `odds` are the colour model's."""
        x, y, w, h = expected.scaled(*self._per_px)
        sum_chances(
            self._thumbnail, odds, self._background.novelty, self._background.vouched, self._sums
        )
        reach = math.sqrt(w * h) * (3 + 20 * missing_s)
        half_w, half_h = int(0.35 * w), int(0.35 * h)
        rank_places(self._sums, x + w / 2, y + h / 2, half_w, half_h, reach, DULL, self._interest)
        self._unseen += 1

    def next_place(self, like: Box, missing_s: float) -> Box:
        row, column = divmod(int((self._interest * self._unseen).argmax()), self._unseen.shape[1])
        x, y = (column + 0.5) / self._per_px[0], (row + 0.5) / self._per_px[1]
        return self.resized(Box.around(x, y, like.w, like.h), missing_s)

    def resized(self, box: Box, missing_s: float) -> Box:
        """Another of the sizes that the target may have by now, mostly near the last one."""
        self._sizes_tried += 1
        spread = 2 * (self._sizes_tried * _GOLDEN % 1) - 1
        zoom = min(1 + 0.5 * missing_s, MAX_ZOOM) ** (spread * abs(spread))
        return Box.around(*box.centre, box.w * zoom, box.h * zoom)

    def looked(self, box: Box) -> None:
        seen = Box.around(*box.centre, 2 * self._reach[0] * box.w, 2 * self._reach[1] * box.h)
        x, y, w, h = seen.scaled(*self._per_px)
        rows = slice(max(int(y), 0), max(int(y + h) + 1, 0))
        self._unseen[rows, max(int(x), 0) : max(int(x + w) + 1, 0)] = 0
