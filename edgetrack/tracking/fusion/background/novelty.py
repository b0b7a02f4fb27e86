"""Kernels that compare a thumbnail with the background, and read the result.

The model's planes have a spare row before and after, and so has `change`.
"""

import numpy as np

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Shorts
from edgetrack.tracking.kernels.simd import (
    LANES,
    Vector,
    absolute,
    cast,
    full,
    load,
    maximum,
    minimum,
    store,
    times_q16,
    total,
    where,
)

NOISE, NOISE_SHARE = 2.5, 0.04
"""A change counts from this many grey levels plus this share of the brightness. Lower sees dark
clothes on dark walls, and also flicker and shadows."""
STEEP = 0.6
"""The change gained for each such threshold beyond the first. More makes faint figures solid."""
SLACK_BITS = 2
"""An edge's contrast, halved this often, is put down to misalignment. Fewer hides fine-grained
targets."""
MOVING = 6
"""Grey levels from frame to frame at which a pixel is surely moving. Fewer takes noise for that."""
TRUST, LAST = 3, 4
"""Planes of the model after blue, green and red (Q7): how much of a pixel was learnt while the
target was known to be elsewhere, and the last picture's green."""
SURE = 1 << 13
"""A `trust` of 1."""
Region = tuple[int, int, int, int]
"""Left, top, right and bottom, the last two just outside."""
_NOISE_Q7, _SHARE_Q7 = round(NOISE * 128), round(NOISE_SHARE * 128)


def _tangent_q16(piece: int) -> tuple[int, int]:
    """Vectors cannot divide, but STEEP / threshold is within 4 % of the highest of three lines."""
    touch = NOISE * (1 + 255 * NOISE_SHARE / NOISE) ** ((piece + 0.5) / 3)
    scale = 1.035 * 65536 * STEEP / touch**2
    return round(scale * (2 * touch - NOISE)), round(scale * NOISE_SHARE)


_DARK, _MIDDLE, _BRIGHT = map(_tangent_q16, range(3))


@kernel(inline="always")
def _words(planes: Bytes, index: int) -> Vector:
    return cast(load(planes, index, LANES), np.int16)


@kernel
def compare(picture: Bytes, model: Shorts, change_q7: Bytes, novelty_q7: Bytes) -> int:
    """Each pixel's change from the model, 0..1, and that blurred as novelty; gives the sum."""
    width, count = picture.shape[2], novelty_q7.size
    summed = full(0, np.int32, LANES)
    for index in range(0, count, LANES):
        most_q7 = full(0, np.int16, LANES)
        for plane in range(3):
            at = plane * change_q7.size + width + index
            level_q7 = load(model, at, LANES)
            across = absolute(load(model, at + 1, LANES) - load(model, at - 1, LANES))
            down = absolute(load(model, at + width, LANES) - load(model, at - width, LANES))
            level = level_q7 >> 7
            allowed = (across >> SLACK_BITS) + (down >> SLACK_BITS) + level * _SHARE_Q7 + _NOISE_Q7
            excess_q7 = absolute((_words(picture, plane * count + index) << 7) - level_q7) - allowed
            gain_q16 = maximum(level * -_DARK[1] + _DARK[0], level * -_MIDDLE[1] + _MIDDLE[0])
            gain_q16 = maximum(gain_q16, level * -_BRIGHT[1] + _BRIGHT[0])
            most_q7 = maximum(most_q7, times_q16(excess_q7, gain_q16))
        most_q7 = minimum(most_q7, 128)
        store(change_q7, width + index, most_q7)
        summed += cast(most_q7, np.int32)
    for index in range(0, count, LANES):
        at = width + index
        near = _words(change_q7, at - 1) + _words(change_q7, at) + _words(change_q7, at + 1)
        near += _words(change_q7, index) + _words(change_q7, at + width)
        store(novelty_q7, index, (cast(near, np.uint16) * 51 + 128) >> 8)
    return total(summed)


