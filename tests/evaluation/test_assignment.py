import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from edgetrack.evaluation.scores.assignment import best_assignment


@pytest.mark.parametrize("ties", [False, True])
def test_the_pairing_is_worth_as_much_as_scipys(ties):
    random = np.random.default_rng(0)
    for _ in range(300):
        shape = random.integers(0, 12, 2)
        worth = random.integers(0, 3, shape) if ties else random.normal(size=shape)
        rows, columns = best_assignment(worth)
        assert len(set(rows)) == len(set(columns)) == min(shape) and list(rows) == sorted(rows)
        best = worth[linear_sum_assignment(worth, maximize=True)].sum()
        assert worth[rows, columns].sum() == pytest.approx(best)
