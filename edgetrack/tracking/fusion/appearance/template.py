"""The target's shape: a linear template over cells, trained against its surroundings."""

import math

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.appearance.correlation import correlate, cut_view, find_peaks
from edgetrack.tracking.fusion.appearance.features import CHANNELS
from edgetrack.tracking.fusion.appearance.gallery import Gallery
from edgetrack.tracking.fusion.appearance.window import Window
from edgetrack.tracking.fusion.background.model import BackgroundModel
from edgetrack.tracking.kernels.arrays import Floats

BOX_CELLS = 64
"""Cells in the box. More gives finer detail, takes longer and forgives less change of pose."""
REACH_CELLS = 9
"""How far one window looks to each side; the time grows with its square."""
RIM = 1
"""Cells of context round the box. More holds outlines better, and learns more of the wall."""
TAPER = 0.68
"""How much less the template's edges count than its middle; 0 is not at all."""
SPREAD = 0.185
"""How far off, in box sides, a view still counts as the target. Less is sharper but brittle."""
MINED = 3
"""Mistakes learnt in one lesson. More learns the surroundings sooner, and takes longer."""


def _taper(cells: int) -> Floats:
    position = (np.arange(cells) + 0.5) / cells
    return (np.sin(np.pi * position) ** TAPER).astype(np.float32)


class Template:
    def __init__(self, image: Image, box: Box, background: BackgroundModel) -> None:
        aspect = math.sqrt(min(max(box.w / box.h, 1 / 6), 6))
        self.box_columns = round(math.sqrt(BOX_CELLS) * aspect)
        self.box_rows = round(math.sqrt(BOX_CELLS) / aspect)
        rows, columns = self.box_rows + 2 * RIM, self.box_columns + 2 * RIM
        self._taper = np.outer(_taper(rows), _taper(columns))
        self._flat_taper = self._taper.repeat(CHANNELS)
        mean = np.zeros(CHANNELS, np.float32)
        self.window = Window(rows + 2 * REACH_CELLS, columns + 2 * REACH_CELLS, mean, background)
        self._close = Window(rows + 2, columns + 2, mean, background)
        self.scores = np.zeros((2 * REACH_CELLS + 1,) * 2, np.float32)
        self._strip = np.zeros((self.window.rows + 4) * columns * CHANNELS, np.float32)
        self._view = np.zeros(self._flat_taper.size, np.float32)
        self._weights = np.zeros_like(self._view)
        self._peaks = np.zeros((8, 3), np.float32)
        self._offsets = np.arange(len(self.scores), dtype=np.float32)
        self._gallery = Gallery(self._view.size)
        self._read(self.window, image, box)
        cells = self.window.cells[self.window.energy[:-2, :-2] > 0]
        if len(cells):
            mean[:] = cells.mean(axis=0)
        self.anchor(image, box)

    def anchor(self, image: Image, box: Box) -> None:
        """Learn a chosen view and its mirror image, thoroughly and for good."""
        self.match(image, box)
        self._gallery.anchor(self._view)
        self._read(self._close, image, box, mirrored=True)
        cut_view(self._close.cells, 1, 1, self._taper, self._view)
        self._gallery.anchor(self._view)
        self._fit()
        self._read(self.window, image, box)
        for _ in range(8):
            self._correlate()
            self._mine(box, 6)
            self._fit()
        self._correlate()

    def scan(self, image: Image, box: Box) -> None:
        """Fill `scores` for boxes of this size around this one."""
        self._read(self.window, image, box)
        self._correlate()

    def position(self, column: float, row: float) -> tuple[float, float]:
        """The centre, in pixels, of the box that a place in `scores` stands for."""
        rows, columns = self._taper.shape
        return self.window.to_pixels(column + columns / 2, row + rows / 2)

    def place(self, x: float, y: float) -> tuple[float, float]:
        column, row = self.window.to_cells(x, y)
        return column - self._taper.shape[1] / 2, row - self._taper.shape[0] / 2

    def match(self, image: Image, box: Box) -> float:
        """About 1 for the target in just this box, and 0 for its surroundings."""
        self._read(self._close, image, box)
        cut_view(self._close.cells, 1, 1, self._taper, self._view)
        return float(self._view @ self._gallery.weights)

    def learn(self, image: Image, box: Box, share: float) -> None:
        """Add the view in this box, and the best-scoring mistakes of the last scan."""
        self.match(image, box)
        self._gallery.add_view(self._view, share)
        self._mine(box, MINED)
        self._fit()

    def shun(self, target: Box) -> None:
        """Add the worst mistakes of the last scan that lie well clear of the target."""
        count = find_peaks(self.scores, 0.1, self._peaks[:MINED])
        window = self.window
        for x, y, _ in self._peaks[:count].tolist():
            size = window.cell_w * self.box_columns, window.cell_h * self.box_rows
            if not Box.around(*self.position(x, y), *size).overlap(target):
                cut_view(window.cells, round(y), round(x), self._taper, self._view)
                self._gallery.add_other(self._view, 0.0)
        self._fit()

    def _mine(self, box: Box, most: int) -> None:
        column, row = self.place(*box.centre)
        spread = SPREAD * math.sqrt(BOX_CELLS)
        across = np.exp(-0.5 * ((self._offsets - column) / spread) ** 2)
        goals = np.exp(-0.5 * ((self._offsets[:, None] - row) / spread) ** 2) * across
        count = find_peaks(self.scores - goals, 0.0, self._peaks[:most])
        for x, y, _ in self._peaks[:count].tolist():
            cut_view(self.window.cells, round(y), round(x), self._taper, self._view)
            self._gallery.add_other(self._view, float(goals[round(y), round(x)]))

    def _fit(self) -> None:
        self._gallery.fit()
        np.multiply(self._gallery.weights, self._flat_taper, out=self._weights)

    def _correlate(self) -> None:
        window = self.window
        cells = window.cells.reshape(window.rows, -1)
        correlate(cells, window.energy, self._weights, self._taper, self._strip, self.scores)

    def _read(self, window: Window, image: Image, box: Box, mirrored: bool = False) -> None:
        cell_w, cell_h = box.w / self.box_columns, box.h / self.box_rows
        window.read(image, *box.centre, cell_w, cell_h, mirrored)
