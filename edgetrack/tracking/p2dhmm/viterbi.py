"""The most likely state of every block, in integers. A cost is minus a log probability, in Q8."""

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.jit import kernel
from edgetrack.tracking.p2dhmm.features import BLOCKS, COLUMNS, ROWS, Ints
from edgetrack.tracking.p2dhmm.model import (
    STARTS,
    STATES,
    STRAY,
    STREAMS,
    Floats,
    HmmModel,
    transition_logs,
)

Index = int | np.int64
_NEVER = 1 << 40


@kernel
def add_stream_costs(
    values: Ints, means_q4: Ints, gains_q14: Ints, peaks_q8: Ints, strays_q8: Ints, costs_q8: Ints
) -> None:
    """Add to each state's cost of each block that of its nearest component, or a stray's."""
    components, states, dimensions = means_q4.shape
    blocks = values.shape[1]
    least, total = np.empty(blocks, np.int32), np.empty(blocks, np.int32)
    for state in range(states):
        for block in range(blocks):
            least[block] = strays_q8[state]
        for component in range(components):
            for block in range(blocks):
                total[block] = peaks_q8[component, state]
            for axis in range(dimensions):
                mean, gain = means_q4[component, state, axis], gains_q14[component, state, axis]
                for block in range(blocks):
                    # The casts keep the arithmetic in 32 bits, which doubles the vector width.
                    gap_q6 = np.int32(np.int32(values[axis, block] * 16 - mean) * gain) >> 12
                    gap_q6 = min(np.int32(abs(gap_q6)), np.int32(4096))
                    total[block] += np.int32(gap_q6 * gap_q6) >> 4
            for block in range(blocks):
                least[block] = min(least[block], total[block])
        for block in range(blocks):
            costs_q8[state, block] += least[block]


@kernel
def best_chain(
    costs: Ints, steps: Ints, first: Index, last: Index, start: Index, length: int, path: Ints
) -> int:
    """The least cost of emitting `length` items from `start` on by the states first..last-1.

    Each state emits at least one. `steps` has the costs of staying and of moving on. The states
    are written to the same places in `path`.
    """
    count = last - first
    best = np.empty(count, np.int64)
    moved = np.empty((length, count), np.bool_)
    for state in range(count):
        best[state] = _NEVER
    best[0] = costs[first, start]
    for item in range(1, length):
        for state in range(count - 1, -1, -1):
            here = np.uint32(first + state)
            stay = best[state] + steps[0, here]
            move = best[state - 1] + steps[1, first + state - 1] if state else _NEVER
            moved[item, state] = move < stay
            best[state] = min(stay, move) + costs[here, np.uint32(start + item)]
    state = int(count) - 1
    for item in range(length - 1, -1, -1):
        path[start + item] = first + state
        if item and state and moved[item, state]:
            state -= 1
    return best[count - 1] + steps[1, last - 1]  # type: ignore[no-any-return]


@kernel
def nested_viterbi(
    costs: Ints, starts: Ints, steps: Ints, super_steps: Ints, rows: int, states: Ints
) -> int:
    """Align every column with every superstate, then the columns with the superstates."""
    supers, columns = len(starts) - 1, len(states) // rows
    column_costs = np.empty((supers, columns), np.int32)
    paths = np.empty((supers, len(states)), np.int32)
    for each in range(supers):
        first, last = np.int64(starts[each]), np.int64(starts[each + 1])
        for column in range(columns):
            column_costs[each, column] = best_chain(
                costs, steps, first, last, column * rows, rows, paths[each]
            )
    chosen, zero = np.empty(columns, np.int32), np.int64(0)  # a literal would compile it again
    total = best_chain(column_costs, super_steps, zero, supers, zero, columns, chosen)
    for block in range(len(states)):
        states[block] = paths[chosen[block // rows], block]
    return total


def _fixed(values: Floats, bits: int) -> Ints:
    return np.rint(values * (1 << bits)).astype(np.int32)


class ViterbiDecoder:
    """A model in fixed point."""

    def __init__(self, model: HmmModel) -> None:
        self.model = model
        self._steps_q8 = _fixed(-transition_logs(model.stay), 8)
        self._super_steps_q8 = _fixed(-transition_logs(model.super_stay), 8)
        self._tables = {}
        for name, stream in STREAMS.items():
            mixtures, weight = model.mixtures[name], model.weights[name]
            self._tables[name] = (
                _fixed(mixtures.means, 4),
                _fixed(np.sqrt(weight / 2 / mixtures.variances), 14),
                _fixed(-weight * mixtures.log_peaks(), 8),
                _fixed(weight * (stream.stray_cost - np.log(STRAY)), 8),
            )

    def add_costs(self, stream: str, values: Ints, costs_q8: Ints) -> None:
        add_stream_costs(values, *self._tables[stream], costs_q8)

    def decode(self, features: Ints) -> tuple[Ints, Ints]:
        """Each block's state, and every state's cost of every block by its appearance alone."""
        looks_q8 = np.zeros((STATES, BLOCKS), np.int32)
        for name in ("texture", "colour"):
            self.add_costs(name, features[STREAMS[name].rows], looks_q8)
        costs_q8, states = looks_q8.copy(), np.empty(BLOCKS, np.int32)
        self.add_costs("place", features[STREAMS["place"].rows], costs_q8)
        nested_viterbi(costs_q8, STARTS, self._steps_q8, self._super_steps_q8, ROWS, states)
        return states, looks_q8


def as_picture(blocks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return blocks.reshape(COLUMNS, ROWS).T
