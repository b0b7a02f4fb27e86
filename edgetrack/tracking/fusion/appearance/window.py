"""A grid of cells laid over part of a frame, with the buffers to describe it."""

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.tracking.fusion.appearance.features import CELL, CHANNELS, describe
from edgetrack.tracking.fusion.background.model import BackgroundModel
from edgetrack.tracking.kernels.arrays import Shorts
from edgetrack.tracking.kernels.sampling import sample


class Window:
    def __init__(self, rows: int, columns: int, mean: Shorts, background: BackgroundModel) -> None:
        self.rows, self.columns = rows, columns
        self.x = self.y = 0.0
        self.cell_w = self.cell_h = 1.0
        self.faded_q7 = 128
        self.patch = np.zeros((3, rows * CELL + 2, columns * CELL + 2), np.uint8)
        self.cells = np.zeros((rows, columns, CHANNELS), np.int8)
        self.presence_q7 = np.zeros((rows, columns), np.int16)
        """0 where the cell shows the background, up to 1 where not; negative beyond the frame."""
        self.energy = np.zeros((rows, columns), np.int32)
        self._mean, self._background = mean, background

    def read(
        self, image: Image, cx: float, cy: float, cell_w: float, cell_h: float, mirrored: bool
    ) -> None:
        """Describe the cells of this size in pixels that surround cx, cy."""
        x, y = cx - self.columns * cell_w / 2, cy - self.rows * cell_h / 2
        self.x, self.y, self.cell_w, self.cell_h = x, y, cell_w, cell_h
        step_x, step_y = cell_w / CELL, cell_h / CELL
        sample(image, x - step_x, y - step_y, step_x, step_y, self.patch)
        self._background.illumination.correct(self.patch)
        self._background.read(x, y, cell_w, cell_h, self.presence_q7)
        self.faded_q7 = round(128 * self._background.faded)
        if mirrored:
            self.patch[:] = self.patch[:, :, ::-1].copy()
            self.presence_q7[:] = self.presence_q7[:, ::-1].copy()
        describe(self.patch, self._mean, self.presence_q7, self.faded_q7, self.cells, self.energy)

    def to_cells(self, x: float, y: float) -> tuple[float, float]:
        return (x - self.x) / self.cell_w, (y - self.y) / self.cell_h

    def to_pixels(self, column: float, row: float) -> tuple[float, float]:
        return self.x + column * self.cell_w, self.y + row * self.cell_h
