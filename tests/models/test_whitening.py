import numpy as np

from edgetrack.models.features import PARTS, STRIPES, unit
from edgetrack.models.whitening import Whitening


def test_a_stored_whitening_shows_the_person_through_what_changes_between_their_views():
    random, size = np.random.default_rng(0), sum(PARTS)
    poses = random.normal(size=(8, size))

    def views(people):
        own = random.normal(size=(people, 1, STRIPES, size))
        posed = random.normal(size=(people, 3, STRIPES, len(poses))) @ poses
        return (0.01 * (own + posed)).astype("f4")

    whitening = Whitening.unpacked(Whitening.learned(0.1 + views(60), (1, 1, 1, 1)).packed())
    one, other = views(20)[:, :2].swapaxes(0, 1)
    plain = (unit(one) * unit(other)).sum(axis=-1).mean()
    one, other = (np.array([whitening.applied(0.1 + v) for v in each]) for each in (one, other))
    assert plain < 0.2 and (one * other).sum(axis=-1).mean() > 0.7
    assert abs((one * other[::-1]).sum(axis=-1).mean()) < 0.1
