"""Baum-Welch for the nested chains: learning a model, and adapting one to a search region."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.p2dhmm.features import (
    COLUMNS,
    GRID,
    ROWS,
    Ints,
    cells_in,
    describe,
    region_of,
)
from edgetrack.tracking.p2dhmm.model import (
    BANDS,
    PERSON,
    SIDE_STATES,
    STARTS,
    STATES,
    STRAY,
    STREAMS,
    STRIPES,
    WEIGHTS,
    Floats,
    HmmModel,
    Mixtures,
    transition_logs,
)
from edgetrack.tracking.p2dhmm.viterbi import Index
from edgetrack.tracking.patch import cut

Doubles = NDArray[np.float64]
_NEVER = -1e30
MISLABELLED = 20.0
"""The cost of a state that contradicts a block's label. It is finite because the chains cannot
follow every outline."""
PURITY = 4
"""How hard a person's colour that also occurs around them is played down. More keeps the mask
off the floor, and loses clothes of the floor's colour."""
LATITUDE = 1.5
"""What the variances of a selected person's colours are multiplied by, as they never adapt."""


class Example(NamedTuple):
    features: Ints
    inside: NDArray[np.bool_]
    """The blocks that may be the person."""
    exact: bool = False
    """`inside` is a mask, all of it the person, rather than a box."""


def example_of(image: Image, box: Box, mask: NDArray[np.bool_] | None = None) -> Example:
    """A person in a picture, in the search region that the tracker would give them."""
    region = region_of(box)
    features, inside = describe(image, region), cells_in(box, region)
    if mask is not None:
        covered = cut(mask.astype(np.uint8) * 255, region, COLUMNS, ROWS).T.ravel() > 127
        if (covered & inside).any():
            return Example(features, covered & inside, exact=True)
    return Example(features, inside)


@kernel
def _log_sum(first: float, second: float) -> float:
    gap = abs(first - second)
    return max(first, second) + (math.log1p(math.exp(-gap)) if gap < 16 else 0.0)


@kernel
def chain_posteriors(
    logs: Doubles,
    steps: Doubles,
    first: Index,
    last: Index,
    start: Index,
    length: int,
    weight: float,
    posteriors: Doubles,
) -> float:
    """Forward-backward, with the arguments of `best_chain`; gives the log likelihood.

    Unless `weight` is zero, the states' posteriors are written, multiplied by it.
    """
    count = last - first
    forward, backward = np.empty((length, count)), np.empty(count)
    for state in range(count):
        forward[0, state] = backward[state] = _NEVER
    forward[0, 0] = logs[first, start]
    for item in range(1, length):
        for state in range(count):
            reach = forward[item - 1, state] + steps[0, first + state]
            if state:
                reach = _log_sum(reach, forward[item - 1, state - 1] + steps[1, first + state - 1])
            forward[item, state] = reach + logs[first + state, start + item]
    backward[count - 1] = steps[1, last - 1]
    total: float = forward[length - 1, count - 1] + backward[count - 1]
    for item in range(length - 1 if weight else -1, -1, -1):
        for state in range(count):
            here, at = first + state, start + item
            posteriors[here, at] = weight * math.exp(
                max(forward[item, state] + backward[state] - total, -40.0)
            )
            rest = backward[state] + logs[here, at] + steps[0, here]
            if state + 1 < count:
                rest = _log_sum(rest, backward[state + 1] + logs[here + 1, at] + steps[1, here])
            backward[state] = rest
    return total


@kernel
def nested_posteriors(
    logs: Doubles, starts: Ints, steps: Doubles, super_steps: Doubles, rows: int, states: Doubles
) -> float:
    """The log likelihood over all alignments. `states`, given as zeros, gets the posteriors."""
    supers, columns = len(starts) - 1, logs.shape[1] // rows
    column_logs, chosen = np.empty((supers, columns)), np.empty((supers, columns))
    for each in range(supers):
        first, last = np.int64(starts[each]), np.int64(starts[each + 1])
        for column in range(columns):
            column_logs[each, column] = chain_posteriors(
                logs, steps, first, last, column * rows, rows, 0.0, states
            )
    zero = np.int64(0)  # a literal would compile it again
    total = chain_posteriors(column_logs, super_steps, zero, supers, zero, columns, 1.0, chosen)
    for each in range(supers):
        first, last = np.int64(starts[each]), np.int64(starts[each + 1])
        for column in range(columns):
            weight = chosen[each, column]
            if weight > 1e-9:
                chain_posteriors(logs, steps, first, last, column * rows, rows, weight, states)
    return total


