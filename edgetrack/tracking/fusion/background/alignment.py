"""Kernels that move the background model with the camera. What comes into view is taken unseen."""

import numpy as np

from edgetrack.tracking.fusion.background.novelty import LAST, SURE, TRUST
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Shorts
from edgetrack.tracking.kernels.simd import LANES, load, store


@kernel
def take_unseen(picture: Bytes, row: int, left: int, right: int, model: Shorts) -> None:
    y, below = np.uint64(row), np.uint64(row + 1)
    for column in range(left, right):
        x = np.uint64(column)
        for plane in range(3):
            model[plane, below, x] = picture[plane, y, x] << 7
        model[TRUST, below, x] = -SURE


@kernel
def shift(picture: Bytes, dx: int, dy: int, model: Shorts, marks: Bytes) -> None:
    """By whole pixels. The planes are rolled as lines, and what wraps round is then replaced."""
    _, height, width = picture.shape
    size, step = (height + 2) * width, dy * width + dx
    count = height * width - abs(step)
    if count >= LANES:
        old, old_marks = model.copy(), marks.copy()
        for index in range(0, count, LANES):
            at = min(index, count - LANES) + max(step, 0)
            store(marks, at, load(old_marks, at - step, LANES))
            for plane in range(LAST):
                to = plane * size + width + at
                store(model, to, load(old, to - step, LANES))
    for row in range(height):
        left, right = (0, min(dx, width)) if dx > 0 else (max(width + dx, 0), width)
        if not 0 <= row - dy < height or count < LANES:
            left, right = 0, width
        take_unseen(picture, row, left, right, model)
        for column in range(left, right):
            marks[row, column] = 0


@kernel
def magnify(picture: Bytes, dx: int, dy: int, shrink_q16: int, model: Shorts) -> None:
    """By 1 / shrink about the middle, and then shifted."""
    _, height, width = picture.shape
    old, line = model.copy(), np.zeros(width + 1, np.int32)
    first_q16 = ((width - 1) << 15) - (((width - 1 + 2 * dx) * shrink_q16) >> 1)
    left = min(max(-(first_q16 // shrink_q16), 0), width)
    right = min(max((((width - 1) << 16) - first_q16) // shrink_q16 + 1, left), width)
    for row in range(height):
        y_q16 = ((height - 1) << 15) + (((2 * (row - dy) - height + 1) * shrink_q16) >> 1)
        take_unseen(picture, row, np.int64(0), width, model)  # type: ignore[arg-type]
        if not 0 <= y_q16 <= (height - 1) << 16:
            continue
        top, down_q8 = (y_q16 >> 16) + 1, (y_q16 >> 8) & 255
        for plane in range(LAST):
            upper, lower, result = old[plane, top], old[plane, top + 1], model[plane, row + 1]
            for column in range(width):
                line[column] = upper[column] + ((lower[column] - upper[column]) * down_q8 >> 8)
            for column in range(left, right):
                x_q16 = first_q16 + column * shrink_q16
                one, other = line[np.uint64(x_q16 >> 16)], line[np.uint64((x_q16 >> 16) + 1)]
                result[np.uint64(column)] = one + ((other - one) * ((x_q16 >> 8) & 255) >> 8)
