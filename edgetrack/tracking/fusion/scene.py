"""How the background moved between two frames, measured on thumbnails."""

import math

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.arrays import Floats
from edgetrack.tracking.fusion.sampling import new_taps, sample
from edgetrack.tracking.jit import kernel

THUMBNAIL_PIXELS = 14400
BLOCK = 16
MIN_BLOCKS = 4
"""Fewer blocks in agreement may be one passer-by; asking for more fails on bare walls."""
AGREE_PX = 0.4
"""In thumbnail pixels. More tolerates lens distortion, and lets slow walkers bias the result."""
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
) -> tuple[float, float, bool]:
    """Lucas and Kanade's refinement of one block's shift, and whether the block can be trusted."""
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
    if determinant <= 1.5 * count * (xx + yy):
        return dx, dy, False
    for _ in range(6):
        whole_x, whole_y = math.floor(dx), math.floor(dy)
        if not (
            0 <= left + whole_x < new.shape[1] - BLOCK and 0 <= top + whole_y < new.shape[0] - BLOCK
        ):
            return dx, dy, False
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
            return dx, dy, squares - total * total / count < 0.25 * (xx + yy)
    return dx, dy, False


@kernel
def follow_blocks(
    old: Floats, new: Floats, use: Floats, dx: float, dy: float, zoom: float, flows: Floats
) -> int:
    """Rows of x, y (from the middle), dx and dy for the usable blocks; gives their count."""
    rows, columns = old.shape
    count = 0
    for top in range(1 + (rows - 2) % BLOCK // 2, rows - BLOCK, BLOCK):
        for left in range(1 + (columns - 2) % BLOCK // 2, columns - BLOCK, BLOCK):
            if use[(top + BLOCK // 2) >> 2, (left + BLOCK // 2) >> 2] == 0:
                continue
            x, y = left + (BLOCK - columns) / 2, top + (BLOCK - rows) / 2
            moved_x, moved_y, good = follow_block(
                old, new, left, top, dx + x * (zoom - 1), dy + y * (zoom - 1)
            )
            if good:
                flows[count, 0], flows[count, 1] = x, y
                flows[count, 2], flows[count, 3] = moved_x, moved_y
                count += 1
    return count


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
    for _ in range(3):
        most, sum_x, sum_y, sum_u, sum_v, outward, spread = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        limit = within + 0.1 * (abs(dx) + abs(dy))
        for one in range(count):
            x, y, u, v = flows[one, 0], flows[one, 1], flows[one, 2], flows[one, 3]
            if abs(u - grow * x - dx) + abs(v - grow * y - dy) < limit:
                most, sum_x, sum_y, sum_u, sum_v = (
                    most + 1,
                    sum_x + x,
                    sum_y + y,
                    sum_u + u,
                    sum_v + v,
                )
                outward, spread = outward + x * u + y * v, spread + x * x + y * y
        if most == 0:
            break
        outward -= (sum_x * sum_u + sum_y * sum_v) / most
        spread -= (sum_x * sum_x + sum_y * sum_y) / most
        # Blocks close together say little about zoom, so the lens's own word counts as well.
        grow = (outward + 2000 * (zoom - 1)) / (spread + 2000)
        dx, dy = (sum_u - grow * sum_x) / most, (sum_v - grow * sum_y) / most
    return dx, dy, 1 + grow, most


class Scene:
    def __init__(self, image: Image) -> None:
        height, width, _ = image.shape
        step = math.sqrt(width * height / THUMBNAIL_PIXELS)
        rows, columns = (4 * min(max(round(side / step / 4), 5), 96) for side in (height, width))
        self._step_x, self._step_y = width / columns, height / rows
        self._patch = np.zeros((1, rows, columns), np.uint8)
        self._taps = new_taps()
        self._use = np.ones((rows // 4, columns // 4), np.float32)
        self._flows = np.zeros((rows * columns // BLOCK**2, 4), np.float32)
        self._fine, self._coarse = self._thumbnails(image)

    def measure(self, image: Image, target: Box, zoom: float) -> tuple[float, float, float] | None:
        """The shift of the picture's middle and the zoom about it; None when there is no telling."""
        old_fine, old_coarse = self._fine, self._coarse
        self._fine, self._coarse = self._thumbnails(image)
        use, cell_w, cell_h = self._use, 4 * self._step_x, 4 * self._step_y
        use[:] = 1
        left, right = (max(round(x / cell_w), 0) for x in (target.x, target.x + target.w))
        top, bottom = (max(round(y / cell_h), 0) for y in (target.y, target.y + target.h))
        use[top:bottom, left:right] = 0
        x, y = coarse_shift(old_coarse, self._coarse, use)
        count = follow_blocks(old_fine, self._fine, use, 4.0 * x, 4.0 * y, zoom, self._flows)
        dx, dy, zoom, agreeing = agree(self._flows, count, zoom, AGREE_PX)
        if agreeing < max(MIN_BLOCKS, 0.4 * count):
            return None
        return dx * self._step_x, dy * self._step_y, zoom

    def _thumbnails(self, image: Image) -> tuple[Floats, Floats]:
        sample(image, 0.0, 0.0, self._step_x, self._step_y, self._patch, self._taps)
        fine = cv2.GaussianBlur(self._patch[0].astype(np.float32), (5, 5), 0)
        coarse = cv2.resize(fine, self._use.shape[::-1], interpolation=cv2.INTER_AREA)
        return np.asarray(fine, np.float32), np.asarray(coarse - coarse.mean(), np.float32)