def _powers(values: Ints, dtype: type) -> Floats:
    """Rows of 1, x and x²: a log density is linear in them, and their sums re-estimate it."""
    floats: Floats = values.astype(dtype)
    return np.vstack([np.ones_like(floats[:1]), floats, floats * floats])


def _densities(name: str, mixtures: Mixtures, powers: Floats) -> Floats:
    """By component, state and block, as multiples of the density of a stray block."""
    _, means, variances = mixtures
    constant = mixtures.log_peaks() + STREAMS[name].stray_cost - (means**2 / variances).sum(2) / 2
    terms = np.concatenate([constant[..., None], means / variances, -0.5 / variances], axis=2)
    logs = terms.reshape(-1, len(powers)).astype(powers.dtype) @ powers
    densities = np.exp(np.maximum(logs, -40, out=logs), out=logs)
    return np.asarray(densities.reshape(len(means), STATES, -1))


def _mixtures(name: str, sums: Floats, old: Mixtures | None = None) -> Mixtures:
    """The most likely Gaussians for these sums of powers. One with no blocks stays as it was."""
    counts = np.maximum(sums[..., :1], 1e-12)
    means, squares = np.split(sums[..., 1:] / counts, 2, axis=2)
    variances = np.maximum(squares - means**2, np.square(STREAMS[name].least_deviation))
    if old is not None:
        means = np.where(counts > 1e-6, means, old.means)
        variances = np.where(counts > 1e-6, variances, old.variances)
        counts = counts + 1e-6 * old.shares[..., None]
    return Mixtures(counts[..., 0] / counts[..., 0].sum(axis=0), means, variances)


def _chains(blocks: Floats, examples: int) -> tuple[Floats, Floats]:
    """The probabilities of staying, from each state's blocks. Every state is left once a column."""
    columns = np.add.reduceat(blocks, STARTS[:-1]) / ROWS
    stay = 1 - np.repeat(columns, np.diff(STARTS)) / np.maximum(blocks, 1e-9)
    return stay.clip(0.05, 0.98), (1 - examples / np.maximum(columns, 1e-9)).clip(0.05, 0.98)


def reestimate(
    model: HmmModel, examples: Iterable[Example], *, adapting: bool = False
) -> tuple[HmmModel, float]:
    """One Baum-Welch step; also gives the mean log likelihood under the old model.

    `adapting` is for the background, and quicker. It learns nothing from inside the box, where a
    missed limb would become background for good. It gives each state's stray blocks to its least
    used component, which is how a colour that has just come into view gets one.
    """
    steps, super_steps = transition_logs(model.stay), transition_logs(model.super_stay)
    dtype: type[np.floating] = np.float32 if adapting else np.float64
    stray: Floats = STRAY.astype(dtype)[:, None]
    sums = {
        name: np.zeros((*each.shares.shape, 1 + 2 * each.means.shape[2]))
        for name, each in model.mixtures.items()
    }
    blocks, likelihoods = np.zeros(STATES), []
    for features, inside, exact in examples:
        logs, parts = np.zeros((STATES, features.shape[1])), {}
        for name, stream in STREAMS.items():
            powers = _powers(features[stream.rows], dtype)
            densities = _densities(name, model.mixtures[name], powers)
            total = densities.sum(axis=0) + stray
            logs += model.weights[name] * (np.log(total) - stream.stray_cost)
            parts[name] = powers, densities, total
        logs -= MISLABELLED * (PERSON[:, None] != inside if exact else PERSON[:, None] & ~inside)
        posteriors = np.zeros_like(logs)
        likelihoods.append(nested_posteriors(logs, STARTS, steps, super_steps, ROWS, posteriors))
        blocks += posteriors.sum(axis=1)
        if adapting:
            posteriors *= ~inside
        shares: Floats = np.where(posteriors > 1e-9, posteriors, 0).astype(dtype)
        for name, (powers, densities, total) in parts.items():
            scale = shares / total
            densities *= scale
            if adapting:
                spare = model.mixtures[name].shares.argmin(axis=0)
                densities[spare, np.arange(STATES)] += scale * stray
            sums[name] += (densities.reshape(-1, logs.shape[1]) @ powers.T).reshape(
                sums[name].shape
            )
    mixtures = {name: _mixtures(name, sums[name], model.mixtures[name]) for name in STREAMS}
    return HmmModel(*_chains(blocks, len(likelihoods)), mixtures, model.weights), float(
        np.mean(likelihoods)
    )


