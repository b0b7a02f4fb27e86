"""The pseudo-2D hidden Markov model in plain floating point, and by exhaustive search."""

import itertools

import numpy as np
from scipy.fft import dctn

from edgetrack.tracking.p2dhmm.features import COLUMNS, ROWS, SIDE, STEP
from edgetrack.tracking.p2dhmm.model import STRAY, STREAMS


def describe_blocks(patch):
    vectors = []
    for column, row in np.ndindex(COLUMNS, ROWS):
        block = patch[row * STEP :, column * STEP :][:SIDE, :SIDE].astype(float)
        spectrum = dctn(block[..., 0], norm="ortho")
        texture = [spectrum[v, u] for u in range(4) for v in range(4 - u)]
        vectors.append([*texture, *block[3:5, 3:5].mean(axis=(0, 1))])
    return np.array(vectors).T


def stream_costs(name, mixtures, values):
    """By state and block."""
    shares, means, variances = (each[..., None] for each in mixtures)
    logs = -((values - means) ** 2 / variances + np.log(2 * np.pi * variances)).sum(axis=2) / 2
    logs += np.log(np.maximum(shares, 1e-30) * (1 - STRAY[:, None]))
    stray = np.log(STRAY[:, None]) - STREAMS[name].stray_cost
    return -STREAMS[name].weight * np.maximum(logs.max(axis=0), stray)


def _chains(first, last, length, steps):
    """Every way through the states first..last-1, with the sum of its steps."""
    for moves in itertools.combinations(range(1, length), last - first - 1):
        path = first + np.searchsorted(moves, np.arange(length), "right")
        leaves = np.diff(path, append=last)
        yield list(path), steps[leaves, path].sum()


def alignments(emissions, starts, steps, super_steps, rows):
    """Every state of every block that the chains allow, with the sum of its terms."""
    blocks = emissions.shape[1]
    for supers, outer in _chains(0, len(starts) - 1, blocks // rows, super_steps):
        choices = [list(_chains(starts[each], starts[each + 1], rows, steps)) for each in supers]
        for columns in itertools.product(*choices):
            states = [state for path, _ in columns for state in path]
            inner = sum(total for _, total in columns)
            yield states, outer + inner + emissions[states, np.arange(blocks)].sum()
