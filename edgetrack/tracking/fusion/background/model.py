"""A thumbnail of the scene without the target, to tell what has come from what was there."""

import cv2
import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.camera_motion import CameraMotion, Motion
from edgetrack.tracking.fusion.background.bystanders import Bystanders
from edgetrack.tracking.fusion.background.novelty import (
    LAST,
    VOUCHED,
    absorb,
    box_means,
    compare,
    read_cells,
)
from edgetrack.tracking.kernels.arrays import Floats

SETTLE_S = 2.0
"""How soon a change becomes background. Shorter follows the light; longer keeps people apart."""
LINGER = 0.5
"""How much more slowly something new settles. More leaves longer ghosts of those who left."""
PAN = 0.1
"""What is relearnt for each thumbnail pixel that the camera moves, as a shift is only roughly
how a turning camera moves the picture. More smears people into the background."""


class BackgroundModel:
    """Works on the scene's latest thumbnail."""

    def __init__(self, scene: CameraMotion) -> None:
        _, rows, columns = scene.thumbnail.shape
        self._scene = scene
        self.illumination = scene.illumination
        self._to_thumbnail = 1 / scene.step_x, 1 / scene.step_y
        self._picture = scene.thumbnail.reshape(3, -1)
        self._padded = np.zeros((5, (rows + 2) * columns), np.float32)
        self._model = self._padded.reshape(5, -1, columns)[:, 1:-1]
        self._change = np.zeros((rows + 2) * columns, np.float32)
        self._rates = np.zeros((rows, columns), np.float32)
        self._owed = (0.0, 0.0, 1.0)
        self._age_s = 0.0
        self.novelty = np.zeros((rows, columns), np.float32)
        """0 where a pixel shows the background, up to 1 where it does not."""
        self.vouched = self._model[VOUCHED]
        """1 where the background surely does not hold the target; -1 where it was taken unseen."""
        self.change = 0.0
        """The mean novelty."""
        self.faded = 1.0
        """What the background's pixels count in the target's models, beside 1 for new ones."""
        self.bystanders = Bystanders(rows, columns)
        self.restart()
        self.vouched.fill(0)

    def restart(self) -> None:
        self._fill(self._model)

    def update(self, motion: Motion, target: Box, dt_s: float, tracking: bool) -> None:
        dx, dy = motion[0] / self._scene.step_x, motion[1] / self._scene.step_y
        travel = abs(dx) + abs(dy)
        self._age_s += dt_s
        # At first the model is a plain mean, under the target too, so that the people in the
        # first picture leave no lasting ghosts.
        young, grown = dt_s / (self._age_s + 0.1), min(self._age_s / SETTLE_S, 1.0)
        rate = min(max(dt_s / SETTLE_S, young) + PAN * max(travel - 0.1, 0), 0.5)
        self._align(dx, dy, motion[2], rate)
        self.change = compare(self._picture, self._padded, self._change, self.novelty.reshape(-1))
        self._rates.fill(rate)
        self._rates[self._around(target)] = 0.9 * min(young * (1 - grown), rate)
        rates, resting = self._rates.reshape(-1), max(1 - travel, 0.0)
        vouch_from = 0.95 * rate if tracking else 1.0
        absorb(
            self._picture, self._change, rates, LINGER * grown, resting, vouch_from, self._padded
        )

    def watch_bystanders(self, hiding: Box | None) -> None:
        self.bystanders.follow(self.novelty, self._around(hiding) if hiding else None)

    def judge(self, box: Box) -> tuple[float, float, float]:
        """The means of `novelty` and `vouched` over the box, and its share of strangers."""
        cells = box.scaled(*self._to_thumbnail)
        return box_means(self.novelty, self.vouched, self.bystanders.marks, *cells)

    def company(self, box: Box) -> float:
        """0..1: how much more is going on right beside the box than in the frame at large."""
        sides = (Box(box.x + offset * box.w, box.y, 0.4 * box.w, box.h) for offset in (-0.5, 1.1))
        return max(max(self.judge(side)[0] for side in sides) - self.change, 0.0)

    def lopsidedness(self, box: Box) -> float:
        """-1..1: how much more novelty there is on the right of the box than on the left."""
        sides = (Box(box.x + offset * box.w, box.y, 0.7 * box.w, box.h) for offset in (-0.2, 0.5))
        left, right = (self.judge(side)[0] for side in sides)
        return (right - left) / (right + left + 0.1)

    def read(self, x: float, y: float, cell_w: float, cell_h: float, cells: Floats) -> None:
        """Fill `cells` with the novelty of a grid from the corner x, y on; -1 beyond the frame."""
        across, down = self._to_thumbnail
        read_cells(self.novelty, x * across, y * down, cell_w * across, cell_h * down, cells)

    def _around(self, target: Box) -> tuple[slice, slice]:
        x, y, w, h = target.scaled(*self._to_thumbnail)
        rows = slice(max(int(y - 0.1 * h), 0), max(int(y + 1.1 * h) + 1, 0))
        return rows, slice(max(int(x - 0.2 * w), 0), max(int(x + 1.2 * w) + 1, 0))

    def _fill(self, model: Floats) -> None:
        thumbnail = self._scene.thumbnail
        model[:3], model[VOUCHED], model[LAST] = thumbnail, -1, thumbnail[1]

    def _align(self, dx: float, dy: float, zoom: float, rate: float) -> None:
        """Move the model by whole pixels only, as anything finer would blur it frame by frame."""
        owed_x, owed_y, owed_zoom = self._owed
        dx, dy = dx + owed_x * (1 - rate), dy + owed_y * (1 - rate)
        zoom *= owed_zoom ** (1 - rate)
        scale = zoom if abs(zoom - 1) > 0.015 else 1.0
        x, y = round(dx) * (abs(dx) > 0.6), round(dy) * (abs(dy) > 0.6)
        self._owed = (dx - x, dy - y, zoom / scale)
        rows, columns = self.novelty.shape
        if abs(x) >= columns or abs(y) >= rows:
            self.restart()
        elif scale != 1:
            corner = x + (1 - scale) * (columns - 1) / 2, y + (1 - scale) * (rows - 1) / 2
            matrix = np.array([[scale, 0, corner[0]], [0, scale, corner[1]]])
            old = self._model[:LAST].copy()
            self.restart()
            for source, plane in zip(old, self._model, strict=False):
                cv2.warpAffine(
                    source, matrix, (columns, rows), plane, borderMode=cv2.BORDER_TRANSPARENT
                )
        elif x or y:
            # Rolled as one line, which is quickest; what wraps round is then replaced.
            step = y * columns + x
            to, source = (
                (np.s_[step:], np.s_[:-step]) if step > 0 else (np.s_[:step], np.s_[-step:])
            )
            for line in (*self._padded[:LAST], self.bystanders.marks.reshape(-1)):
                line[to] = line[source]
            for edge, moved in (
                (np.s_[..., :x] if x > 0 else np.s_[..., x:], x),
                (np.s_[..., :y, :] if y > 0 else np.s_[..., y:, :], y),
            ):
                if moved:
                    self._model[:3][edge] = self._scene.thumbnail[edge]
                    self.vouched[edge], self.bystanders.marks[edge] = -1, 0
