"""Describes a patch cell by cell: the directions of its edges, and its colour."""

import math

import numpy as np

from edgetrack.tracking.fusion.arrays import Bytes, Floats
from edgetrack.tracking.jit import kernel

CELL = 4
"""Patch pixels along a cell's side."""
DIRECTIONS = 16
CHANNELS = 32
"""16 directions, 8 directions without their sign, 4 levels of brightness and 4 hues."""
_F = np.float32


@kernel(fastmath=True)
def _edges(patch: Bytes, row: int, lines: Floats) -> None:
    """Strength and direction (0..16) along one row, from the plane where the edge is strongest."""
    count = patch.shape[2] - 2
    strength, across, down = lines[0], lines[1], lines[2]
    for x in range(count):
        strength[x] = -1
    for plane in range(3):
        above, level, below = patch[plane, row], patch[plane, row + 1], patch[plane, row + 2]
        for x in range(count):
            dx = _F(level[x + 2]) - _F(level[x])
            dy = _F(below[x + 1]) - _F(above[x + 1])
            power = dx * dx + dy * dy
            stronger = power > strength[x]
            across[x] = dx if stronger else across[x]
            down[x] = dy if stronger else down[x]
            strength[x] = max(power, strength[x])
    for x in range(count):
        dx, dy = across[x], down[x]
        # The angle round a diamond is within 4 degrees of the true one, and needs no arctangent.
        turn = _F(4) * abs(dy) / (abs(dx) + abs(dy) + _F(1e-3))
        turn = _F(8) - turn if dx < 0 else turn
        across[x] = _F(16) - turn if dy < 0 else turn
        strength[x] = math.sqrt(strength[x])


@kernel(fastmath=True)
def gather_edges(patch: Bytes, votes: Floats, lines: Floats) -> None:
    """Each pixel votes for two directions in the four nearest cells. `votes` has a spare rim."""
    stride = votes.shape[1]
    strength, turns, line = lines[0], lines[1], lines[3]
    for row in range(votes.shape[0]):
        for index in range(stride):
            votes[row, index] = 0
    for row in range(patch.shape[1] - 2):
        _edges(patch, row, lines)
        for index in range(stride):
            line[index] = 0
        for x in range(patch.shape[2] - 2):
            whole = np.int32(turns[x])
            second = strength[x] * (turns[x] - _F(whole))
            first = strength[x] - second
            right = _F((x + 2) & 3) * _F(0.25) + _F(0.125)
            cell = ((x + 2) >> 2) * DIRECTIONS
            low, high = np.uint64(cell + (whole & 15)), np.uint64(cell + ((whole + 1) & 15))
            line[low] += first - first * right
            line[high] += second - second * right
            line[low + np.uint64(DIRECTIONS)] += first * right
            line[high + np.uint64(DIRECTIONS)] += second * right
        down = _F((row + 2) & 3) * _F(0.25) + _F(0.125)
        upper, lower = votes[(row + 2) >> 2], votes[((row + 2) >> 2) + 1]
        for index in range(stride):
            upper[index] += line[index] * (_F(1) - down)
            lower[index] += line[index] * down


@kernel(fastmath=True)
def edge_channels(votes: Floats, energy: Floats, noise: float, cap: float, cells: Floats) -> None:
    """Votes relative to the contrast around the cell, so that light and blur matter little."""
    rows, columns, _ = cells.shape
    for row in range(rows + 2):
        line = votes[min(max(row, 1), rows)]
        for column in range(columns + 2):
            start = np.uint64(min(max(column, 1), columns) * DIRECTIONS)
            total = _F(0)
            for turn in range(8):
                both = line[start + np.uint64(turn)] + line[start + np.uint64(turn + 8)]
                total += both * both
            energy[row, column] = total
    top = _F(cap)
    for row in range(rows):
        line = votes[row + 1]
        for column in range(columns):
            total = _F(0)
            for near in range(3):
                around = energy[row + near, column] + energy[row + near, column + 2]
                total += (around + _F(2) * energy[row + near, column + 1]) * _F(1 + (near & 1))
            gain = _F(1) / math.sqrt(total * _F(0.25) + _F(noise * noise))
            start = np.uint64((column + 1) * DIRECTIONS)
            for turn in range(8):
                one = line[start + np.uint64(turn)] * gain
                other = line[start + np.uint64(turn + 8)] * gain
                cells[row, column, turn] = min(one, top)
                cells[row, column, turn + 8] = min(other, top)
                cells[row, column, turn + 16] = min(one + other, top)


@kernel(fastmath=True)
def colour_channels(patch: Bytes, light: float, hue: float, cells: Floats) -> None:
    """Each cell's mean colour, shared between four levels of brightness and four hues."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            blue, green, red = 0, 0, 0
            for down in range(CELL):
                for along in range(CELL):
                    y, x = np.uint64(row * CELL + down + 1), np.uint64(column * CELL + along + 1)
                    blue += patch[0, y, x]
                    green += patch[1, y, x]
                    red += patch[2, y, x]
            total = _F(blue + green + red)
            level = min(max(math.sqrt(total * _F(1 / 12240)) * _F(4.5) - _F(1.1), _F(0)), _F(3))
            for step in range(4):
                cells[row, column, 24 + step] = _F(light) * max(
                    _F(1) - abs(level - _F(step)), _F(0)
                )
            warm = _F(red - green) / (total + _F(800))
            yellow = _F(red + green - 2 * blue) * _F(0.6) / (total + _F(800))
            gain = _F(hue) / (math.sqrt(warm * warm + yellow * yellow) + _F(0.06))
            cells[row, column, 28] = max(warm, _F(0)) * gain
            cells[row, column, 29] = max(-warm, _F(0)) * gain
            cells[row, column, 30] = max(yellow, _F(0)) * gain
            cells[row, column, 31] = max(-yellow, _F(0)) * gain


@kernel(fastmath=True)
def centre(
    cells: Floats,
    mean: Floats,
    left: float,
    top: float,
    right: float,
    bottom: float,
    energy: Floats,
) -> None:
    """Take off the scene's mean, blank the cells beyond the given edges, and note each energy."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            inside = _F(left <= column + 0.5 <= right and top <= row + 0.5 <= bottom)
            total = _F(0)
            for channel in range(cells.shape[2]):
                value = (cells[row, column, channel] - mean[channel]) * inside
                cells[row, column, channel] = value
                total += value * value
            energy[row, column] = total
