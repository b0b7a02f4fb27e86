"""A thumbnail of the scene without the target, to tell what has come from what was there."""

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.arrays import Bytes, Floats
from edgetrack.tracking.fusion.strangers import Strangers
from edgetrack.tracking.jit import kernel

SETTLE_S = 2.0
NOISE = 2.5
SLACK = 0.25
RANGE = 0.04
PAN = 0.1
LINGER = 0.5
INSIDE = 1.0
_F = np.float32


@kernel(fastmath=True)
def compare(
    picture: Bytes,
    previous: Bytes,
    panning: float,
    model: Floats,
    rates: Floats,
    noise: float,
    slack: float,
    span: float,
    linger: float,
    novelty: Floats,
) -> None:
    """Novelty 0..1 for each pixel; then the model moves towards the picture at its `rates`."""
    width = novelty.shape[1]
    result, speed = novelty.reshape(-1), rates.reshape(-1)
    count = result.size
    for index in range(count):
        result[index] = 0
    for plane in range(3):
        seen, known = picture[plane].reshape(-1), model[plane]
        level, left, right, below = (
            known[width:],
            known[width - 1 :],
            known[width + 1 :],
            known[2 * width :],
        )
        for index in range(count):
            # On an edge, a slight misalignment makes a large difference.
            edge = abs(right[index] - left[index]) + abs(below[index] - known[index])
            change = abs(_F(seen[index]) - level[index]) - _F(slack) * edge
            excess = change / (_F(noise) + _F(span) * level[index]) - _F(1)
            result[index] = max(result[index], min(excess * _F(0.6), _F(1)))
    now, before = picture[1].reshape(-1), previous.reshape(-1)
    for index in range(count):
        # What is both new and moving is a passer-by, and would only smear the model.
        moving = min(abs(_F(now[index]) - _F(before[index])) * _F(1 / 6), _F(1))
        held = result[index] * max(moving, _F(linger))
        speed[index] *= _F(1) - held * _F(1 - panning)
        before[index] = now[index]
    for plane in range(3):
        seen, level = picture[plane].reshape(-1), model[plane, width:]
        for index in range(count):
            level[index] += (_F(seen[index]) - level[index]) * speed[index]


@kernel(fastmath=True)
def read_cells(
    novelty: Floats, x: float, y: float, step_x: float, step_y: float, cells: Floats
) -> None:
    """Novelty at the middle of each cell of a grid; -1 beyond the frame."""
    height, width = novelty.shape
    for row in range(cells.shape[0]):
        v = y + (row + 0.5) * step_y
        top = min(max(int(v - 0.5), 0), height - 2)
        down = min(max(v - 0.5 - top, 0.0), 1.0)
        for column in range(cells.shape[1]):
            u = x + (column + 0.5) * step_x
            left = min(max(int(u - 0.5), 0), width - 2)
            along = min(max(u - 0.5 - left, 0.0), 1.0)
            upper = novelty[top, left] * (1 - along) + novelty[top, left + 1] * along
            lower = novelty[top + 1, left] * (1 - along) + novelty[top + 1, left + 1] * along
            inside = 0 <= u <= width and 0 <= v <= height
            cells[row, column] = upper + (lower - upper) * down if inside else -1.0


@kernel(fastmath=True)
def sum_up(
    novelty: Floats, vouched: Floats, strangers: Bytes, x: float, y: float, w: float, h: float
) -> tuple[float, float, float]:
    """A box's mean novelty, and the share of it that cannot be the target; its middle counts most."""
    new, known, taken, total = 0.0, 0.0, 0.0, 1e-6
    for row in range(max(int(y), 0), min(int(y + h) + 1, novelty.shape[0])):
        for column in range(max(int(x), 0), min(int(x + w) + 1, novelty.shape[1])):
            along = (column + 1 - x) / (w + 1)
            weight = along * (1 - along)
            new += weight * novelty[row, column]
            known += weight * vouched[row + 1, column]
            taken += weight * strangers[row, column]
            total += weight
    return new / total, known / total, taken / total


