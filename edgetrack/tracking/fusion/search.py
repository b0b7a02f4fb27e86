"""Chooses where to look next, so that a few windows a frame soon cover the whole picture."""

import math

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.core.portable import power
from edgetrack.tracking.camera_motion import CameraMotion
from edgetrack.tracking.fusion.appearance.colours import BANDS, colour_bin
from edgetrack.tracking.fusion.background.model import BackgroundModel
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Ints, Shorts
from edgetrack.tracking.kernels.simd import load, pair_products, total

DULL = 0.05
"""The least interest of any place, beside 1 for the likeliest. More sweeps the frame sooner;
less returns to promising places more often."""
MAX_ZOOM = 2.2
"""How much larger or smaller the target may come back. More spends windows on unlikely sizes."""
_PITCH = 2
"""Thumbnail pixels from one place to the next."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_DULL_Q30 = round(DULL * 2**30)


@kernel
def sum_chances(
    thumbnail: Bytes, odds_q8: Shorts, novelty_q7: Bytes, trust_q13: Shorts, sums_q15: Ints
) -> None:
    """An integral image of how much each place has the target's colours and is not background."""
    for row in range(sums_q15.shape[0] - 1):
        running_q15, above, level = 0, sums_q15[row, 1:], sums_q15[row + 1, 1:]
        for column in range(len(level)):
            y, x = np.uint64(_PITCH * row), np.uint64(_PITCH * column)
            index = colour_bin(thumbnail[0, y, x], thumbnail[1, y, x], thumbnail[2, y, x], row & 15)
            own_q8, new_q7 = load(odds_q8, index * BANDS, BANDS), int(novelty_q7[y, x])
            # Background counts half, and a twentieth where it is trusted.
            stale_q7 = 64 - (max(trust_q13[y, x], 0) * 58 >> 13)
            weight_q7 = new_q7 + ((128 - new_q7) * stale_q7 >> 7)
            running_q15 += total(pair_products(own_q8, own_q8)) * weight_q7 >> 8
            level[column] = above[column] + running_q15


@kernel
def rank_places(
    sums: Ints, x_q8: int, y_q8: int, w: int, h: int, reach_q8: int, interest_q22: Ints
) -> None:
    """Interest grows with the chances within w and h of a place, and with nearness to x, y."""
    rows, columns = interest_q22.shape
    most, per_reach_q24 = 1, (1 << 24) // max(reach_q8, 16)
    for row in range(rows):
        upper, lower = sums[max(row - h, 0)], sums[min(row + h + 1, rows)]
        for column in range(columns):
            left, right = np.uint64(max(column - w, 0)), np.uint64(min(column + w + 1, columns))
            within = lower[right] - lower[left] - upper[right] + upper[left]
            interest_q22[row, column], most = within, max(most, within)
    scale_q47 = (1 << 47) // most
    for row in range(rows):
        dy_q8 = ((row << 8) - y_q8) * per_reach_q24 >> 16
        for column in range(columns):
            share_q15 = interest_q22[row, column] * scale_q47 >> 32
            dx_q8 = ((column << 8) - x_q8) * per_reach_q24 >> 16
            far_q8 = np.uint32(256 + ((dx_q8 * dx_q8 + dy_q8 * dy_q8) >> 8))
            interest_q22[row, column] = np.uint32(share_q15 * share_q15 + _DULL_Q30) // far_q8


class Search:
    """A place's claim is its interest times the number of surveys since it was looked at."""

    def __init__(
        self, scene: CameraMotion, background: BackgroundModel, reach: tuple[float, float]
    ) -> None:
        """`reach` is how far one window reaches to each side, in box widths and heights."""
        rows, columns = (side // _PITCH for side in background.novelty_q7.shape)
        self._thumbnail, self._background, self._reach = scene.thumbnail, background, reach
        self._per_px = 1 / (_PITCH * scene.step_x), 1 / (_PITCH * scene.step_y)
        self._sums = np.zeros((rows + 1, columns + 1), np.int32)
        self._interest = np.ones((rows, columns), np.int32)
        self._unseen = np.ones((rows, columns), np.int64)
        self._sizes_tried = 0

    def restart(self) -> None:
        self._unseen.fill(1)

    def survey(self, odds_q8: Shorts, expected: Box, missing_s: float) -> None:
        """Rank the places in the present frame; the odds are the colour model's."""
        x, y, w, h = expected.scaled(*self._per_px)
        novelty_q7, trust_q13 = self._background.novelty_q7, self._background.trust_q13
        sum_chances(self._thumbnail, odds_q8, novelty_q7, trust_q13, self._sums)
        reach_q8 = round(256 * math.sqrt(w * h) * (3 + 20 * missing_s))
        x_q8, y_q8 = round(256 * x + 128 * w), round(256 * y + 128 * h)
        rank_places(self._sums, x_q8, y_q8, int(0.35 * w), int(0.35 * h), reach_q8, self._interest)
        self._unseen += 1

    def next_place(self, like: Box, missing_s: float) -> Box:
        row, column = divmod(int((self._interest * self._unseen).argmax()), self._unseen.shape[1])
        x, y = (column + 0.5) / self._per_px[0], (row + 0.5) / self._per_px[1]
        return self.resized(Box.around(x, y, like.w, like.h), missing_s)

    def resized(self, box: Box, missing_s: float) -> Box:
        """Another of the sizes that the target may have by now, mostly near the last one."""
        self._sizes_tried += 1
        spread = 2 * (self._sizes_tried * _GOLDEN % 1) - 1
        zoom = power(min(1 + 0.5 * missing_s, MAX_ZOOM), spread * abs(spread))
        return Box.around(*box.centre, box.w * zoom, box.h * zoom)

    def looked(self, box: Box) -> None:
        area = Box.around(*box.centre, 2 * self._reach[0] * box.w, 2 * self._reach[1] * box.h)
        x, y, w, h = area.scaled(*self._per_px)
        rows = slice(max(int(y), 0), max(int(y + h) + 1, 0))
        self._unseen[rows, max(int(x), 0) : max(int(x + w) + 1, 0)] = 0
