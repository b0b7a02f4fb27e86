"""Measures how the light changes from frame to frame, and takes that change off again."""

import math
import operator

import numpy as np

from edgetrack.core.portable import exp, log
from edgetrack.core.scene import LOG_LEVELS, Light
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Ints, Longs

FORGET_S = 25.0
"""How soon a new light counts as the usual one. Shorter sheds errors sooner, and asks more of the
models that have to learn the new appearance meanwhile."""
LEAST_CHANGE = 0.006
"""A smaller change of a level's logarithm waits until it has added up. Less takes noise in."""
MOST_SCATTER = 0.12
"""When the picture's parts differ more than this on the change, it is another picture."""
KEY_SCATTER = 0.05
"""One thumbnail serves as the reference until the scatter reaches this. More drifts less."""
STEADY, STEADY_FRAMES = 0.025, 6
"""While no mean logarithm moves further, the change is measured only once in this many frames.
More of either saves time, and is later to see a slow fade."""
MOST_GAIN, CONTRASTS = 1.6, (0.35, 2.5)
GREY, COLOURED = 0.008, 0.014
"""The spread of tints under which a picture turns grey, and above which it has colour again."""
TINT_NOISE = 5
"""The levels of tint that compression leaves in a grey picture. More takes a dull room for one."""
ONE_COLOUR = 2.0
"""Between the planes' mean logarithms: the weakest then holds only noise."""
SLACK = 0.01
_LEAST_SLOPE_Q12 = 400
"""A smaller change of contrast is more likely blur or motion than light."""
_PITCH, _STRIDE, _FAR_PX = 4, 7, 8
_LOG_Q12 = np.rint(LOG_LEVELS * 4096).astype(np.int32)
_TINT_NOISE_Q12 = (4096 * TINT_NOISE // (np.arange(256) + 4)).astype(np.int32)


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
                    pairs_q12[count, 2] = (after - before + 2 - (y >> 2 & 1)) >> 2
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
        if abs(fit_q12[3]) < _LEAST_SLOPE_Q12:
            fit_q12[3] = 0
        for plane in range(3):
            total = sums[plane, 2] - ((fit_q12[3] * sums[plane, 1] + 2048) >> 12)
            fit_q12[plane] = (total + (sums[plane, 0] >> 1)) // max(sums[plane, 0], 1)
        scatter = errors // len(pairs_q12)
        limit = scatter + (scatter >> 1) + 60
    return scatter


@kernel
def summarise(planes: Bytes, summary_q12: Longs) -> None:
    """Each plane's mean logarithm, then how far brightness and tints lie from their means."""
    line = planes.reshape(3, -1)
    count = (line.shape[1] + _STRIDE - 1) // _STRIDE
    logs_q12 = np.empty((3, count), np.int32)
    for plane in range(3):
        summed = 0
        for index in range(count):
            logs_q12[plane, index] = _LOG_Q12[line[plane, np.uint64(index * _STRIDE)]]
            summed += logs_q12[plane, index]
        summary_q12[plane] = summed // count
    blue, green, red, spread, tints = summary_q12[0], summary_q12[1], summary_q12[2], 0, 0
    for index in range(count):
        bright = logs_q12[1, index] - green
        spread += abs(bright)
        noise = _TINT_NOISE_Q12[line[1, np.uint64(index * _STRIDE)]]
        tints += max(abs(logs_q12[0, index] - blue - bright) - noise, 0)
        tints += max(abs(logs_q12[2, index] - red - bright) - noise, 0)
    summary_q12[3], summary_q12[4] = spread // count, tints // (2 * count)


def _agreed(summed: float, overall: float) -> float:
    """Summed changes drift, and the whole picture's mean changes with what is in view. Only as
    much as both show is put down to the light."""
    return min(max(summed, min(overall, 0.0) - SLACK), max(overall, 0.0) + SLACK)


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
        self._summary_q12 = np.zeros(5, np.int64)
        self._usual: list[float] = []
        self._owed_s = 0.0
        self._measured_q12, self._skipped = [0] * 5, STEADY_FRAMES

    def correct(self, planes: Bytes) -> None:
        if self._table is not None:
            relight(planes, self._table)

    def take_off(self, thumbnail: Bytes, shift: tuple[float, float], forget_s: float) -> None:
        """Learns from the next thumbnail, which has moved by about `shift`, and corrects it."""
        summarise(thumbnail, self._summary_q12)
        summary_q12 = self._summary_q12.tolist()
        self._travel = self._travel[0] + shift[0], self._travel[1] + shift[1]
        self._owed_s, self._skipped = self._owed_s + forget_s, self._skipped + 1
        moved_q12 = max(map(abs, map(operator.sub, summary_q12, self._measured_q12)))
        greying = summary_q12[4] < 4096 * GREY and not self.light.grey
        if greying or moved_q12 > 4096 * STEADY or self._skipped >= STEADY_FRAMES:
            self._measured_q12, self._skipped = summary_q12, 0
            self._learn(thumbnail, [each / 4096 for each in summary_q12])
        self.correct(thumbnail)

    def _learn(self, thumbnail: Bytes, summary: list[float]) -> None:
        light, (*means, spread, tints) = self.light, summary
        usual = self._usual = self._usual or [*means, spread]
        grey = tints < (COLOURED if light.grey else GREY) or max(means) - min(means) > ONE_COLOUR
        *gains, slope = change = self._change(thumbnail) or [0.0] * 4
        if any(change) or grey != light.grey or self._owed_s > 0.25:
            kept, self._owed_s = exp(-self._owed_s / FORGET_S), 0.0
            stretch = (2 + slope) / (2 - slope)
            overall = log((spread + 0.02) / (usual[3] + 0.02))
            contrast = exp(kept * _agreed(log(light.contrast * stretch), overall))
            contrast = min(max(contrast, CONTRASTS[0]), CONTRASTS[1])
            for n, old in enumerate(light.gains):
                summed = stretch * old + 2 * gains[n] / (2 - slope)
                # How far the usual mean has been lifted, which a change of contrast leaves alone.
                lift = summed + (light.contrast * stretch - 1) * usual[n]
                lift = min(max(_agreed(lift, means[n] - usual[n]), -MOST_GAIN), MOST_GAIN)
                usual[n] += (1 - kept) * (means[n] - usual[n])
                gains[n] = kept * lift - (contrast - 1) * usual[n]
            usual[3] += (1 - kept) * (spread - usual[3])
            blue, green, red = [math.fsum(gains) / 3] * 3 if grey and tints < COLOURED else gains
            self.light = Light((blue, green, red), contrast, grey)
            plain = max(abs(blue), abs(green), abs(red), abs(contrast - 1)) < 2 * SLACK
            self._table = None if plain else self.light.table()

    def _change(self, thumbnail: Bytes) -> list[float] | None:
        """Against the last thumbnail that was kept: a resting camera keeps one until it differs."""
        dx, dy = self._travel
        count = pair_up(self._reference, thumbnail, round(dx), round(dy), self._pairs_q12)
        scatter, change, far = math.inf, None, abs(dx) + abs(dy) > _FAR_PX
        if count > len(self._pairs_q12) // 10:
            scatter = fit_change(self._pairs_q12[:count], self._fit_q12) / 4096
            fit = [each / 4096 for each in self._fit_q12.tolist()]
            size = max(map(abs, fit))
            due = size > LEAST_CHANGE + 0.5 * scatter or scatter > KEY_SCATTER or far
            if due and scatter < MOST_SCATTER and abs(fit[3]) < 1.2:
                change = fit
        if change or scatter > KEY_SCATTER or far:
            self._reference[:], self._travel = thumbnail, (0.0, 0.0)
        return change
