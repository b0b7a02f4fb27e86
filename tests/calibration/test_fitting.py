import numpy as np
import pytest
from scipy.optimize import least_squares

from edgetrack.calibration.fitting import robust_fit


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("highest_offset", [1, 0.1], ids=["free", "on its bound"])
def test_the_fit_and_its_curvature_are_scipys_despite_outliers(seed, highest_offset):
    random, x = np.random.default_rng(seed), np.linspace(0, 1, 200)
    y = np.exp(0.7 * x) + 0.2 + random.normal(0, 0.01, 200) + (random.random(200) < 0.1)

    def misses(values):
        return np.exp(values[0] * x) + values[1] - y

    bounds = ([-2, -1], [2, highest_offset])
    ours = robust_fit(misses, [-1, 0], bounds, 0.02)
    theirs = least_squares(misses, [-1, 0], bounds=bounds, loss="soft_l1", f_scale=0.02)
    assert ours.values == pytest.approx(theirs.x, abs=1e-4)
    assert ours.curvature == pytest.approx(theirs.jac.T @ theirs.jac, rel=0.01)
