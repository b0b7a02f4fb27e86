"""Kernels that find how one grey thumbnail moved to become another. Grey levels are in Q4."""

import numpy as np

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Longs, Shorts
from edgetrack.tracking.kernels.simd import (
    LANES,
    PAIRS,
    Vector,
    absolute,
    cast,
    full,
    load,
    minimum,
    pair_products,
    store,
    times_q16,
    total,
)

BLOCK = LANES
TEXTURE_Q8 = 128
"""The least squared gradient in a block's weaker direction. Lower serves bare walls, and noise."""
MISMATCH_Q4 = 12 << 4
"""The most that one pixel tells against a coarse shift. More lets passers-by decide it."""
LENS_TRUST = 1000
"""The lens's word on zoom counts as blocks this far apart, in squared pixels. More is steadier,
and sees less of a zoom that nobody reported."""
_SETTLED_Q12 = 410
_USED = BLOCK * BLOCK // 2
"""Every other row of a block is read."""
_UNUSABLE, _MISSED, _FOUND = range(3)


@kernel(inline="always")
def _bell(line: Shorts | Bytes, a: int, b: int, c: int, d: int, e: int) -> Vector:
    """The lanes from five places, weighted 1, 4, 6, 4, 1."""
    far = cast(load(line, a, LANES), np.uint16) + cast(load(line, e, LANES), np.uint16)
    near = cast(load(line, b, LANES), np.uint16) + cast(load(line, d, LANES), np.uint16)
    return far + (near << 2) + cast(load(line, c, LANES), np.uint16) * 6


@kernel
def shrink(thumbnail: Bytes, fine: Shorts, coarse: Shorts) -> None:
    """`fine` is green, blurred against aliasing; `coarse` a quarter of that, less its mean."""
    _, rows, columns = thumbnail.shape
    line, green, last = np.empty(columns + 4, np.int16), rows * columns, (rows - 1) * columns
    for row in range(rows):
        here = row * columns
        top, above = max(here - 2 * columns, 0), max(here - columns, 0)
        below, bottom = min(here + columns, last), min(here + 2 * columns, last)
        for column in range(0, columns, LANES):
            x = min(column, columns - LANES)
            at = green + x
            tall = _bell(thumbnail, at + top, at + above, at + here, at + below, at + bottom)
            store(line, x + 2, tall)
        line[0] = line[1] = line[2]
        line[columns + 2] = line[columns + 3] = line[columns + 1]
        for column in range(0, columns, LANES):
            x = min(column, columns - LANES)
            store(fine, here + x, (_bell(line, x, x + 1, x + 2, x + 3, x + 4) + 8) >> 4)
    summed = 0
    for row in range(coarse.shape[0]):
        for column in range(coarse.shape[1]):
            at = (4 * row + 1) * columns + 4 * column + 1
            mean = (total(load(fine, at, 2) + load(fine, at + columns, 2)) + 2) >> 2
            coarse[row, column] = mean
            summed += mean
    mean = summed // coarse.size
    for row in range(coarse.shape[0]):
        for column in range(coarse.shape[1]):
            coarse[row, column] -= mean


