"""A grid of cells laid over part of a frame, with the buffers to describe it."""

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.tracking.fusion.appearance import features
from edgetrack.tracking.fusion.appearance.features import CELL, CHANNELS, DIRECTIONS
from edgetrack.tracking.fusion.background.model import BackgroundModel
from edgetrack.tracking.kernels.arrays import Floats
from edgetrack.tracking.kernels.sampling import sample

NOISE = 70.0
"""Edges weaker than this stay weak. Lower sees more in the dark, and more sensor noise too."""
CAP = 0.2
"""The most that one direction counts. Lower favours faint detail over strong outlines."""
LIGHT = 0.25
HUE = 0.66
"""Brightness and hue beside the edges. More tells people apart; less survives changes of light."""


class Window:
    def __init__(self, rows: int, columns: int, mean: Floats, background: BackgroundModel) -> None:
        self.rows, self.columns = rows, columns
        self.x = self.y = 0.0
        self.cell_w = self.cell_h = self.faded = 1.0
        self.patch = np.zeros((3, rows * CELL + 2, columns * CELL + 2), np.uint8)
        self.cells = np.zeros((rows, columns, CHANNELS), np.float32)
        self.presence = np.zeros((rows, columns), np.float32)
        """0 where the cell shows the background, up to 1 where it does not; -1 beyond the frame."""
        self.energy = np.zeros((rows + 2, columns + 2), np.float32)
        self._mean, self._background = mean, background
        self._edges = np.zeros((3, self.patch[0].size), np.float32)
        self._votes = np.zeros((rows + 2, (columns + 2) * DIRECTIONS), np.float32)
        self._halves = np.zeros(2 * (columns + 2) * DIRECTIONS, np.float32)

    def read(
        self, image: Image, cx: float, cy: float, cell_w: float, cell_h: float, mirrored: bool
    ) -> None:
        """Describe the cells of this size in pixels that surround cx, cy."""
        x, y = cx - self.columns * cell_w / 2, cy - self.rows * cell_h / 2
        self.x, self.y, self.cell_w, self.cell_h = x, y, cell_w, cell_h
        step_x, step_y = cell_w / CELL, cell_h / CELL
        sample(image, x - step_x, y - step_y, step_x, step_y, self.patch)
        self._background.illumination.correct(self.patch)
        self._background.read(x, y, cell_w, cell_h, self.presence)
        self.faded = self._background.faded
        if mirrored:
            self.patch[:] = self.patch[:, :, ::-1].copy()
            self.presence[:] = self.presence[:, ::-1].copy()
        features.find_edges(self.patch, self._edges)
        features.gather_edges(self._edges, self._halves, self._votes)
        features.edge_channels(self._votes, self.energy, NOISE, CAP, self.cells)
        features.colour_channels(self.patch, LIGHT, HUE, self.cells)
        features.weigh_cells(self.cells, self._mean, self.presence, self.faded, self.energy)

    def to_cells(self, x: float, y: float) -> tuple[float, float]:
        return (x - self.x) / self.cell_w, (y - self.y) / self.cell_h

    def to_pixels(self, column: float, row: float) -> tuple[float, float]:
        return self.x + column * self.cell_w, self.y + row * self.cell_h
