"""The four fuzzy measures of appearance, on an ellipse and on each of its five bands."""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.cloud import COLUMNS, to_state
from edgetrack.tracking.kernels.colors import colorless, palette
from edgetrack.tracking.kernels.ellipse import OUTSIDE, read_colors, spiral
from edgetrack.tracking.kernels.tables import ONE_Q15, sqrt_q15
from edgetrack.tracking.kernels.views import VIEWS, slot_for

Ints = NDArray[np.int32]

BANDS, BINS = 5, 162
MEANS = 4
"""After its bins a region has its mean colour: hue as a point on a circle, saturation, value."""
MEASURES = 4 * (BANDS + 1)
POINTS, FINE_POINTS = 180, 2400
"""For samples, and for the model. More is steadier and slower."""
_FLAT_Q30 = (1 << 30) // BINS


@cache
def color_table(plain: bool = False) -> NDArray[np.uint8]:
    """For each colour its bin (18 hues × 3 saturations × 3 values) and its MEANS coordinates.

    `plain` is the paper's HSV, in which grey has a hue too and hue is a number on a line.
    """
    hue, saturation, value = palette(cv2.COLOR_BGR2HSV_FULL)
    if plain:
        bins = hue * 18 // 256 * 9 + saturation * 3 // 256 * 3 + value * 3 // 256
        return np.column_stack([bins, hue, 0 * hue, saturation, value]).astype(np.uint8)
    pale = colorless()
    # Hueless pixels borrow the palest magentas, which are rare, for nine steps of brightness.
    sector = np.where(pale, 13 + value * 9 // 256 % 3, hue * 18 // 256)
    saturation = np.where(pale, 0, saturation)
    bins = sector * 9 + saturation * 3 // 256 * 3 + value * 3 // 256
    angle, radius = hue * (2 * np.pi / 256), np.where(pale, 0, 127)
    across, along = (np.rint(128 + radius * wave(angle)) for wave in (np.cos, np.sin))
    return np.column_stack([bins, across, along, saturation, value]).astype(np.uint8)


@cache
def pattern(count: int) -> Ints:
    """A row each of x, y (Q8) and band."""
    points = spiral(count)
    return np.ascontiguousarray(
        np.vstack([points.T, (points[:, 1] + 256) * BANDS // 513]), np.int32
    )


@kernel
def describe(
    image: Image, table: NDArray[np.uint8], points: Ints, states: Ints, index: int, features: Ints
) -> int:
    """Shares (Q15) and mean colour (Q4) of each band, then of the whole ellipse.

    Points outside the picture read its edge; gives their number.
    """
    for region in range(BANDS + 1):
        for column in range(BINS + MEANS + 1):
            features[region, column] = 0
    colors = np.empty(points.shape[1], np.int32)
    outside = read_colors(image, points, states, index, colors)
    point = 0
    for band in range(BANDS):  # the points come band by band, so the sums can stay in registers
        first = point
        across = along = saturation = value = 0
        while point < points.shape[1] and points[2, point] == band:
            color = np.uint32(colors[point] & (OUTSIDE - 1))
            features[band, table[color, 0]] += 1
            across, along = across + table[color, 1], along + table[color, 2]
            saturation, value = saturation + table[color, 3], value + table[color, 4]
            point += 1
        features[band, BINS], features[band, BINS + 1] = across, along
        features[band, BINS + 2], features[band, BINS + 3] = saturation, value
        features[band, BINS + MEANS] = point - first
    for region in range(BANDS):
        for column in range(BINS + MEANS + 1):
            features[BANDS, column] += features[region, column]
    for region in range(BANDS + 1):
        scale = (1 << 27) // features[region, BINS + MEANS]
        for column in range(BINS):
            features[region, column] = np.int32(features[region, column] * scale + 2048) >> 12
        for column in range(BINS, BINS + MEANS):
            features[region, column] = (features[region, column] * scale + (1 << 22)) >> 23
    return outside


@kernel
def similarity_q15(features: Ints, models: Ints, view: int) -> int:
    """The mean of all the memberships."""
    total = 0
    for region in range(BANDS + 1):
        # The shares add up to one, so 32 bits hold these sums; that doubles the vector width.
        pp = pq = qq = shared = apart = 0
        for column in range(BINS):
            p, q = features[region, column], models[view, region, column]
            pp, pq, qq = np.int32(pp + p * p), np.int32(pq + p * q), np.int32(qq + q * q)  # type: ignore[assignment]
            shared = np.int32(shared + min(p, q))  # type: ignore[assignment]
        for column in range(BINS, BINS + MEANS):
            step = features[region, column] - models[view, region, column]
            apart += step * step
        total += ONE_Q15 - sqrt_q15(apart * 128 // (3 * 255 * 255))  # mean colour
        total += ONE_Q15 - sqrt_q15((pp - 2 * pq + qq) >> 16)  # histogram distance
        spread = sqrt_q15((pp - _FLAT_Q30) >> 15) * sqrt_q15((qq - _FLAT_Q30) >> 15)
        correlation = ((pq - _FLAT_Q30) << 15) // max(spread, 1)
        total += (ONE_Q15 + min(max(correlation, -ONE_Q15), ONE_Q15)) >> 1
        total += min(shared, ONE_Q15)  # intersection
    return total // MEASURES


@kernel
def score(
    image: Image,
    table: NDArray[np.uint8],
    points: Ints,
    states: Ints,
    count: int,
    models: Ints,
    views: int,
    features: Ints,
    costs_q15: Ints,
) -> None:
    """The square of what each sample's best similarity lacks."""
    for index in range(count):
        outside = describe(image, table, points, states, index, features)
        best = 0
        for view in range(views):
            best = max(best, similarity_q15(features, models, view))
        # A repeated edge is no evidence: beyond a quarter, the part outside counts against.
        best -= best * max(4 * outside - points.shape[1], 0) // (8 * points.shape[1])
        costs_q15[index] = ((ONE_Q15 - best) ** 2 + (1 << 14)) >> 15


class SampleScorer:
    """The buffers for measuring, and the models that samples are compared with."""

    def __init__(self, plain: bool = False) -> None:
        self.added = 0
        self._table = color_table(plain)
        self._models = np.zeros((VIEWS, BANDS + 1, BINS + MEANS + 1), np.int32)
        self._features = np.zeros_like(self._models[0])
        self._state = np.zeros((1, COLUMNS), np.int32)

    def add(self, image: Image, box: Box) -> None:
        self._state[0] = to_state(box)
        model = self._models[slot_for(self.added)]
        describe(image, self._table, pattern(FINE_POINTS), self._state, 0, model)
        self.added += 1

    def measure(self, image: Image, states: Ints, count: int, costs_q15: Ints) -> None:
        score(
            *(image, self._table, pattern(POINTS), states, count),
            *(self._models, min(self.added, VIEWS), self._features, costs_q15),
        )