@kernel
def coarse_shift(old: Shorts, new: Shorts, use: Bytes) -> tuple[int, int]:
    """The whole-pixel shift, up to a quarter of the width, that fits best."""
    rows, columns = old.shape
    reach = columns // 4
    width = columns + 2 * reach + LANES
    # Each pixel's cap on its mismatch is zero where it is not to count, as in the margins.
    padded = np.zeros((4, rows, width), np.int16)
    for row in range(rows):
        for x in range(columns):
            padded[0, row, x], padded[1, row, x] = old[row, x], use[row, x] * MISMATCH_Q4
            padded[2, row, x + reach], padded[3, row, x + reach] = new[row, x], MISMATCH_Q4
    plane = rows * width
    best, best_count, best_x, best_y = 1, 0, 0, 0
    for dy in range(-(rows // 5), rows // 5 + 1):
        for dx in range(-reach, reach + 1):
            errors = caps = full(0, np.int16, LANES)
            for x in range(0, columns, LANES):
                inside = load(padded, 3 * plane + x + reach + dx, LANES)
                for row in range(max(-dy, 0), min(rows, rows - dy), 2):
                    at = row * width + x
                    cap = load(padded, plane + at, LANES) & inside
                    after = load(padded, 2 * plane + at + dy * width + reach + dx, LANES)
                    errors += minimum(absolute(load(padded, at, LANES) - after), cap)
                    caps += cap
            # The mean error and a fifth of a grey level, with a slight liking for small shifts.
            count = total(caps) // MISMATCH_Q4
            cost = (5 * total(errors) + 16 * count) * (100 + abs(dx) + abs(dy))
            if cost * best_count < best * count:
                best, best_count, best_x, best_y = cost, count, dx, dy
    return best_x, best_y


@kernel(inline="always")
def _slopes(plane: Shorts, at: int, width: int) -> tuple[Vector, Vector]:
    across = load(plane, at + 1, BLOCK) - load(plane, at - 1, BLOCK)
    return across, load(plane, at + width, BLOCK) - load(plane, at - width, BLOCK)


@kernel(inline="always")
def _between(one: Vector, other: Vector, share_q15: int) -> Vector:
    return one + times_q16((other - one) << 1, share_q15)


@kernel
def follow_block(
    old: Shorts, new: Shorts, left: int, top: int, dx_q12: int, dy_q12: int
) -> tuple[int, int, int]:
    """Lucas and Kanade's refinement of one block's shift, and how it went."""
    height, width = new.shape
    corner = top * width + left
    a = b = c = full(0, np.int32, PAIRS)
    d = e = full(0, np.int16, BLOCK)
    for row in range(0, BLOCK, 2):
        gx, gy = _slopes(old, corner + row * width, width)
        a, b, c = a + pair_products(gx, gx), b + pair_products(gx, gy), c + pair_products(gy, gy)
        d, e = d + gx, e + gy
    # Working about the means makes the result blind to a change of exposure.
    sum_x, sum_y = total(d), total(e)
    xx, yy = total(a) - sum_x * sum_x // _USED, total(c) - sum_y * sum_y // _USED
    xy = total(b) - sum_x * sum_y // _USED
    determinant = xx * yy - xy * xy
    if determinant <= TEXTURE_Q8 * _USED * (xx + yy):
        return dx_q12, dy_q12, _UNUSABLE
    for _ in range(6):
        x, y = left + (dx_q12 >> 12), top + (dy_q12 >> 12)
        if not (0 <= x < width - BLOCK and 0 <= y < height - BLOCK):
            return dx_q12, dy_q12, _UNUSABLE
        along_q15, down_q15 = (dx_q12 & 4095) << 3, (dy_q12 & 4095) << 3
        a = b = c = full(0, np.int32, PAIRS)
        d = full(0, np.int16, BLOCK)
        for row in range(0, BLOCK, 2):
            at = (y + row) * width + x
            first = _between(load(new, at, BLOCK), load(new, at + width, BLOCK), down_q15)
            second = _between(load(new, at + 1, BLOCK), load(new, at + width + 1, BLOCK), down_q15)
            error = load(old, corner + row * width, BLOCK) - _between(first, second, along_q15)
            gx, gy = _slopes(old, corner + row * width, width)
            a, b = a + pair_products(error, gx), b + pair_products(error, gy)
            c, d = c + pair_products(error, error), d + error
        offset = total(d)
        push_x, push_y = total(a) - offset * sum_x // _USED, total(b) - offset * sum_y // _USED
        # The slopes span two pixels, hence one bit more than Q12.
        scale = (determinant >> 13) + 1
        step_x = (yy * push_x - xy * push_y + (scale >> 1)) // scale
        step_y = (xx * push_y - xy * push_x + (scale >> 1)) // scale
        dx_q12, dy_q12 = dx_q12 + step_x, dy_q12 + step_y
        if abs(step_x) + abs(step_y) < _SETTLED_Q12:
            fits = 4 * (total(c) - offset * offset // _USED) < xx + yy
            return dx_q12, dy_q12, _FOUND if fits else _MISSED
    return dx_q12, dy_q12, _MISSED


@kernel
def follow_blocks(
    old: Shorts, new: Shorts, use: Bytes, dx_q12: int, dy_q12: int, grow_q20: int, flows: Longs
) -> tuple[int, int]:
    """Rows of x, y (from the middle), dx and dy (Q12) for each block found. Gives found and tried.

    `grow` is the zoom less one.
    """
    rows, columns = old.shape
    count = tried = 0
    for top in range(1 + (rows - 2) % BLOCK // 2, rows - BLOCK, BLOCK):
        for left in range(1 + (columns - 2) % BLOCK // 2, columns - BLOCK, BLOCK):
            if use[(top + BLOCK // 2) >> 2, (left + BLOCK // 2) >> 2] == 0:
                continue
            x, y = left + (BLOCK - columns) // 2, top + (BLOCK - rows) // 2
            moved_x, moved_y, outcome = follow_block(
                old, new, left, top, dx_q12 + (x * grow_q20 >> 8), dy_q12 + (y * grow_q20 >> 8)
            )
            tried += outcome != _UNUSABLE
            if outcome == _FOUND:
                flows[count, 0], flows[count, 1] = x, y
                flows[count, 2], flows[count, 3] = moved_x, moved_y
                count += 1
    return count, tried


@kernel(inline="always")
def _own_shift(flows: Longs, one: int, grow_q20: int) -> tuple[int, int]:
    """A block's shift without the part that the zoom explains."""
    x, y = flows[one, 0] * grow_q20 + 128, flows[one, 1] * grow_q20 + 128
    return flows[one, 2] - (x >> 8), flows[one, 3] - (y >> 8)


@kernel
def agree(
    flows: Longs, count: int, commanded_q20: int, within_q12: int
) -> tuple[int, int, int, int]:
    """The shift (Q12) and growth (Q20) that most blocks agree on, and how many do."""
    most, dx, dy, grow = 0, 0, 0, commanded_q20
    for one in range(count):
        (own_x, own_y), near = _own_shift(flows, one, grow), 0
        for other in range(count):
            u, v = _own_shift(flows, other, grow)
            near += abs(u - own_x) + abs(v - own_y) < within_q12
        if near > most:
            most, dx, dy = near, own_x, own_y
        if most == count:
            break
    scale = limit = within_q12 + (abs(dx) + abs(dy)) // 10
    for _ in range(6):
        most, weights, errors = 0, 1, 0
        sum_x = sum_y = sum_u = sum_v = outward = spread = 0
        for one in range(count):
            x, y, u, v = flows[one, 0], flows[one, 1], flows[one, 2], flows[one, 3]
            own_x, own_y = _own_shift(flows, one, grow)
            error = abs(own_x - dx) + abs(own_y - dy)
            most += error < limit
            root_q12 = (scale * scale << 12) // (scale * scale + error * error)
            weight = root_q12 * root_q12 >> 8
            weights, errors = weights + weight, errors + weight * error
            sum_x, sum_y = sum_x + weight * x, sum_y + weight * y
            sum_u, sum_v = sum_u + weight * u, sum_v + weight * v
            outward, spread = outward + weight * (x * u + y * v), spread + weight * (x * x + y * y)
        mean_u, mean_v = (sum_u + (weights >> 1)) // weights, (sum_v + (weights >> 1)) // weights
        outward -= sum_x * mean_u + sum_y * mean_v
        spread -= (sum_x * sum_x + sum_y * sum_y) // weights
        spread += LENS_TRUST << 16
        grow = ((outward << 8) + (LENS_TRUST << 16) * commanded_q20 + (spread >> 1)) // spread
        dx = mean_u - ((grow * sum_x // weights + 128) >> 8)
        dy = mean_v - ((grow * sum_y // weights + 128) >> 8)
        scale = min(3 * errors // (2 * weights) + 41, limit)
    return dx, dy, grow, most
