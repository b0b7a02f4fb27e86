"""Describes a patch cell by cell: the directions of its edges, and its colour."""

import math

import numpy as np

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Floats

CELL = 4
"""Patch pixels along a cell's side."""
DIRECTIONS = 16
CHANNELS = 32
"""16 directions, 8 directions without their sign, 4 levels of brightness and 4 hues."""
_F = np.float32


@kernel(fastmath=True)
def find_edges(patch: Bytes, edges: Floats) -> None:
    """Each pixel's edge in the plane where it is strongest: strength, direction (0..16), spare.

    The patch is taken as one long line, so entry i is about the pixel one down and one along.
    """
    width = patch.shape[2]
    planes = patch.reshape(3, -1)
    count = planes.shape[1] - 2 * width - 1
    power, across, down = edges[0], edges[1], edges[2]
    for index in range(count):
        power[index] = -1
    for plane in range(3):
        above, below = planes[plane, 1:], planes[plane, 2 * width + 1 :]
        left, right = planes[plane, width:], planes[plane, width + 2 :]
        for index in range(count):
            dx, dy = _F(right[index]) - _F(left[index]), _F(below[index]) - _F(above[index])
            old, old_x, old_y, new = power[index], across[index], down[index], dx * dx + dy * dy
            across[index] = dx if new > old else old_x
            down[index] = dy if new > old else old_y
            power[index] = new if new > old else old
    for index in range(count):
        dx, dy = across[index], down[index]
        # The angle round a diamond is within 4 degrees of the true one, and needs no arctangent.
        turn = _F(4) * abs(dy) / (abs(dx) + abs(dy) + _F(1e-3))
        turn = _F(8) - turn if dx < 0 else turn
        across[index] = _F(16) - turn if dy < 0 else turn
        power[index] = math.sqrt(power[index])


@kernel(fastmath=True)
def gather_edges(edges: Floats, halves: Floats, votes: Floats) -> None:
    """Each 2 × 2 pixels vote for directions in the four nearest cells. `votes` has a spare rim."""
    rows, columns = votes.shape[0] - 2, votes.shape[1] // DIRECTIONS - 2
    width, span = columns * CELL + 2, columns * DIRECTIONS
    # The left halves of a row's cells, then the right halves, each after one empty cell.
    gap = span + 2 * DIRECTIONS
    for row in range(rows + 2):
        line = votes[row]
        for index in range(gap):
            line[index] = 0
    for half in range(2 * rows):
        for index in range(2 * gap):
            halves[index] = 0
        for part in range(2 * CELL):
            pixel = np.uint64((2 * half + (part >> 2)) * width + (part & 3))
            cell = np.uint64(DIRECTIONS + gap * (part >> 1 & 1))
            for _ in range(columns):
                strength, turn = edges[0, pixel], edges[1, pixel]
                whole = np.int32(turn)
                second = strength * (turn - _F(whole))
                halves[cell + np.uint64(whole & 15)] += strength - second
                halves[cell + np.uint64((whole + 1) & 15)] += second
                pixel += np.uint64(CELL)
                cell += np.uint64(DIRECTIONS)
        own = votes[half // 2 + 1, DIRECTIONS:]
        other = votes[half // 2 + 2 * (half & 1), DIRECTIONS:]
        left, right = halves[DIRECTIONS:], halves[gap + DIRECTIONS :]
        before, after = halves[gap:], halves[2 * DIRECTIONS :]
        for index in range(span):
            total = _F(3) * (left[index] + right[index]) + before[index] + after[index]
            own[index] += total * _F(3 / 16)
            other[index] += total * _F(1 / 16)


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
def weigh_cells(
    cells: Floats, mean: Floats, presence: Floats, least: float, energy: Floats
) -> None:
    """Take off the scene's mean, fade known background to `least`, and note each cell's energy."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            present = presence[row, column]
            gain = _F(least) + _F(1 - least) * present if present >= 0 else _F(0)
            total = _F(0)
            for channel in range(cells.shape[2]):
                value = (cells[row, column, channel] - mean[channel]) * gain
                cells[row, column, channel] = value
                total += value * value
            energy[row, column] = total