@kernel
def absorb(
    picture: Bytes,
    change_q7: Bytes,
    target: Region,
    rates_q16: tuple[int, int],
    linger_q7: int,
    resting_q7: int,
    tracking: bool,
    model: Shorts,
) -> None:
    """Move the model towards the picture, at one rate round the target and another on it.

    While `tracking`, what is round it gains trust. While the camera is resting (0..1), new things
    are held off by `linger`, and wholly while they move: a passer-by would only smear the model.
    """
    _, height, width = picture.shape
    count, size = height * width, change_q7.size
    left, top, right, bottom = target
    outside = np.full(count, 1, np.uint8)
    for row in range(top, min(bottom, height)):
        for column in range(left, min(right, width)):
            outside[np.uint64(row * width + column)] = 0
    for index in range(0, count, LANES):
        at, around = width + index, _words(outside, index) > 0
        green, new_q7 = _words(picture, count + index), _words(change_q7, at)
        moved = minimum(absolute(green - load(model, LAST * size + at, LANES)), MOVING)
        held_q7 = (new_q7 * maximum((moved * (2048 // MOVING + 1)) >> 4, linger_q7)) >> 7
        rate_q16 = where(around, full(rates_q16[0], np.int16, LANES), rates_q16[1])
        rate_q16 = maximum(rate_q16 - (times_q16(rate_q16, held_q7 * resting_q7) << 2), 0)
        trust = load(model, TRUST * size + at, LANES)
        doubt = (maximum(trust, 0) >> 6) * new_q7 >> 1
        loss = where(around & -np.int64(tracking), trust - SURE, doubt)
        store(model, TRUST * size + at, trust - times_q16(loss, rate_q16))
        store(model, LAST * size + at, green)
        for plane in range(3):
            level_q7 = load(model, plane * size + at, LANES)
            off_q7 = (_words(picture, plane * count + index) << 7) - level_q7
            store(model, plane * size + at, level_q7 + times_q16(off_q7, rate_q16))


@kernel
def read_cells(
    novelty_q7: Bytes, x: float, y: float, step_x: float, step_y: float, cells_q7: Shorts
) -> None:
    """Novelty at the middle of each cell of a grid; -1 beyond the frame."""
    height, width = novelty_q7.shape
    x_q16, across_q16 = int(x * 65536), int(step_x * 65536)
    y_q16, down_q16 = int(y * 65536), int(step_y * 65536)
    for row in range(cells_q7.shape[0]):
        v_q8 = (y_q16 + row * down_q16 + (down_q16 >> 1)) >> 8
        near_q8 = min(max(v_q8 - 128, 0), ((height - 1) << 8) - 1)
        top, down_q8 = np.uint64(near_q8 >> 8), near_q8 & 255
        bottom = top + np.uint64(1)
        for column in range(cells_q7.shape[1]):
            u_q8 = (x_q16 + column * across_q16 + (across_q16 >> 1)) >> 8
            near_q8 = min(max(u_q8 - 128, 0), ((width - 1) << 8) - 1)
            left, along_q8 = np.uint64(near_q8 >> 8), near_q8 & 255
            right = left + np.uint64(1)
            above = novelty_q7[top, left] * (256 - along_q8) + novelty_q7[top, right] * along_q8
            below = novelty_q7[bottom, left] * (256 - along_q8)
            below += novelty_q7[bottom, right] * along_q8
            mixed_q7 = (above * (256 - down_q8) + below * down_q8 + 32768) >> 16
            inside = 0 <= u_q8 <= width << 8 and 0 <= v_q8 <= height << 8
            cells_q7[row, column] = mixed_q7 if inside else -1


@kernel
def box_means(
    novelty_q7: Bytes, model: Shorts, marks: Bytes, x: float, y: float, w: float, h: float
) -> tuple[int, int, int]:
    """Novelty, `trust` and strangers over a box in Q13, its middle columns counting most."""
    x_q8, y_q8, w_q8, h_q8 = int(x * 256), int(y * 256), int(w * 256), int(h * 256)
    top, bottom = max(y_q8 >> 8, 0), min(((y_q8 + h_q8) >> 8) + 1, novelty_q7.shape[0])
    pitch, new, known, taken, weights = 1 + h_q8 // (24 << 8), 0, 0, 0, 1
    for column in range(max(x_q8 >> 8, 0), min(((x_q8 + w_q8) >> 8) + 1, novelty_q7.shape[1])):
        along_q12 = ((((column + 1) << 8) - x_q8) << 12) // (w_q8 + 256)
        weight, u = max(along_q12 * (4096 - along_q12), 0), np.uint64(column)
        for row in range(top, bottom, pitch):
            new += weight * novelty_q7[np.uint64(row), u]
            known += weight * model[TRUST, np.uint64(row + 1), u]
            taken += weight * (marks[np.uint64(row), u] >> 1)
            weights += weight
    return (new << 6) // weights, known // weights, (taken << 13) // weights
