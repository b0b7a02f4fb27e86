"""Kernels that find how one grey thumbnail moved to become another."""

import math

import numpy as np

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Floats

BLOCK = 16
TEXTURE = 0.5
"""The least squared gradient in a block's weaker direction. Lower serves bare walls, and noise."""
_UNUSABLE, _MISSED, _FOUND = range(3)
_F = np.float32


@kernel(fastmath=True)
def shrink(plane: Bytes, line: Floats, fine: Floats, coarse: Floats) -> None:
    """`fine` is the plane blurred against aliasing; `coarse` a quarter of that, less its mean."""
    rows, columns = plane.shape
    total = _F(0)
    for row in range(rows):
        top, above, level = plane[max(row - 2, 0)], plane[max(row - 1, 0)], plane[row]
        below, bottom = plane[min(row + 1, rows - 1)], plane[min(row + 2, rows - 1)]
        middle, result = line[2:], fine[row]
        for x in range(columns):
            near = _F(above[x]) + _F(below[x])
            middle[x] = _F(top[x]) + _F(bottom[x]) + _F(4) * near + _F(6) * _F(level[x])
        line[0] = line[1] = line[2]
        line[columns + 2] = line[columns + 3] = line[columns + 1]
        for x in range(columns):
            near = line[x + 1] + line[x + 3]
            result[x] = (line[x] + line[x + 4] + _F(4) * near + _F(6) * middle[x]) * _F(1 / 256)
    for row in range(coarse.shape[0]):
        upper, lower = fine[4 * row + 1], fine[4 * row + 2]
        for x in range(coarse.shape[1]):
            mean = (upper[4 * x + 1] + upper[4 * x + 2] + lower[4 * x + 1] + lower[4 * x + 2]) / 4
            coarse[row, x] = mean
            total += mean
    for row in range(coarse.shape[0]):
        for x in range(coarse.shape[1]):
            coarse[row, x] -= total / coarse.size


@kernel(fastmath=True)
def coarse_shift(old: Floats, new: Floats, use: Floats) -> tuple[int, int]:
    """The whole-pixel shift, up to a quarter of the width, that fits best."""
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
                best, best_x, best_y = cost, dx, dy  # type: ignore[assignment]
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
        dx, dy = dx + step_x, dy + step_y  # type: ignore[assignment]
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
