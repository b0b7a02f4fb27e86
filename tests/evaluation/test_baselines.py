import pytest

from edgetrack.evaluation.baselines import BASELINES
from edgetrack.evaluation.trackers import tracker_factory
from tests.support.dolls import RED, doll_at, frame


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_follows_a_slow_walker_and_survives_its_leaving(name):
    tracker = tracker_factory(name)(0)
    tracker.select(frame(0, (doll_at(250), RED)), doll_at(250)._replace(x=235, w=30))
    for n in range(1, 60):
        estimate = tracker.update(frame(n, (doll_at(250 + 2 * n), RED)))
        assert estimate.box.area > 0
        assert 0 <= estimate.confidence <= 1
        if n == 25:
            assert doll_at(300).contains(*estimate.box.centre)
