"""A user's YOLO export as the detector. Class 0 is taken to be a person.

The layouts do not name themselves, so each is known by its shape and by its answer to a blank
picture. One that fits none is refused: read wrongly, it would make people of chairs.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.models.network import Floats, Network
from edgetrack.people.detection.base import WEAK, Detection, merged
from edgetrack.people.picture import Picture

USUAL_SIDE = 640
"""For a network that takes any size."""
COST_MS = 60.0
"""That of a nano model at the usual side."""
MAX_BOXES = 500
Layout = Callable[[Floats], Floats]
"""Gives rows of centre x, centre y, width, height and score."""


def _by_columns(table: Floats) -> Floats:
    """v8 and later: a column a box, with no objectness."""
    return table[:5].T


def _by_rows(table: Floats) -> Floats:
    """v5 and v7: a row a box, with objectness."""
    return np.column_stack([table[:, :4], table[:, 4] * table[:, 5]])


def _end_to_end(table: Floats) -> Floats:
    """Corners, score and class; a pose or a mask may follow."""
    x0, y0, x1, y1, score, kind = table[:, :6].T
    return np.column_stack([(x0 + x1) / 2, (y0 + y1) / 2, x1 - x0, y1 - y0, score * (kind == 0)])


def layout_of(blank: Floats, side: int) -> Layout | None:
    """From the answer to a blank picture."""
    if blank.ndim != 3 or blank.shape[0] != 1 or min(blank.shape[1:]) < 5:
        return None
    table, cells = blank[0], sum((side // stride) ** 2 for stride in (8, 16, 32))
    rows, columns = table.shape
    grids = (cells, cells + (side // 64) ** 2)
    if columns in grids:
        layout: Layout = _by_columns
    elif rows % 3 == 0 and rows // 3 in grids and columns > 5:
        layout = _by_rows  # YOLOX has one row a cell, and wants other pixels
    elif rows <= MAX_BOXES and columns > 5 and (table[:, 5] % 1 == 0).all():
        layout = _end_to_end
    else:
        return None
    boxes = layout(table)
    in_pixels = layout is _end_to_end or boxes[:, 0].max() > side / 4
    return layout if in_pixels and ((boxes[:, 4] >= 0) & (boxes[:, 4] <= 1)).all() else None


class YoloDetector:
    def __init__(self, path: Path, shape: list[int | None]) -> None:
        """`shape` is that of its input, with None where any size will do."""
        side, layout = (shape and shape[-1]) or USUAL_SIDE, None
        if len(shape) == 4 and shape[1] in (3, None) and shape[2] in (side, None):
            self.network = Network(path, COST_MS * (side / USUAL_SIDE) ** 2, (side, side))
            layout = layout_of(self._run(np.zeros((side, side, 3), np.uint8)), side)
        if layout is None:
            raise InputError(
                f"{path} is neither YuNet (2023 or later) nor a YOLO export with a square input "
                "and boxes in pixels in the v5, v8 or end-to-end layout; YOLOX cannot be used"
            )
        self._layout = layout

    def detect(self, picture: Picture, window: Box) -> list[Detection]:
        x, y, w, h = window
        longest = max(w, h)
        square = picture.crop(Box(x, y, longest, longest), *self.network.size)
        rows = self._layout(self._run(square)[0])
        rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 4] > WEAK)]
        scale = longest / len(square)
        return merged(
            Detection(Box.around(*box).scaled(scale, scale).shifted(x, y), min(score, 1))
            for *box, score in rows[np.argsort(-rows[:, 4])[:MAX_BOXES]].tolist()
        )

    def _run(self, square: Image) -> Floats:
        return self.network.run(square[..., ::-1] / np.float32(255))[0]
