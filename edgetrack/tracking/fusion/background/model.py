"""A thumbnail of the scene without the target, to tell what has come from what was there."""

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.tracking.camera_motion import CameraMotion, Motion
from edgetrack.tracking.fusion.background.alignment import magnify, shift
from edgetrack.tracking.fusion.background.bystanders import Bystanders
from edgetrack.tracking.fusion.background.novelty import (
    LAST,
    SURE,
    TRUST,
    Region,
    absorb,
    box_means,
    compare,
    read_cells,
)
from edgetrack.tracking.kernels.arrays import Shorts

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
        self._model = np.zeros((5, rows + 2, columns), np.int16)
        self._change_q7 = np.zeros((rows + 2, columns), np.uint8)
        self._owed = self._motion = (0.0, 0.0, 1.0)
        self._age_s = 0.0
        self.novelty_q7 = np.zeros((rows, columns), np.uint8)
        """0 where a pixel shows the background, up to 1 where it does not."""
        self.trust_q13 = self._model[TRUST, 1:-1]
        """1 where the background surely does not hold the target; -1 where it was taken unseen."""
        self.change = 0.0
        """The mean novelty."""
        self.faded = 1.0
        """What the background's pixels count in the target's models, beside 1 for new ones."""
        self.bystanders = Bystanders(rows, columns)
        self.restart()
        self.trust_q13.fill(0)

    def restart(self) -> None:
        thumbnail = self._scene.thumbnail.astype(np.int16)
        self._model[:3, 1:-1], self._model[LAST, 1:-1] = thumbnail << 7, thumbnail[1]
        self.distrust()

    def distrust(self) -> None:
        """The target may be anywhere in the model."""
        self.trust_q13.fill(-SURE)

    def advance(self, motion: Motion) -> None:
        """The camera's motion adds up until the next `update`."""
        (x, y, zoomed), (dx, dy, zoom) = self._motion, motion
        self._motion = zoom * x + dx, zoom * y + dy, zoom * zoomed

    def update(self, target: Box, dt_s: float, tracking: bool) -> None:
        (dx, dy, zoom), self._motion = self._motion, (0.0, 0.0, 1.0)
        dx, dy = dx / self._scene.step_x, dy / self._scene.step_y
        travel = abs(dx) + abs(dy)
        self._age_s += dt_s
        # At first the model is a plain mean, under the target too, so that the people in the
        # first picture leave no lasting ghosts.
        young, grown = dt_s / (self._age_s + 0.1), min(self._age_s / SETTLE_S, 1.0)
        rate = min(max(dt_s / SETTLE_S, young) + PAN * max(travel - 0.1, 0), 0.5)
        self._align(dx, dy, zoom, rate)
        picture, model, change_q7 = self._scene.thumbnail, self._model, self._change_q7
        summed_q7 = compare(picture, model, change_q7, self.novelty_q7)
        self.change = summed_q7 / (128 * self.novelty_q7.size)
        rates_q16 = int(65535 * rate), int(65535 * 0.9 * min(young * (1 - grown), rate))
        linger_q7, resting_q7 = round(128 * LINGER * grown), round(128 * max(1 - travel, 0.0))
        around = self._around(target)
        absorb(picture, change_q7, around, rates_q16, linger_q7, resting_q7, tracking, model)

    def watch_bystanders(self, hiding: Box | None) -> None:
        self.bystanders.follow(self.novelty_q7, self._around(hiding) if hiding else None)

    def judge(self, box: Box) -> tuple[float, float, float]:
        """The means of novelty and `trust` over the box, and its share of strangers."""
        new, known, taken = self._means(*box)
        return new / SURE, known / SURE, taken / SURE

    def company(self, box: Box) -> float:
        """0..1: how much more is going on right beside the box than in the frame at large."""
        x, y, w, h = box
        left, right = (
            self._means(x - 0.5 * w, y, 0.4 * w, h),
            self._means(x + 1.1 * w, y, 0.4 * w, h),
        )
        return max(max(left[0], right[0]) / SURE - self.change, 0.0)

    def lopsidedness(self, box: Box) -> float:
        """-1..1: how much more novelty there is on the right of the box than on the left."""
        x, y, w, h = box
        left, right = (
            self._means(x - 0.2 * w, y, 0.7 * w, h),
            self._means(x + 0.5 * w, y, 0.7 * w, h),
        )
        return (right[0] - left[0]) / (right[0] + left[0] + 0.1 * SURE)

    def read(self, x: float, y: float, cell_w: float, cell_h: float, cells_q7: Shorts) -> None:
        """The novelty of a grid of cells from the corner x, y on; negative beyond the frame."""
        across, down = self._to_thumbnail
        read_cells(self.novelty_q7, x * across, y * down, cell_w * across, cell_h * down, cells_q7)

    def _means(self, x: float, y: float, w: float, h: float) -> tuple[int, int, int]:
        (across, down), marks = self._to_thumbnail, self.bystanders.marks
        x, y, w, h = x * across, y * down, w * across, h * down
        return box_means(self.novelty_q7, self._model, marks, x, y, w, h)

    def _around(self, target: Box) -> Region:
        x, y, w, h = target.scaled(*self._to_thumbnail)
        left, top = max(int(x - 0.2 * w), 0), max(int(y - 0.1 * h), 0)
        return left, top, max(int(x + 1.2 * w) + 1, 0), max(int(y + 1.1 * h) + 1, 0)

    def _align(self, dx: float, dy: float, zoom: float, rate: float) -> None:
        """Move the model by whole pixels only, as anything finer would blur it frame by frame."""
        owed_x, owed_y, owed_zoom = self._owed
        dx, dy = dx + owed_x * (1 - rate), dy + owed_y * (1 - rate)
        zoom *= 1 + (owed_zoom - 1) * (1 - rate)
        scale = zoom if abs(zoom - 1) > 0.015 else 1.0
        x, y = round(dx) * (abs(dx) > 0.6), round(dy) * (abs(dy) > 0.6)
        self._owed = (dx - x, dy - y, zoom / scale)
        if scale != 1:
            magnify(self._scene.thumbnail, x, y, max(round(65536 / scale), 1), self._model)
        elif x or y:
            shift(self._scene.thumbnail, x, y, self._model, self.bystanders.marks)
