"""Kernels that compare a thumbnail with the background, and read the result."""

import numpy as np

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Floats

NOISE, NOISE_SHARE = 2.5, 0.04
"""A change counts from this many grey levels plus this share of the brightness. Lower sees dark
clothes on dark walls, and also flicker and shadows."""
SLACK = 0.25
"""How much of an edge's contrast is put down to misalignment. More hides fine-grained targets."""
VOUCHED, LAST = 3, 4
"""Planes of the model after blue, green and red: how much of a pixel was learnt while the target
was known to be elsewhere, and the last picture's green."""
_F = np.float32


@kernel(fastmath=True)
def compare(picture: Bytes, model: Floats, change: Floats, novelty: Floats) -> float:
    """Each pixel's change from the model, 0..1, and that blurred as `novelty`; gives the mean.

    Planes are single lines here. `model` and `change` have a spare row before and after.
    """
    count = picture.shape[1]
    width = (len(change) - count) >> 1
    result = change[width:]
    for index in range(count):
        result[index] = 0
    for plane in range(3):
        seen, above, level = picture[plane], model[plane], model[plane, width:]
        left, right, below = above[width - 1 :], above[width + 1 :], above[2 * width :]
        for index in range(count):
            edge = abs(right[index] - left[index]) + abs(below[index] - above[index])
            excess = abs(_F(seen[index]) - level[index]) - _F(SLACK) * edge
            excess = excess / (_F(NOISE) + _F(NOISE_SHARE) * level[index]) - _F(1)
            result[index] = max(result[index], min(excess * _F(0.6), _F(1)))
    left, right, below = change[width - 1 :], change[width + 1 :], change[2 * width :]
    total = _F(0)
    for index in range(count):
        around = change[index] + left[index] + right[index] + below[index]
        novelty[index] = (result[index] + around) * _F(0.2)
        total += result[index]
    return float(total / count)


@kernel(fastmath=True)
def absorb(
    picture: Bytes,
    change: Floats,
    rates: Floats,
    linger: float,
    resting: float,
    vouch_from: float,
    model: Floats,
) -> None:
    """Move the model towards the picture; pixels whose rate is at least `vouch_from` gain trust.

    While the camera is `resting` (0..1), new things are held off by `linger`, and wholly while
    they move: a passer-by would only smear the model.
    """
    count = picture.shape[1]
    width = (len(change) - count) >> 1
    new, green = change[width:], picture[1]
    vouched, last = model[VOUCHED, width:], model[LAST, width:]
    for index in range(count):
        moving = min(abs(_F(green[index]) - last[index]) * _F(1 / 6), _F(1))
        rate = rates[index] * (_F(1) - new[index] * max(moving, _F(linger)) * _F(resting))
        trust = vouched[index]
        gain = _F(1) - trust if rates[index] >= _F(vouch_from) else -max(trust, _F(0)) * new[index]
        vouched[index] = trust + rate * gain + _F(1e-9)
        rates[index], last[index] = rate, _F(green[index])
    for plane in range(3):
        seen, level = picture[plane], model[plane, width:]
        for index in range(count):
            # The offset keeps black from fading into slow subnormal numbers.
            level[index] += (_F(seen[index]) + _F(1e-3) - level[index]) * rates[index]


@kernel(fastmath=True)
def read_cells(
    novelty: Floats, x: float, y: float, step_x: float, step_y: float, cells: Floats
) -> None:
    """Novelty at the middle of each cell of a grid; -1 beyond the frame."""
    height, width = novelty.shape
    for row in range(cells.shape[0]):
        v = y + (row + 0.5) * step_y
        top = min(max(int(v - 0.5), 0), height - 2)
        down, upper, lower = min(max(v - 0.5 - top, 0.0), 1.0), novelty[top], novelty[top + 1]
        for column in range(cells.shape[1]):
            u = x + (column + 0.5) * step_x
            left = min(max(int(u - 0.5), 0), width - 2)
            along = min(max(u - 0.5 - left, 0.0), 1.0)
            above = upper[left] * (1 - along) + upper[left + 1] * along
            below = lower[left] * (1 - along) + lower[left + 1] * along
            inside = 0 <= u <= width and 0 <= v <= height
            cells[row, column] = above + (below - above) * down if inside else -1.0


@kernel(fastmath=True)
def box_means(
    novelty: Floats, vouched: Floats, bystanders: Bytes, x: float, y: float, w: float, h: float
) -> tuple[float, float, float]:
    """The three maps' means over a box, its middle columns counting most."""
    new, known, taken, total = 0.0, 0.0, 0.0, 1e-6
    for row in range(max(int(y), 0), min(int(y + h) + 1, novelty.shape[0]), 1 + int(h / 24)):
        for column in range(max(int(x), 0), min(int(x + w) + 1, novelty.shape[1])):
            along = (column + 1 - x) / (w + 1)
            weight = max(along * (1 - along), 0.0)
            new += weight * novelty[row, column]
            known += weight * vouched[row, column]
            taken += weight * (bystanders[row, column] >> 1)
            total += weight
    return new / total, known / total, taken / total
