"""Measures how the light changes from frame to frame, and takes that change off again."""

import math

import numpy as np

from edgetrack.core.scene import LOG_LEVELS, Light
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Ints, Longs

FORGET_S = 25.0
"""How soon a new light counts as the usual one. Shorter sheds errors sooner, and asks more of the
models that have to learn the new look meanwhile."""
LEAST_CHANGE = 0.006
"""A smaller change of a level's logarithm waits until it has added up. Less takes noise in."""
MOST_SCATTER = 0.12
"""When the picture's parts differ more than this on the change, it is another picture."""
MOST_GAIN, CONTRASTS = 1.6, (0.35, 2.5)
GREY, COLOURED = 0.008, 0.014
"""The spread of tints under which a picture turns grey, and above which it has colour again."""
_PITCH = 4
_LOG_Q12 = np.rint(LOG_LEVELS * 4096).astype(np.int32)


@kernel
def relight(planes: Bytes, table: Bytes) -> None:
    for plane in range(3):
        levels, line = table[plane], planes[plane].reshape(-1)
        for index in range(line.size):
            line[index] = levels[line[index]]


@kernel
def pair_up(old: Bytes, new: Bytes, dx: int, dy: int, pairs_q12: Ints) -> int:
    """Rows of plane, mean logarithm and change, for blocks that are neither black nor burnt out."""
    count = 0
    for y in range(max(dy, 0), new.shape[1] - 1 + min(dy, 0), _PITCH):
        for x in range(max(dx, 0), new.shape[2] - 1 + min(dx, 0), _PITCH):
            for plane in range(3):
                before, after, usable = 0, 0, True
                for corner in range(4):
                    row, column = y + (corner >> 1), x + (corner & 1)
                    was, now = old[plane, row - dy, column - dx], new[plane, row, column]
                    usable &= min(was, now) > 5 and max(was, now) < 246
                    before += _LOG_Q12[was]
                    after += _LOG_Q12[now]
                if usable:
                    pairs_q12[count, 0], pairs_q12[count, 1] = plane, (before + after) >> 3
                    pairs_q12[count, 2] = (after - before) >> 2
                    count += 1
    return count


@kernel
def fit_change(pairs_q12: Ints, fit_q12: Longs) -> int:
    """Fills in three gains and a slope. Gives the scatter; each round drops more outliers."""
    fit_q12[:] = 0
    limit, scatter = 1 << 16, 0
    for _ in range(4):
        sums = np.zeros((3, 3), np.int64)
        squares, products, errors = 0, 0, 0
        for index in range(len(pairs_q12)):
            plane, level, change = pairs_q12[index, 0], pairs_q12[index, 1], pairs_q12[index, 2]
            error = abs(change - fit_q12[plane] - ((fit_q12[3] * level) >> 12))
            errors += min(error, limit)
            if error < limit:
                sums[plane, 0] += 1
                sums[plane, 1] += level
                sums[plane, 2] += change
                squares += level * level
                products += level * change
        for plane in range(3):
            squares -= sums[plane, 1] * sums[plane, 1] // max(sums[plane, 0], 1)
            products -= sums[plane, 1] * sums[plane, 2] // max(sums[plane, 0], 1)
        fit_q12[3] = (products << 12) // (squares + (len(pairs_q12) << 16))
        for plane in range(3):
            total = sums[plane, 2] - ((fit_q12[3] * sums[plane, 1]) >> 12)
            fit_q12[plane] = total // max(sums[plane, 0], 1)
        scatter = errors // len(pairs_q12)
        limit = scatter + (scatter >> 1) + 60
    return scatter


@kernel
def tint_spread(planes: Bytes) -> tuple[int, int]:
    """How far tints lie from their mean, and how much weaker the weakest plane is; in Q12."""
    line = planes.reshape(3, -1)
    means, count, spread = np.zeros(3, np.int64), len(line[0, ::13]), 0
    for index in range(0, line.shape[1], 13):
        for plane in range(3):
            means[plane] += _LOG_Q12[line[plane, index]]
    means //= count
    for index in range(0, line.shape[1], 13):
        green = _LOG_Q12[line[1, index]] - means[1]
        for plane in (0, 2):
            spread += abs(_LOG_Q12[line[plane, index]] - means[plane] - green)
    return spread // (2 * count), means.max() - means.min()


class Illumination:
    def __init__(self, rows: int, columns: int) -> None:
        self.light = Light()
        self._table: Bytes | None = None
        self._reference = np.zeros((3, rows, columns), np.uint8)
        self._travel = (0.0, 0.0)
        self._pairs_q12 = np.zeros(
            (3 * (rows // _PITCH + 1) * (columns // _PITCH + 1), 3), np.int32
        )
        self._fit_q12 = np.zeros(4, np.int64)
        self._owed_s = 0.0

    def correct(self, planes: Bytes) -> None:
        if self._table is not None:
            relight(planes, self._table)

    def take_off(self, thumbnail: Bytes, shift: tuple[float, float], forget_s: float) -> None:
        """Learns from the next thumbnail, which has moved by about `shift`, and corrects it."""
        light = self.light
        gains, contrast = light.gains, light.contrast
        spread_q12, weakest_q12 = tint_spread(thumbnail)
        grey = spread_q12 < 4096 * (COLOURED if light.grey else GREY) or weakest_q12 > 4096 * 2
        if change := self._change(thumbnail, shift):
            *added, slope = change
            stretch = (2 + slope) / (2 - slope)
            blue, green, red = (
                stretch * old + 2 * new / (2 - slope) for old, new in zip(gains, added, strict=True)
            )
            gains, contrast = (blue, green, red), contrast * stretch
        self._owed_s += forget_s
        if change or grey != light.grey or self._owed_s > 0.25:
            kept, self._owed_s = math.exp(-self._owed_s / FORGET_S), 0.0
            blue, green, red = (min(max(kept * each, -MOST_GAIN), MOST_GAIN) for each in gains)
            if grey and not light.grey:  # the planes changed by what they showed, not by a lamp
                blue = green = red = (blue + green + red) / 3
            contrast = min(max(contrast**kept, CONTRASTS[0]), CONTRASTS[1])
            self.light = Light((blue, green, red), contrast, grey)
            plain = max(abs(blue), abs(green), abs(red), abs(contrast - 1)) < LEAST_CHANGE
            self._table = None if plain else self.light.table()
        self.correct(thumbnail)

    def _change(self, thumbnail: Bytes, shift: tuple[float, float]) -> list[float] | None:
        """Against the last thumbnail that was kept: a resting camera keeps one until it differs."""
        self._travel = dx, dy = self._travel[0] + shift[0], self._travel[1] + shift[1]
        count = pair_up(self._reference, thumbnail, round(dx), round(dy), self._pairs_q12)
        scatter, change = math.inf, None
        if count > len(self._pairs_q12) // 10:
            scatter = fit_change(self._pairs_q12[:count], self._fit_q12) / 4096
            fit = [each / 4096 for each in self._fit_q12.tolist()]
            # A picture that has moved gives a small false change, in step with its scatter.
            size = max(map(abs, fit))
            if size > LEAST_CHANGE + 0.5 * scatter and scatter < MOST_SCATTER and abs(fit[3]) < 1.2:
                change = fit
        if change or scatter > 4 * LEAST_CHANGE or abs(dx) + abs(dy) > 8:
            self._reference[:], self._travel = thumbnail, (0.0, 0.0)
        return change