def without_background(model: HmmModel, example: Example) -> HmmModel:
    """Play down the person's colours that are also common outside the box.

    A box holds some background, which would otherwise stay part of the person for good.
    """
    colour = model.mixtures["colour"]
    powers = _powers(example.features[STREAMS["colour"].rows], np.float64)
    densities = _densities("colour", colour, powers)
    within, beyond = (
        densities[..., part].mean(axis=2) for part in (example.inside, ~example.inside)
    )
    # The shares are not scaled up again, so a state that only saw background seldom claims a block.
    shares = colour.shares * np.where(PERSON, (within / (within + beyond)) ** PURITY + 1e-9, 1)
    variances = colour.variances * np.where(PERSON, LATITUDE, 1)[:, None]
    colour = Mixtures(shares, colour.means, variances)
    return replace(model, mixtures=model.mixtures | {"colour": colour})


def _even_states(inside: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A first alignment: the person's bounding box cut into equal stripes and bands."""
    columns, rows = GRID
    across, down = (
        (axis + 0.5 - axis[inside].min()) / (np.ptp(axis[inside]) + 1) for axis in (columns, rows)
    )
    stripe = np.floor(across * STRIPES).clip(-1, STRIPES).astype(int)
    band = np.floor(down * BANDS).clip(-1, BANDS).astype(int)
    within = np.where((stripe < 0) | (stripe == STRIPES), rows * SIDE_STATES // ROWS, band + 1)
    return np.asarray(STARTS[stripe + 1] + within)


def first_model(examples: Sequence[Example]) -> HmmModel:
    """A state's components start as slices of its blocks along the axis where they vary most."""
    states = np.concatenate([_even_states(each.inside) for each in examples])
    features = np.hstack([each.features for each in examples])
    mixtures = {}
    for name, stream in STREAMS.items():
        values = features[stream.rows]
        sums = np.zeros((stream.components, STATES, 1 + 2 * len(values)))
        for state in range(STATES):
            own = values[:, states == state] if (states == state).any() else values
            scaled = (own.T - own.mean(axis=1)) / stream.least_deviation
            order = np.argsort(scaled @ np.linalg.eigh(scaled.T @ scaled)[1][:, -1], kind="stable")
            for component, part in enumerate(np.array_split(order, stream.components)):
                sums[component, state] = _powers(own[:, part], np.float64).sum(axis=1)
        mixtures[name] = _mixtures(name, sums)
    blocks = np.bincount(states, minlength=STATES).astype(float)
    return HmmModel(*_chains(blocks, len(examples)), mixtures)


def train(
    examples: Sequence[Example],
    rounds: int,
    on_example: Callable[[], None] = lambda: None,
    weights: dict[str, float] = WEIGHTS,
) -> tuple[HmmModel, list[float]]:
    """The model, and the mean log likelihood of an example before each round."""

    def counted() -> Iterable[Example]:
        for example in examples:
            yield example
            on_example()

    model, likelihoods = replace(first_model(examples), weights=weights), []
    for _ in range(rounds):
        model, likelihood = reestimate(model, counted())
        likelihoods.append(likelihood)
    return model, likelihoods
