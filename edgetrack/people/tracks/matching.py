"""How well each sighting fits each expected box, and the chance of each pair given all the rest.

Every result has a row for each expected box and a column for each sighting. Distances are in the
person's own size, so the same numbers hold near and far.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.people.sighting import Sighting

Matrix = NDArray[np.float64]
NOISE = 0.03
"""A clear detection's error. More is steadier, and lags behind a turn."""
WIDENED = 0.4
"""The share of a box's extra width that is added to that. More lags behind a turning runner."""
SIZE_NOISE = 0.1
"""The spread of a box's height, as a logarithm. More links people who are nearer or further."""
KNOWN_PLACE = 1.5
"""The log odds, before any distance, that a box is of someone known and not of a newcomer."""
_ROUNDS = 5


class Offsets(NamedTuple):
    dx: Matrix
    dy: Matrix
    """Of the top of the head, which stays in sight when the legs do not."""
    w: Matrix
    h: Matrix
    """Where the window cuts a box, the person is taken to go on as expected."""
    noise: Matrix
    """The variance of the place."""


def size_of(body: Box) -> float:
    """Their height, or more where only the upper body shows."""
    return max(body.h, 2 * body.w)


def offsets(expected: Sequence[Box], sightings: Sequence[Sighting]) -> Offsets:
    x0, y0, w0, h0, size = _rows(expected)
    columns = [(*s.body, *s.cuts, s.window.h, s.hidden, s.score) for s in sightings]
    x, y, w, h, left, top, right, bottom, window, hidden, score = np.reshape(columns, (-1, 11)).T
    wide = np.where(left != right, np.maximum(w, w0), w)
    tall = np.where(top != bottom, np.clip(h0, h, 1.5 * h), h)
    noise = NOISE * np.maximum(0.35 * window / size, 1) * (1 + 2 * hidden) * (2 - score)
    # A box that has suddenly grown wider has taken in an arm or a neighbour, on one side.
    noise = noise**2 + (WIDENED * np.maximum(w - w0, 0) / size) ** 2
    dx, dy = x - (wide - w) * left + wide / 2 - x0 - w0 / 2, y - (tall - h) * top - y0
    return Offsets(dx / size, dy / size, wide, tall, noise)


def place_odds(
    expected: Sequence[Box], variances: Sequence[float], sightings: Sequence[Sighting]
) -> Matrix:
    """The log odds, by place and size, that the sighting is of whoever was expected."""
    (dx, dy, w, h, noise), (_, _, w0, h0, _) = offsets(expected, sightings), _rows(expected)
    spread = noise + np.reshape(variances, (-1, 1))
    # Furniture may hide the legs, so a box that is as wide as before is little the worse.
    resized = np.minimum(abs(np.log(h / h0)), abs(np.log(w / w0)) + 0.2)
    # Student's t rather than a Gaussian, as people and cameras do jump.
    odds = KNOWN_PLACE - np.log(2 * np.pi * spread) - 3 * np.log1p((dx**2 + dy**2) / (4 * spread))
    return np.asarray(odds - 2.5 * np.log1p(resized**2 / (4 * SIZE_NOISE**2 + spread)))


def chances(log_odds: Matrix) -> Matrix:
    """Nobody is seen twice, and no sighting is of two. What a row lacks of 1 is a miss.

    This is belief propagation as in Williams and Lau, "Approximate evaluation of marginal
    association probabilities with belief propagation", 2014.
    """
    odds = offers = np.exp(log_odds)
    for _ in range(_ROUNDS):
        bids = odds / (1 + offers.sum(axis=1, keepdims=True) - offers)
        offers = odds / (1 + bids.sum(axis=0) - bids)
    return np.asarray(offers / (1 + offers.sum(axis=1, keepdims=True)))


def _rows(boxes: Sequence[Box]) -> Matrix:
    return np.reshape([(*each, size_of(each)) for each in boxes], (-1, 5)).T[..., None]
