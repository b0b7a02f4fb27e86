import lap
import numpy as np
import pytest

from edgetrack.core.geometry import Box
from edgetrack.evaluation.data.labels import CrowdLabels, LabelledBox, LabelledPoint
from edgetrack.evaluation.scores.multi import score_heads, score_people


def at(frame, identity, x, w=10):
    return LabelledBox(frame, identity, Box(x, 0, w, 10))


def scored(truth, found, frames, look_alikes=()):
    return score_people(CrowdLabels(truth, [], look_alikes), found, range(frames))


def muddle(seed, frames=40):
    """Six people who cross, and a finder that misses, doubles, swaps and renames them."""
    random = np.random.default_rng(seed)
    places, names = random.uniform(0, 40, (6, 2)), list(range(10, 16))
    truth, found = [], []
    for frame in range(frames):
        places += random.normal(0, 2, places.shape)
        if random.random() < 0.15:
            random.shuffle(names)
            names[0] = 100 + frame
        for person, place in enumerate(places):
            if random.random() < 0.9:
                truth.append(LabelledBox(frame, person, Box(*place, 20, 40)))
            for name, chance in ((names[person], 0.8), (50 + person, 0.15)):
                if random.random() < chance:
                    found.append(LabelledBox(frame, name, Box(*random.normal(place, 3), 20, 40)))
    return truth, found


@pytest.mark.parametrize("seed", range(8))
def test_mota_and_idf1_agree_with_motmetrics(seed):
    motmetrics = pytest.importorskip("motmetrics")
    truth, found = muddle(seed)
    events = motmetrics.MOTAccumulator(auto_id=True)
    for frame in range(40):
        people, tracks = ([each for each in side if each.frame == frame] for side in (truth, found))
        apart = np.array([[1 - a.box.overlap(b.box) for b in tracks] for a in people])
        ids = ([each.id for each in side] for side in (people, tracks))
        events.update(*ids, np.where(apart <= 0.5, apart, np.nan))
    names = ["mota", "idf1", "recall", "precision", "num_switches"]
    theirs = motmetrics.metrics.create().compute(events, metrics=names).iloc[0].tolist()
    ours = scored(truth, found, 40)
    assert ours.id_switches > 0
    assert [ours.mota, ours.idf1, ours.recall, ours.precision, ours.id_switches] == pytest.approx(
        theirs
    )


def test_configuration_errors_are_counted_per_person_and_frame():
    truth = [at(0, 1, 0), at(0, 2, 10), at(0, 3, 100), at(0, 4, 200)]
    found = [at(0, 1, 0, 20), at(0, 2, 100), at(0, 3, 105), at(0, 4, 300), at(0, 5, 400)]
    scores = scored(truth, found, 2)  # the second frame is empty
    counts = [8 * each for each in (scores.fp, scores.fn, scores.mt, scores.mo, scores.cd)]
    assert counts == [2, 1, 1, 1, 1]
    assert scores.f_measure == pytest.approx((2 / 3 + 2 / 3 + 1 + 1 / 2) / 4)


def test_a_new_track_on_one_person_and_one_track_on_a_new_person_differ():
    steady = [at(frame, 1, 0) for frame in range(4)]
    changing = [at(frame, 1 if frame < 3 else 2, 0) for frame in range(4)]
    renamed, jumped = scored(steady, changing, 4), scored(changing, steady, 4)
    assert (renamed.fit, renamed.fio, renamed.tp, renamed.op) == (0.25, 0, 1, 0.75)
    assert (jumped.fit, jumped.fio, jumped.tp, jumped.op) == (0, 0.25, 0.75, 1)


def test_finding_a_reflection_is_not_held_against_the_finder():
    truth, found = [at(0, 1, 0)], [at(0, 1, 0), at(0, 2, 50)]
    assert scored(truth, found, 1).mota == 0
    assert scored(truth, found, 1, look_alikes=[at(0, 9, 50)]).mota == 1


def test_finding_nobody_scores_nothing():
    scores = scored([at(0, 1, 0)], [], 1)
    assert (scores.mota, scores.idf1, scores.fn, scores.op) == (0, 0, 1, 0)


def test_an_empty_frame_never_reaches_the_solver_which_would_corrupt_memory(monkeypatch):
    solve, sizes = lap.lapjv, []

    def noting(cost, **options):
        sizes.append(cost.size)
        return solve(cost, **options)

    monkeypatch.setattr(lap, "lapjv", noting)
    assert scored([at(1, 1, 0)], [at(1, 1, 0)], 3).mota == 1
    assert min(sizes) > 0


def test_a_head_box_accounts_for_one_point_only():
    points = [
        LabelledPoint(0, 1, 5, 5),
        LabelledPoint(0, 2, 25, 5),
        LabelledPoint(1, 1, 5, 5),
        LabelledPoint(2, 1, 5, 5),
    ]
    found = [at(0, 1, 0, 30), at(1, 1, 0), at(1, 2, 1), at(2, 1, 50), at(3, 1, 0)]
    scores = score_heads(points, found, range(5))
    assert (scores.heads_found, scores.false_heads) == (2 / 4, 3 / 5)
