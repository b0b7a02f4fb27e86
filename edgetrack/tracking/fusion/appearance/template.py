"""The target's shape: a linear template over cells, trained against its surroundings."""

import math

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.appearance.correlation import (
    SCORE,
    correlate,
    cut_view,
    find_peaks,
    score_view,
)
from edgetrack.tracking.fusion.appearance.features import CHANNELS
from edgetrack.tracking.fusion.appearance.gallery import PatchGallery
from edgetrack.tracking.fusion.appearance.window import Window
from edgetrack.tracking.fusion.background.model import BackgroundModel
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Ints, Shorts, SignedBytes
from edgetrack.tracking.kernels.tables import exp_neg_q15

BOX_CELLS = 64
"""Cells in the box. More gives finer detail, takes longer and forgives less change of pose."""
REACH_CELLS = 9
"""How far one window reaches to each side; the time grows with its square."""
RIM = 1
"""Cells of context round the box. More holds outlines better, and learns more of the wall."""
TAPER = 0.68
"""How much less the template's edges count than its middle; 0 is not at all."""
SPREAD = 0.185
"""How far off, in box sides, a view still counts as the target. Less is sharper but brittle."""
MINED = 3
"""Mistakes learnt in one lesson. More learns the surroundings sooner, and takes longer."""
_FALL_Q16 = round(65536 / (2 * SPREAD * SPREAD * BOX_CELLS))


def _taper_q7(rows: int, columns: int) -> Shorts:
    down, along = (np.sin(np.pi * (np.arange(n) + 0.5) / n) ** TAPER for n in (rows, columns))
    return np.asarray(np.rint(128 * np.outer(down, along)), np.int16)


@kernel
def find_mistakes(scores: Ints, column_q8: int, row_q8: int, mistakes: Ints) -> int:
    """Rows of column, row and goal (Q12) where the score most exceeds its goal. Gives the count.

    The goal is a bell round the target's place.
    """
    places = len(scores)
    bells_q15, excess = np.empty((2, places), np.int64), np.empty_like(scores)
    for place in range(places):
        bells_q15[0, place] = exp_neg_q15(((place << 8) - column_q8) ** 2 * _FALL_Q16 >> 24)
        bells_q15[1, place] = exp_neg_q15(((place << 8) - row_q8) ** 2 * _FALL_Q16 >> 24)
    for row in range(places):
        for column in range(places):
            goal = bells_q15[0, column] * bells_q15[1, row] * SCORE >> 30
            excess[row, column] = scores[row, column] - goal
    count = find_peaks(excess, np.int64(0), mistakes)  # type: ignore[arg-type]
    for index in range(count):
        column, row = (mistakes[index, 0] + 128) >> 8, (mistakes[index, 1] + 128) >> 8
        mistakes[index, 0], mistakes[index, 1] = column, row
        mistakes[index, 2] = bells_q15[0, column] * bells_q15[1, row] >> 18
    return count


class Template:
    def __init__(self, image: Image, box: Box, background: BackgroundModel) -> None:
        aspect = math.sqrt(min(max(box.w / box.h, 1 / 6), 6))
        self.box_columns = round(math.sqrt(BOX_CELLS) * aspect)
        self.box_rows = round(math.sqrt(BOX_CELLS) / aspect)
        rows, columns = self.box_rows + 2 * RIM, self.box_columns + 2 * RIM
        self._taper_q7 = _taper_q7(rows, columns)
        mean = np.zeros(CHANNELS, np.int16)
        self.window = Window(rows + 2 * REACH_CELLS, columns + 2 * REACH_CELLS, mean, background)
        self._close = Window(rows + 2, columns + 2, mean, background)
        self.scores = np.zeros((2 * REACH_CELLS + 1,) * 2, np.int32)
        self._peaks = np.zeros((8, 3), np.int32)
        self._gallery = PatchGallery(self._taper_q7)
        self._read(self.window, image, box)
        cells = self.window.cells[self.window.energy > 0]
        if len(cells):
            mean[:] = (cells.sum(axis=0) + len(cells) // 2) // len(cells)
        self.anchor(image, box)

    def anchor(self, image: Image, box: Box) -> None:
        """Learn a chosen view and its mirror image, thoroughly and for good."""
        for mirrored in (False, True):
            self._read(self._close, image, box, mirrored)
            self._cut(self._close, 1, 1, self._gallery.new_anchor())
        self._gallery.fit()
        self._read(self.window, image, box)
        for _ in range(8):
            self._correlate()
            self._mine(box, 6)
        self._correlate()

    def scan(self, image: Image, box: Box) -> None:
        """Fill `scores` for boxes of this size around this one."""
        self._read(self.window, image, box)
        self._correlate()

    def position(self, column: float, row: float) -> tuple[float, float]:
        """The centre, in pixels, of the box that a place in `scores` stands for."""
        rows, columns = self._taper_q7.shape
        return self.window.to_pixels(column + columns / 2, row + rows / 2)

    def place(self, x: float, y: float) -> tuple[float, float]:
        column, row = self.window.to_cells(x, y)
        return column - self._taper_q7.shape[1] / 2, row - self._taper_q7.shape[0] / 2

    def match(self, image: Image, box: Box) -> float:
        """About 1 for the target in just this box, and 0 for its surroundings."""
        close, weights_q14 = self._close, self._gallery.weights_q14
        self._read(close, image, box)
        return score_view(close.cells, close.energy, 1, 1, weights_q14, self._taper_q7) / SCORE

    def learn(self, image: Image, box: Box, share: float) -> None:
        """Add the view in this box, and the best-scoring mistakes of the last scan."""
        self._read(self._close, image, box)
        self._cut(self._close, 1, 1, self._gallery.new_view(share))
        self._mine(box, MINED)

    def shun(self, target: Box) -> None:
        """Add the worst mistakes of the last scan that lie well clear of the target."""
        count = find_peaks(self.scores, SCORE // 10, self._peaks[:MINED])
        window = self.window
        size = window.cell_w * self.box_columns, window.cell_h * self.box_rows
        for x_q8, y_q8, _ in self._peaks[:count].tolist():
            if not Box.around(*self.position(x_q8 / 256, y_q8 / 256), *size).overlap(target):
                self._cut(window, (y_q8 + 128) >> 8, (x_q8 + 128) >> 8, self._gallery.new_other(0))
        self._gallery.fit()

    def _mine(self, box: Box, most: int) -> None:
        x, y = self.place(*box.centre)
        count = find_mistakes(self.scores, round(256 * x), round(256 * y), self._peaks[:most])
        for column, row, goal_q12 in self._peaks[:count].tolist():
            self._cut(self.window, row, column, self._gallery.new_other(goal_q12))
        self._gallery.fit()

    def _cut(self, window: Window, row: int, column: int, view_q9: SignedBytes) -> None:
        cut_view(window.cells, window.energy, row, column, self._taper_q7, view_q9)

    def _correlate(self) -> None:
        window, weights_q14 = self.window, self._gallery.weights_q14
        correlate(window.cells, window.energy, weights_q14, self._taper_q7, self.scores)

    def _read(self, window: Window, image: Image, box: Box, mirrored: bool = False) -> None:
        cell_w, cell_h = box.w / self.box_columns, box.h / self.box_rows
        window.read(image, *box.centre, cell_w, cell_h, mirrored)
