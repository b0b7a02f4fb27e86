"""Describes a patch cell by cell: the directions of its edges, and its colour."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Ints, Shorts, SignedBytes
from edgetrack.tracking.kernels.simd import (
    LANES,
    Vector,
    absolute,
    cast,
    full,
    load,
    maximum,
    minimum,
    pair_products,
    pick,
    store,
    times_q16,
    total,
    where,
)
from edgetrack.tracking.kernels.tables import inverse_root_q30

CELL = 4
"""Patch pixels along a cell's side."""
DIRECTIONS = 16
CHANNELS = 32
"""16 directions, 8 directions without their sign, 4 levels of brightness and 4 hues."""
ONE = 192
"""A feature of 1, so that the strongest hue just fits a signed byte."""
NOISE = 70
"""Edges weaker than this stay weak. Lower sees more in the dark, and more sensor noise too."""
CAP = round(0.2 * ONE)
"""The most that one direction counts. Lower favours faint detail over strong outlines."""
LIGHT, HUE = round(0.25 * ONE), round(0.66 * ONE)
"""Brightness and hue beside the edges. More tells people apart; less survives changes of light."""

Votes = NDArray[np.uint16]


def _axes_q5() -> Shorts:
    """For each direction, x and y along it, then across it and so steep that a vote, which is
    along - |across|, ends at the next direction."""
    angles = np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS
    x, y, steep = np.cos(angles), np.sin(angles), 1 / np.tan(angles[1])
    return np.asarray(np.rint(32 * np.array([x, y, -y * steep, x * steep])), np.int16)


def _levels() -> SignedBytes:
    """The four brightness channels, for each 32 of the sum of a cell's bytes."""
    brightness = (np.arange(3 * CELL * CELL * 8) + 0.5) / (3 * CELL * CELL * 255 / 32)
    level = np.clip(np.sqrt(brightness) * 4.5 - 1.1, 0, 3)
    return np.asarray(np.rint(LIGHT * (1 - abs(level[:, None] - np.arange(4))).clip(0)), np.int8)


_AXES_Q5, _LEVELS = _axes_q5(), _levels()


@kernel(inline="always")
def _pixels(patch: Bytes, index: int) -> Vector:
    return cast(load(patch, index, LANES), np.int16)


@kernel
def find_edges(patch: Bytes, edges: Shorts) -> None:
    """Each pixel's change across and down, in the plane where the two are strongest.

    The patch is taken as one long line, so entry i is about the pixel one down and one along.
    """
    width, size = patch.shape[2], edges.shape[1]
    count = size - 2 * width - 2
    for index in range(0, count, LANES):
        at = min(index, count - LANES)
        across = down = most = full(0, np.int16, LANES)
        for plane in range(3):
            corner = plane * size + at
            dx = _pixels(patch, corner + width + 2) - _pixels(patch, corner + width)
            dy = _pixels(patch, corner + 2 * width + 1) - _pixels(patch, corner + 1)
            strength = absolute(dx) + absolute(dy)
            stronger = strength > most
            across, down = where(stronger, dx, across), where(stronger, dy, down)
            most = maximum(most, strength)
        store(edges, at, across)
        store(edges, size + at, down)


@kernel
def gather_edges(edges: Shorts, votes_q3: Votes) -> None:
    """Each 2 × 2 pixels vote for directions in the four nearest cells.

    The votes start at zero, and have a spare row before and after.
    """
    rows, columns = votes_q3.shape[0] - 2, votes_q3.shape[1]
    width = columns * CELL + 2
    along_x, along_y = load(_AXES_Q5, 0, LANES), load(_AXES_Q5, LANES, LANES)
    across_x, across_y = load(_AXES_Q5, 2 * LANES, LANES), load(_AXES_Q5, 3 * LANES, LANES)
    halves_q2 = np.zeros((2 * columns + 2, DIRECTIONS), np.uint16)
    for half in range(2 * rows):
        for column in range(2 * columns):
            summed_q5 = full(0, np.uint16, LANES)
            for corner in range(4):
                pixel = np.uint64((2 * half + (corner >> 1)) * width + 2 * column + (corner & 1))
                dx, dy = edges[0, pixel], edges[1, pixel]
                vote_q5 = along_x * dx + along_y * dy - absolute(across_x * dx + across_y * dy)
                summed_q5 += cast(maximum(vote_q5, 0), np.uint16)
            store(halves_q2, (column + 1) * LANES, summed_q5 >> 3)
        for column in range(columns):
            at = 2 * column * LANES
            near = load(halves_q2, at + LANES, LANES) + load(halves_q2, at + 2 * LANES, LANES)
            far = load(halves_q2, at, LANES) + load(halves_q2, at + 3 * LANES, LANES)
            mixed_q1 = (near * 3 + far + 4) >> 3
            own = (((half >> 1) + 1) * columns + column) * LANES
            other = (((half >> 1) + 2 * (half & 1)) * columns + column) * LANES
            store(votes_q3, own, load(votes_q3, own, LANES) + mixed_q1 * 3)
            store(votes_q3, other, load(votes_q3, other, LANES) + mixed_q1)


