"""The measurement: the shape model is drawn to the edges along its normals, and scored there."""

import math

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.shape.outline import HEAD, LANDMARKS, Points

Doubles = NDArray[np.float64]
Gradients = NDArray[np.int8]

REACH_PX = 3
"""How far along a normal an edge is sought. Further finds a poor guess's head, and clutter."""
ROUNDS = 6
SETTLED = 0.02
"""The change of the mode weights, and of the pose in head heights, that ends the iteration."""
LIMIT = 2.0
"""How many deviations a mode may take."""
MAX_TILT = 0.35
"""In radians."""
HALF_EDGE = 48
"""The Sobel response that counts half. Lower sees a head against a wall of its own colour, and
more of the wall's pattern."""
SHARES = np.full(LANDMARKS, 0.6)
SHARES[HEAD] = 1
SHARES /= SHARES.sum()
"""Of each landmark in the score. Shoulders are often hidden or turned away."""
_FIRST = HEAD.start


@kernel
def masked_gradients(patch: Image, mask: Image, gradients: Gradients) -> None:
    """Sobel of the channel that changes most, in Q7; zero outside the mask and on the border.

    Lengths saturate towards 1, so that one bright edge cannot outweigh a whole faint outline.
    """
    rows, columns = mask.shape
    for y in range(rows):
        for x in range(columns):
            best = best_x = best_y = 0
            if mask[y, x] and 0 < x < columns - 1 and 0 < y < rows - 1:
                up, down = np.uint32(y - 1), np.uint32(y + 1)
                left, right = np.uint32(x - 1), np.uint32(x + 1)
                for each in range(3):
                    falling = np.int32(patch[down, right, each]) - np.int32(patch[up, left, each])
                    rising = np.int32(patch[up, right, each]) - np.int32(patch[down, left, each])
                    across = np.int32(patch[y, right, each]) - np.int32(patch[y, left, each])
                    along = np.int32(patch[down, x, each]) - np.int32(patch[up, x, each])
                    dx, dy = falling + rising + 2 * across, falling - rising + 2 * along
                    # The length to within 4 %, without a root.
                    length = (123 * max(abs(dx), abs(dy)) + 51 * min(abs(dx), abs(dy))) >> 7
                    if length > best:
                        best, best_x, best_y = int(length), int(dx), int(dy)
            scale_q16 = np.uint32(122 << 16) // np.uint32(best + HALF_EDGE)
            gradients[y, x, 0] = (best_x * scale_q16 + 32768) >> 16
            gradients[y, x, 1] = (best_y * scale_q16 + 32768) >> 16


@kernel
def strongest_edge(
    gradients: Gradients, point: complex, normal: complex, reach: int
) -> tuple[int, int]:
    """The step along the normal with the largest |gradient · normal|, and the product (Q15)."""
    x_q8, y_q8 = int(point.real * 256) + 128, int(point.imag * 256) + 128
    nx_q8, ny_q8 = int(normal.real * 256), int(normal.imag * 256)
    best = best_step = best_q15 = 0
    for step in range(-reach, reach + 1):
        x, y = (x_q8 + step * nx_q8) >> 8, (y_q8 + step * ny_q8) >> 8
        if 0 <= x < gradients.shape[1] and 0 <= y < gradients.shape[0]:
            dot_q15 = gradients[y, x, 0] * nx_q8 + gradients[y, x, 1] * ny_q8
            merit = abs(dot_q15) * (16 - abs(step))  # of equal edges, the nearer
            if merit > best:
                best, best_step, best_q15 = merit, step, dot_q15
    return best_step, best_q15


@kernel
def _normal(points: Points, index: int) -> complex:
    tangent = points[min(index + 1, LANDMARKS - 1)] - points[max(index - 1, 0)]
    return tangent * 1j * (1 / (math.sqrt(tangent.real**2 + tangent.imag**2) + 1e-9))  # type: ignore[no-any-return]


@kernel
def fit_shapes(
    gradients: Gradients,
    mean: Points,
    modes: Points,
    deviations: Doubles,
    poses: Points,
    weights: Doubles,
    scores: Doubles,
) -> None:
    """Fit each hypothesis in place, and give it three scores of up to 1.

    They are the paper's sum of squared edge strengths, the same for the shoulders alone, and the
    sum of the products of neighbours' strengths. An outline is mostly darker or mostly lighter
    than what is behind it; in clutter the signs differ, and the third sum is near zero.

    A pose is a centre and a factor (scale and rotation), so that a landmark lies at
    centre + factor * (mean + weights · modes).
    """
    shape, found = np.empty(LANDMARKS, np.complex128), np.empty(LANDMARKS, np.complex128)
    for each in range(len(poses)):
        centre, factor, change = poses[each, 0], poses[each, 1], 1.0
        for done in range(ROUNDS + 1):
            last = done == ROUNDS or change < SETTLED
            for index in range(LANDMARKS):
                shape[index] = mean[index]
                for mode in range(len(modes)):
                    shape[index] += weights[each, mode] * modes[mode, index]
            turn, score, shoulders = factor * (1 / abs(factor)), 0.0, 0.0
            shape_mean = found_mean = 0j
            agreement = neighbour_q15 = 0
            for index in range(LANDMARKS):
                point, normal = centre + factor * shape[index], turn * _normal(shape, index)
                step, edge_q15 = strongest_edge(gradients, point, normal, 1 if last else REACH_PX)
                found[index] = point + step * normal
                score += SHARES[index] * (edge_q15 / 32768) ** 2
                agreement, neighbour_q15 = agreement + edge_q15 * neighbour_q15, edge_q15
                if not _FIRST <= index < LANDMARKS - _FIRST:
                    shoulders += (edge_q15 / 32768) ** 2 / (2 * _FIRST)
                shape_mean += shape[index] * (1 / LANDMARKS)
                found_mean += found[index] * (1 / LANDMARKS)
            scores[each, 0], scores[each, 1] = score, shoulders
            scores[each, 2] = agreement / (LANDMARKS - 1) / 2**30
            if last:
                break
            product, square = 0j, 0.0
            for index in range(LANDMARKS):
                offset = shape[index] - shape_mean
                product += offset.conjugate() * (found[index] - found_mean)
                square += offset.real**2 + offset.imag**2
            scale = max(abs(product) / square, 4.0)
            tilt = min(max(math.atan2(product.imag, product.real), -MAX_TILT), MAX_TILT)
            fitted = complex(scale * math.cos(tilt), scale * math.sin(tilt))
            moved = found_mean - fitted * shape_mean
            change = (abs(moved - centre) + abs(fitted - factor)) / scale
            centre, factor, inverse = moved, fitted, fitted.conjugate() * (1 / scale**2)
            for mode in range(len(modes)):
                weight, limit = 0.0, LIMIT * deviations[mode]
                for index in range(LANDMARKS):
                    residual = (found[index] - centre) * inverse - mean[index]
                    weight += (modes[mode, index].conjugate() * residual).real
                weight = min(max(weight, -limit), limit)
                change = max(change, abs(weight - weights[each, mode]))
                weights[each, mode] = weight
        poses[each, 0], poses[each, 1] = centre, factor
