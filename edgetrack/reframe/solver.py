"""One coordinate of a camera path, as the least of a convex cost.

Travel is charged by its length, which makes holds exact (Grundmann, Kwatra and Essa, 2011), and
acceleration by its square, which eases each move. ADMM splits the cost into steps that are each
one array operation or one FFT, so time and memory grow little faster than the length.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

STEP_S = 0.2
"""Between the knots of a path."""
ROUNDS = (400, 400, 700)
"""Iterations. After each round travel gets cheaper where there is much, so small moves merge."""
_MARGIN = 25
"""Free knots at each end, so that a path may begin and end in motion."""
_STIFFNESS = (10.0, 400.0)
"""ADMM's penalties on place and on step. They change how soon it converges, and not to what."""


@dataclass(frozen=True, slots=True)
class Corridor:
    """Leaving it costs `weight` a second for each unit of distance."""

    low: Floats
    high: Floats
    weight: Floats


@dataclass(frozen=True, slots=True)
class Wishes:
    """One entry a knot. `wanted` lies within `quiet`, and that within `safe`."""

    wanted: Floats
    pull: Floats
    """The cost a second of half the squared distance from `wanted`."""
    quiet: Corridor
    safe: Corridor
    least: Floats
    most: Floats
    """The path never leaves these."""


def solve(wishes: Wishes, travel: float, easing: float) -> Floats:
    """`travel` is the cost of a unit of distance, `easing` that of half the squared acceleration
    for a second."""
    count = len(wishes.wanted)
    padding = _MARGIN, _MARGIN + -(count + 2 * _MARGIN) % 64  # a length that the FFT likes
    on_place, on_step = _STIFFNESS

    def padded(values: Floats) -> Floats:
        return np.pad(values, padding, mode="edge")

    wanted, pull = padded(wishes.wanted), np.pad(wishes.pull, padding) * STEP_S
    bands = [
        (padded(b.low), padded(b.high), np.pad(b.weight, padding) * STEP_S / (on_place + pull))
        for b in (wishes.quiet, wishes.safe)
    ]
    least = np.pad(wishes.least, padding, constant_values=-np.inf)
    most = np.pad(wishes.most, padding, constant_values=np.inf)
    size = len(wanted)
    curvature = 2 - 2 * np.cos(np.pi * np.arange(size + 1) / size)
    response = 1 / (on_place + on_step * curvature + easing / STEP_S**3 * curvature**2)
    toll = full_toll = np.pad(np.full(count - 1, travel / on_step), padding)
    place, step = np.clip(wanted, least, most), np.zeros(size - 1)
    place_debt, step_debt = np.zeros(size), np.zeros(size - 1)
    for iterations in ROUNDS:
        for _ in range(iterations):
            push = on_step * (step - step_debt)
            force = on_place * (place - place_debt)
            force[1:] += push
            force[:-1] -= push
            path = np.fft.irfft(np.fft.rfft(np.concatenate([force, force[::-1]])) * response)[:size]
            place = (on_place * (path + place_debt) + pull * wanted) / (on_place + pull)
            for low, high, reach in bands[::-1]:
                place -= np.clip(place - np.clip(place, low, high), -reach, reach)
            place = np.clip(place, least, most)
            place_debt += path - place
            stride = np.diff(path) + step_debt
            step_debt = np.clip(stride, -toll, toll)
            step = stride - step_debt
        nearby = np.convolve(np.abs(step), np.ones(15), "same")
        toll = full_toll * (0.3 + 1.7 / (1 + nearby / 0.05))
    inner = slice(_MARGIN, _MARGIN + count)
    return _held(path[inner], step[inner][:-1] == 0)


def _held(path: Floats, still: NDArray[np.bool_]) -> Floats:
    """Takes out what little the iterations have left of motion within each hold."""
    run = np.concatenate([[0], np.cumsum(~still)])
    return np.asarray((np.bincount(run, path) / np.bincount(run))[run], np.float64)


def at_times(knots: Floats, times_s: Floats) -> Floats:
    """The cubic B-spline over the knots; the second knot is at time 0, and two follow the end."""
    index, t = np.divmod(times_s / STEP_S, 1)
    a, b, c, d = (knots[index.astype(int) + n] for n in range(4))
    # By differences, so that equal knots give exactly their value.
    rise = (a - b) * (1 - t) ** 3 + (c - b) * (1 + 3 * t * (1 + t - t * t)) + (d - b) * t**3
    return np.asarray(b + rise / 6, np.float64)