class Backdrop:
    def __init__(self, thumbnail: Bytes, step_x: float, step_y: float) -> None:
        _, rows, columns = thumbnail.shape
        self._step_x, self._step_y = step_x, step_y
        # A spare row above and below lets `compare` treat each plane as one line. The fourth
        # plane is how much of a pixel was learnt while the target was known to be elsewhere.
        self._padded = np.zeros((4, rows + 2, columns), np.float32)
        self._model = self._padded[:, 1:-1]
        self._model[:3] = thumbnail
        self._rates = np.zeros((rows, columns), np.float32)
        self._raw = np.zeros((rows, columns), np.float32)
        self.novelty = np.zeros((rows, columns), np.float32)
        self._previous = thumbnail[1].copy()
        self.faded = 1.0
        self._strangers = Strangers(rows, columns)
        self._stranger = np.zeros((rows, columns), np.uint8)
        self._owed = (0.0, 0.0, 1.0)
        self._age_s = 0.0

    def update(
        self,
        thumbnail: Bytes,
        motion: tuple[float, float, float],
        target: Box,
        dt_s: float,
        tracking: bool,
    ) -> None:
        dx, dy, zoom = motion[0] / self._step_x, motion[1] / self._step_y, motion[2]
        self._age_s += dt_s
        young = dt_s / (self._age_s + YOUNG_S)
        rate = min(max(dt_s / SETTLE_S, young) + PAN * max(abs(dx) + abs(dy) - 0.1, 0), 0.5)
        self._align(thumbnail, dx, dy, zoom, rate)
        around = self._slices(Box.around(*target.centre, 1.4 * target.w, 1.2 * target.h))
        self._rates[:] = rate
        self._rates[around] = INSIDE * young * max(1 - self._age_s / SETTLE_S, 0)
        linger = LINGER * min(self._age_s / SETTLE_S, 1)
        compare(
            thumbnail,
            self._previous,
            min(abs(dx) + abs(dy), 1.0),
            self._padded.reshape(4, -1),
            self._rates,
            NOISE,
            SLACK,
            RANGE,
            linger,
            self._raw,
        )
        cv2.blur(self._raw, (3, 3), self.novelty)
        vouched = self._model[3]
        if tracking:
            self._rates[around] = 0
            vouched += self._rates * (1 - vouched)
        else:
            vouched -= self._rates * vouched * self._raw

    def forget(self, thumbnail: Bytes) -> None:
        """Start again from this picture."""
        self._model[:3], self._model[3] = thumbnail, 0

    def forget_strangers(self) -> None:
        self._strangers.forget()
        self._stranger[:] = 0

    def clear_strangers(self) -> None:
        self._strangers.clear()

    def watch_strangers(self, target: Box | None) -> None:
        self._stranger = self._strangers.follow(self.novelty, target and self._slices(target))

    def judge(self, box: Box) -> tuple[float, float, float]:
        cells = box.scaled(1 / self._step_x, 1 / self._step_y)
        return sum_up(self.novelty, self._padded[3], self._stranger, *cells)

    def open(self) -> Floats:
        return (1 - 0.9 * self._model[3]) * (0.5 - 0.5 * self.novelty) + self.novelty

    def _slices(self, box: Box) -> tuple[slice, slice]:
        x, y, w, h = box.scaled(1 / self._step_x, 1 / self._step_y)
        return slice(max(int(y), 0), max(int(y + h) + 1, 0)), slice(
            max(int(x), 0), max(int(x + w) + 1, 0)
        )

    def read(self, x: float, y: float, cell_w: float, cell_h: float, cells: Floats) -> None:
        across, down = self._step_x, self._step_y
        read_cells(self.novelty, x / across, y / down, cell_w / across, cell_h / down, cells)

    def _align(self, thumbnail: Bytes, dx: float, dy: float, zoom: float, rate: float) -> None:
        """Move the model by whole pixels only, as anything finer would blur it frame by frame."""
        owed_x, owed_y, owed_zoom = self._owed
        dx, dy, zoom = (
            dx + owed_x * (1 - rate),
            dy + owed_y * (1 - rate),
            zoom * owed_zoom ** (1 - rate),
        )
        scale = zoom if abs(zoom - 1) > 0.015 else 1.0
        x, y = (round(each) if abs(each) > 0.6 else 0 for each in (dx, dy))
        self._owed = (dx - x, dy - y, zoom / scale)
        if x == y == 0 and scale == 1:
            return
        _, rows, columns = thumbnail.shape
        matrix = np.array(
            [
                [scale, 0, x + (1 - scale) * (columns - 1) / 2],
                [0, scale, y + (1 - scale) * (rows - 1) / 2],
            ]
        )
        fresh = np.zeros_like(self._model)
        fresh[:3] = thumbnail
        if scale == 1:
            x, y = min(max(x, -columns), columns), min(max(y, -rows), rows)
            to = np.s_[..., max(y, 0) : rows + min(y, 0), max(x, 0) : columns + min(x, 0)]
            kept = np.s_[..., max(-y, 0) : rows - max(y, 0), max(-x, 0) : columns - max(x, 0)]
            fresh[to] = self._model[kept]
            marks = np.zeros_like(self._strangers.marks)
            marks[to] = self._strangers.marks[kept]
            self._strangers.marks = marks
        else:
            for old, new in zip(self._model, fresh, strict=True):
                cv2.warpAffine(old, matrix, (columns, rows), new, borderMode=cv2.BORDER_TRANSPARENT)
        self._model[:] = fresh


YOUNG_S = 0.1
