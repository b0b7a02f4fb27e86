"""Chooses where to look for a missing target, so that a few looks a frame cover the picture."""

import math

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.arrays import Floats

DULL = 0.05
"""The least interest of any place, beside 1 for the likeliest. More sweeps the frame sooner;
less returns to promising places more often."""
MAX_ZOOM = 2.2
"""How much larger or smaller the target may come back."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class Search:
    def __init__(self, rows: int, columns: int, step_x: float, step_y: float) -> None:
        self._step_x, self._step_y = step_x, step_y
        self._unseen = np.ones((rows, columns), np.float32)
        self._interest = np.ones((rows, columns), np.float32)
        self._looks = 0

    def restart(self) -> None:
        self._unseen[:] = 1

    def survey(self, chance: Floats, expected: Box, missing_s: float) -> None:
        """Rank places by the chance that their pixels are the target's, and by nearness."""
        x, y, w, h = expected.scaled(1 / self._step_x, 1 / self._step_y)
        rows, columns = chance.shape
        size = (min(max(round(0.7 * w), 1), columns), min(max(round(0.7 * h), 1), rows))
        interest = cv2.blur(chance, size)
        interest *= 1 / (float(interest.max()) + 1e-6)
        reach = math.sqrt(w * h) * (3 + 20 * missing_s)
        across = (np.arange(columns, dtype=np.float32) - (x + w / 2)) / reach
        down = (np.arange(rows, dtype=np.float32) - (y + h / 2)) / reach
        self._interest[:] = (interest * interest + DULL) / (1 + across**2 + down[:, None] ** 2)
        self._unseen += 1

    def next_place(self, like: Box, missing_s: float) -> Box:
        row, column = divmod(int((self._interest * self._unseen).argmax()), self._unseen.shape[1])
        x, y = (column + 0.5) * self._step_x, (row + 0.5) * self._step_y
        return self.resized(Box.around(x, y, like.w, like.h), missing_s)

    def resized(self, box: Box, missing_s: float) -> Box:
        """Another of the sizes that the target may have by now, mostly near the last one."""
        self._looks += 1
        spread = 2 * (self._looks * _GOLDEN % 1) - 1
        zoom = min(1 + 0.5 * missing_s, MAX_ZOOM) ** (spread * abs(spread))
        return Box.around(*box.centre, box.w * zoom, box.h * zoom)

    def looked(self, box: Box, reach: tuple[float, float]) -> None:
        seen = Box.around(*box.centre, 2 * reach[0] * box.w, 2 * reach[1] * box.h)
        x, y, w, h = seen.scaled(1 / self._step_x, 1 / self._step_y)
        self._unseen[
            max(int(y), 0) : max(int(y + h) + 1, 0), max(int(x), 0) : max(int(x + w) + 1, 0)
        ] = 0