@kernel
def edge_channels(votes_q3: Votes, cells: SignedBytes) -> None:
    """Votes relative to the contrast around the cell, so that light and blur matter little."""
    rows, columns, _ = cells.shape
    contrast, blurred = np.empty((rows, columns), np.int32), np.empty(columns + 2, np.int32)
    for row in range(rows):
        for column in range(columns):
            at = ((row + 1) * columns + column) * LANES
            both = cast((load(votes_q3, at, 8) + load(votes_q3, at + 8, 8) + 4) >> 3, np.int16)
            contrast[row, column] = total(pair_products(both, both))
    for row in range(rows):
        above, below = np.uint64(max(row - 1, 0)), np.uint64(min(row + 1, rows - 1))
        for column in range(columns):
            near = contrast[above, column] + contrast[below, column]
            blurred[column + 1] = near + 2 * contrast[row, column]
        blurred[0], blurred[columns + 1] = blurred[1], blurred[columns]
        for column in range(columns):
            around = (blurred[column] + 2 * blurred[column + 1] + blurred[column + 2]) >> 2
            gain_q13 = (ONE * inverse_root_q30(around + NOISE * NOISE)) >> 17
            cell = row * columns + column
            signed = times_q16(load(votes_q3, (cell + columns) * LANES, LANES), gain_q13)
            unsigned = pick(signed, 0, 1, 8) + pick(signed, 8, 1, 8)
            store(cells, cell * CHANNELS, minimum(signed, CAP))
            store(cells, cell * CHANNELS + DIRECTIONS, minimum(unsigned, CAP))


@kernel
def colour_channels(patch: Bytes, cells: SignedBytes) -> None:
    """Each cell's mean colour, shared between four levels of brightness and four hues."""
    rows, columns, _ = cells.shape
    _, height, width = patch.shape
    sums = np.empty((3, columns), np.int16)
    for row in range(rows):
        for plane in range(3):
            for column in range(0, columns, 4):
                first = min(column, columns - 4)
                at = (plane * height + row * CELL + 1) * width + first * CELL + 1
                tall = _pixels(patch, at) + _pixels(patch, at + width)
                tall += _pixels(patch, at + 2 * width) + _pixels(patch, at + 3 * width)
                pairs = pick(tall, 0, 2, 8) + pick(tall, 1, 2, 8)
                store(sums, plane * columns + first, pick(pairs, 0, 2, 4) + pick(pairs, 1, 2, 4))
        for column in range(columns):
            blue, green, red = sums[0, column], sums[1, column], sums[2, column]
            bright = blue + green + red
            store(
                cells, (row * columns + column) * CHANNELS + 24, load(_LEVELS, bright >> 5 << 2, 4)
            )
            warm, yellow = red - green, (red + green - 2 * blue) * 154 >> 8
            squared = warm * warm + yellow * yellow
            # Dull and dark cells get a weak hue, as theirs is mostly noise.
            length = (squared * inverse_root_q30(squared) >> 30) + ((bright + 800) * 61 >> 10)
            gain_q16 = np.int64(np.uint32(HUE << 16) // np.uint32(length))
            warm, yellow = (warm * gain_q16 + 32768) >> 16, (yellow * gain_q16 + 32768) >> 16
            cells[row, column, 28], cells[row, column, 29] = max(warm, 0), max(-warm, 0)
            cells[row, column, 30], cells[row, column, 31] = max(yellow, 0), max(-yellow, 0)


@kernel
def weigh_cells(
    cells: SignedBytes, mean: Shorts, presence_q7: Shorts, least_q7: int, energy: Ints
) -> None:
    """Take off the scene's mean, fade known background to `least`, and note each cell's energy."""
    rows, columns, _ = cells.shape
    usual = load(mean, 0, CHANNELS)
    for row in range(rows):
        for column in range(columns):
            present_q7, at = presence_q7[row, column], (row * columns + column) * CHANNELS
            gain_q7 = least_q7 + ((128 - least_q7) * present_q7 >> 7) if present_q7 >= 0 else 0
            cell = ((cast(load(cells, at, CHANNELS), np.int16) - usual) * gain_q7 + 64) >> 7
            store(cells, at, cell)
            energy[row, column] = total(pair_products(cell, cell))


@kernel
def describe(
    patch: Bytes, mean: Shorts, presence_q7: Shorts, least_q7: int, cells: SignedBytes, energy: Ints
) -> None:
    """All of the above. The patch has a rim of one pixel, and there are at least four columns."""
    rows, columns, _ = cells.shape
    edges = np.empty((2, patch.shape[1] * patch.shape[2]), np.int16)
    votes_q3 = np.zeros((rows + 2, columns, DIRECTIONS), np.uint16)
    find_edges(patch, edges)
    gather_edges(edges, votes_q3)
    edge_channels(votes_q3, cells)
    colour_channels(patch, cells)
    weigh_cells(cells, mean, presence_q7, least_q7, energy)
