"""Throws some particles the way that the camera's motion has moved the scene."""

import math

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.base import Hints
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import VX, Cloud, W
from edgetrack.tracking.kernels.rng import GAUSS_BITS, Rng, gauss_of_bits_q12, next_bits

Ints = NDArray[np.int32]

SHARE_Q12 = round(0.3 * 4096)
PAN_CLASSES = ((0.25, 10.0, 8.0), (6.0, 20.0, 15.0), (16.0, 50.0, 30.0))
"""Slow, medium and fast: from this many pixels a step, these deviations along x and y."""
ZOOM_CLASSES = ((0.15, 0.5, 1.0), (0.3, 1.0, 2.0), (0.45, 1.5, 3.0))
"""From this change of the target's width in a step, this mean and deviation of the width."""


@kernel
def throw(
    rng: Rng,
    old: Ints,
    parents: Ints,
    new: Ints,
    count: int,
    model: Ints,
    steps_q8: int,
    bias_q8: tuple[int, int, int, int],
) -> None:
    """Redraw the noise of a share: one-sided along x and y, and with a mean for the width."""
    for child in range(count):
        bits = next_bits(rng)
        if bits & 4095 >= SHARE_Q12:
            continue
        parent = parents[child]
        for axis in range(2):
            bits >>= GAUSS_BITS
            if bias_q8[axis] != 0:
                value = old[parent, axis] + ((old[parent, VX + axis] * steps_q8) >> 8)
                value += (abs(gauss_of_bits_q12(bits)) * bias_q8[axis]) >> 12
                new[child, axis] = min(max(value, model[1, axis]), model[2, axis])
        if bias_q8[2] != 0:
            noise = (gauss_of_bits_q12(bits >> GAUSS_BITS) * bias_q8[3]) >> 12
            new[child, W] = min(max(old[parent, W] + bias_q8[2] + noise, model[1, W]), model[2, W])


def follow_camera(cloud: Cloud, hints: Hints, unit_px: float, steps: float, ahead: float) -> None:
    """Call after `cloud.advance(count, ahead)`. Only the direction and class are trusted."""
    dx, dy = hints.camera_shift or (0.0, 0.0)
    length, zoom = math.hypot(dx, dy), (hints.camera_zoom - 1) * int(cloud.mean[0, W]) / 256
    x = y = growth = spread = 0.0
    for least, sigma_x, sigma_y in PAN_CLASSES:
        if length > least * unit_px * steps:
            x, y = sigma_x * dx / length, sigma_y * dy / length
    for least, mean, sigma in ZOOM_CLASSES:
        if abs(zoom) > least * unit_px * steps:
            growth, spread = math.copysign(mean, zoom), sigma
    if x or y or growth:
        scale = unit_px * steps * 256
        bias_q8 = (int(x * scale), int(y * scale), int(growth * scale), int(spread * scale))
        throw(
            *(cloud.rng, cloud.previous, cloud.parents, cloud.states, cloud.count),
            *(cloud.model, int(ahead * 256), bias_q8),
        )
