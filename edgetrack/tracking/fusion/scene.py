"""How the background moved between two frames, measured on thumbnails."""

import math

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.arrays import Floats
from edgetrack.tracking.fusion.sampling import sample
from edgetrack.tracking.jit import kernel

THUMBNAIL_PIXELS = 14400
BLOCK = 16
MIN_BLOCKS = 4
"""Fewer blocks in agreement may be one passer-by; asking for more fails on bare walls."""
AGREE_PX = 0.4
"""In thumbnail pixels. More tolerates lens distortion, and lets slow walkers bias the result."""
KEY_FRAMES = 20
Motion = tuple[float, float, float]
_STILL = (0.0, 0.0, 1.0)
TEXTURE = 0.5
"""The least squared gradient in a block's weaker direction. Lower serves bare walls, and noise."""
_UNUSABLE, _MISSED, _FOUND = range(3)
_F = np.float32


@kernel(fastmath=True)
def coarse_shift(old: Floats, new: Floats, use: Floats) -> tuple[int, int]:
    """The whole-pixel shift, up to a quarter of the width, under which the pictures differ least."""
    rows, columns = old.shape
    best, best_x, best_y = np.inf, 0, 0
    for dy in range(-(rows // 5), rows // 5 + 1):
        for dx in range(-(columns // 4), columns // 4 + 1):
            total, count = _F(0), _F(1e-3)
            left, width = max(-dx, 0), columns - abs(dx)
            for row in range(max(-dy, 0), min(rows, rows - dy), 2):
                before, after, used = old[row, left:], new[row + dy, left + dx :], use[row, left:]
                for x in range(width):
                    total += used[x] * min(abs(before[x] - after[x]), _F(12))
                    count += used[x]
            cost = (total / count + 0.2) * (1 + 0.01 * (abs(dx) + abs(dy)))
            if cost < best:
                best, best_x, best_y = cost, dx, dy
    return best_x, best_y


@kernel(fastmath=True)
def follow_block(
    old: Floats, new: Floats, left: int, top: int, dx: float, dy: float
) -> tuple[float, float, int]:
    """Lucas and Kanade's refinement of one block's shift, and how it went."""
    xx, xy, yy, sum_x, sum_y = _F(0), _F(0), _F(0), _F(0), _F(0)
    for row in range(top, top + BLOCK, 2):
        above, level, below = old[row - 1, left:], old[row, left - 1 :], old[row + 1, left:]
        for x in range(BLOCK):
            gx, gy = level[x + 2] - level[x], below[x] - above[x]
            xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
            sum_x, sum_y = sum_x + gx, sum_y + gy
    # Working about the means makes the result blind to a change of exposure.
    count = _F(BLOCK * BLOCK // 2)
    mean_x, mean_y = sum_x / count, sum_y / count
    xx, xy, yy = xx - sum_x * mean_x, xy - sum_x * mean_y, yy - sum_y * mean_y
    determinant = xx * yy - xy * xy
    if determinant <= TEXTURE * count * (xx + yy):
        return dx, dy, _UNUSABLE
    for _ in range(6):
        whole_x, whole_y = math.floor(dx), math.floor(dy)
        if not (
            0 <= left + whole_x < new.shape[1] - BLOCK and 0 <= top + whole_y < new.shape[0] - BLOCK
        ):
            return dx, dy, _UNUSABLE
        along, down = _F(dx - whole_x), _F(dy - whole_y)
        push_x, push_y, total, squares = _F(0), _F(0), _F(0), _F(0)
        for row in range(top, top + BLOCK, 2):
            above, level, below = old[row - 1, left:], old[row, left - 1 :], old[row + 1, left:]
            upper, lower = (
                new[row + whole_y, left + whole_x :],
                new[row + whole_y + 1, left + whole_x :],
            )
            for x in range(BLOCK):
                a = upper[x] + along * (upper[x + 1] - upper[x])
                b = lower[x] + along * (lower[x + 1] - lower[x])
                error = level[x + 1] - a - down * (b - a)
                push_x += error * (level[x + 2] - level[x] - mean_x)
                push_y += error * (below[x] - above[x] - mean_y)
                total, squares = total + error, squares + error * error
        step_x = 2 * (yy * push_x - xy * push_y) / determinant
        step_y = 2 * (xx * push_y - xy * push_x) / determinant
        dx, dy = dx + step_x, dy + step_y
        if abs(step_x) + abs(step_y) < 0.1:
            fits = squares - total * total / count < 0.25 * (xx + yy)
            return dx, dy, _FOUND if fits else _MISSED
    return dx, dy, _MISSED


@kernel
def follow_blocks(
    old: Floats, new: Floats, use: Floats, dx: float, dy: float, zoom: float, flows: Floats
) -> tuple[int, int]:
    """Rows of x, y (from the middle), dx and dy for each block found. Gives found and tried."""
    rows, columns = old.shape
    count = tried = 0
    for top in range(1 + (rows - 2) % BLOCK // 2, rows - BLOCK, BLOCK):
        for left in range(1 + (columns - 2) % BLOCK // 2, columns - BLOCK, BLOCK):
            if use[(top + BLOCK // 2) >> 2, (left + BLOCK // 2) >> 2] == 0:
                continue
            x, y = left + (BLOCK - columns) / 2, top + (BLOCK - rows) / 2
            moved_x, moved_y, outcome = follow_block(
                old, new, left, top, dx + x * (zoom - 1), dy + y * (zoom - 1)
            )
            tried += outcome != _UNUSABLE
            if outcome == _FOUND:
                flows[count, 0], flows[count, 1] = x, y
                flows[count, 2], flows[count, 3] = moved_x, moved_y
                count += 1
    return count, tried


@kernel
def agree(flows: Floats, count: int, zoom: float, within: float) -> tuple[float, float, float, int]:
    """The shift and zoom that most blocks agree on, and how many do."""
    most, dx, dy, grow = 0, 0.0, 0.0, zoom - 1
    for one in range(count):
        own_x, own_y = flows[one, 2] - grow * flows[one, 0], flows[one, 3] - grow * flows[one, 1]
        near = 0
        for other in range(count):
            off_x = flows[other, 2] - grow * flows[other, 0] - own_x
            near += abs(off_x) + abs(flows[other, 3] - grow * flows[other, 1] - own_y) < within
        if near > most:
            most, dx, dy = near, own_x, own_y
    most, limit = 0, within + 0.1 * (abs(dx) + abs(dy))
    scale = limit
    for _ in range(6):
        most, total, errors = 0, 1e-9, 0.0
        sum_x, sum_y, sum_u, sum_v, outward, spread = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for one in range(count):
            x, y, u, v = flows[one, 0], flows[one, 1], flows[one, 2], flows[one, 3]
            error = abs(u - grow * x - dx) + abs(v - grow * y - dy)
            most += error < limit
            weight = 1 / (1 + (error / scale) ** 2) ** 2
            total, errors = total + weight, errors + weight * error
            sum_x, sum_y = sum_x + weight * x, sum_y + weight * y
            sum_u, sum_v = sum_u + weight * u, sum_v + weight * v
            outward, spread = outward + weight * (x * u + y * v), spread + weight * (x * x + y * y)
        outward -= (sum_x * sum_u + sum_y * sum_v) / total
        spread -= (sum_x * sum_x + sum_y * sum_y) / total
        # Blocks close together say little about zoom, so the lens's own word counts as well.
        grow = (outward + 1000 * (zoom - 1)) / (spread + 1000)
        dx, dy = (sum_u - grow * sum_x) / total, (sum_v - grow * sum_y) / total
        scale = min(1.5 * errors / total + 0.01, limit)
    return dx, dy, 1 + grow, most


class Scene:
    def __init__(self, image: Image) -> None:
        height, width, _ = image.shape
        step = math.sqrt(width * height / THUMBNAIL_PIXELS)
        rows, columns = (4 * min(max(round(side / step / 4), 5), 96) for side in (height, width))
        self.step_x, self.step_y = width / columns, height / rows
        self.thumbnail = np.zeros((3, rows, columns), np.uint8)
        self._use = np.ones((rows // 4, columns // 4), np.float32)
        self._flows = np.zeros((rows * columns // BLOCK**2, 4), np.float32)
        self._reference = self._previous = self._thumbnails(image)
        self._moved, self._age = _STILL, 0
        self._speed = (0.0, 0.0)

    def measure(self, image: Image, target: Box, zoom: float) -> tuple[float, float, float] | None:
        """The shift of the picture's middle and the zoom about it; None when there is no telling."""
        latest = self._thumbnails(image)
        use, cell_w, cell_h = self._use, 4 * self.step_x, 4 * self.step_y
        use[:] = 1
        left, right = (max(round(x / cell_w), 0) for x in (target.x, target.x + target.w))
        top, bottom = (max(round(y / cell_h), 0) for y in (target.y, target.y + target.h))
        use[top:bottom, left:right] = 0
        before = self._moved
        moved = self._compare(self._reference, latest, self._speed, before[2] * zoom)
        if moved is None and self._age:
            before, self._age = _STILL, KEY_FRAMES
            moved = self._compare(self._previous, latest, self._speed, zoom)
        self._previous = latest
        # While the camera rests, one reference serves many frames: errors then do not add up,
        # and slow walkers stand out.
        if (
            moved
            and self._age < KEY_FRAMES
            and abs(moved[0]) + abs(moved[1]) + 100 * abs(moved[2] - 1) < 1
        ):
            self._moved, self._age = moved, self._age + 1
        else:
            self._reference, self._moved, self._age = latest, _STILL, 0
        if moved is None:
            return None
        self._speed = dx, dy = moved[0] - before[0], moved[1] - before[1]
        return dx * self.step_x, dy * self.step_y, moved[2] / before[2]

    def _compare(
        self,
        old: tuple[Floats, Floats],
        new: tuple[Floats, Floats],
        expected: tuple[float, float],
        zoom: float,
    ) -> Motion | None:
        """Refines the coarse search's answer and, as patterns repeat, the expected one too."""
        x, y = coarse_shift(old[1], new[1], self._use)
        starts = [(4.0 * x, 4.0 * y)]
        if math.dist(starts[0], expected) > 3:
            starts.insert(0, expected)
        best, most = None, MIN_BLOCKS - 1
        for start in starts:
            count, tried = follow_blocks(old[0], new[0], self._use, *start, zoom, self._flows)
            dx, dy, grown, agreeing = agree(self._flows, count, zoom, AGREE_PX)
            if agreeing > most and agreeing >= max(0.4 * count, 0.2 * tried):
                best, most = (dx, dy, grown), agreeing
        return best

    def _thumbnails(self, image: Image) -> tuple[Floats, Floats]:
        sample(image, 0.0, 0.0, self.step_x, self.step_y, self.thumbnail)
        fine = cv2.GaussianBlur(self.thumbnail[1].astype(np.float32), (5, 5), 0)
        coarse = cv2.resize(fine, self._use.shape[::-1], interpolation=cv2.INTER_AREA)
        return np.asarray(fine, np.float32), np.asarray(coarse - coarse.mean(), np.float32)
