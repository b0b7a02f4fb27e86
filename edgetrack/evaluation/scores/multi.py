"""Multi-person scores: MOTA, IDF1, Schreiber and Rigoll's measures, and heads on points."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import lap
import numpy as np
from numpy.typing import NDArray

from edgetrack.evaluation.data.labels import CrowdLabels, Floats, LabelledBox, LabelledPoint
from edgetrack.evaluation.scores.measures import overlaps, shared_areas

MATCH_OVERLAP = 0.5
"""MOTChallenge's threshold for MOTA and IDF1."""
COVERAGE = 0.33
"""Schreiber and Rigoll's threshold on the F-measure of two boxes."""


@dataclass(frozen=True)
class PeopleScores:
    """From `fp` to `fio`: errors in a frame over the people in it, averaged over frames."""

    mota: float
    idf1: float
    recall: float
    precision: float
    id_switches: int
    f_measure: float
    """Mean over the pairs that pass the coverage test."""
    fp: float
    fn: float
    mt: float
    mo: float
    cd: float
    """The size of the configuration distance, so that too many and too few do not cancel."""
    fit: float
    fio: float
    tp: float
    op: float


@dataclass(frozen=True)
class HeadScores:
    heads_found: float
    """The share of labelled points that have a box of their own."""
    false_heads: float
    """Boxes left over, per frame."""
    points: int


class _FrameBoxes(NamedTuple):
    ids: list[int]
    boxes: Floats


def _by_frame(sightings: Iterable[LabelledBox], frames: Sequence[int]) -> list[_FrameBoxes]:
    groups: dict[int, list[LabelledBox]] = defaultdict(list)
    for each in sightings:
        groups[each.frame].append(each)
    return [
        _FrameBoxes(
            [each.id for each in groups[frame]],
            np.array([each.box for each in groups[frame]], np.float64).reshape(-1, 4),
        )
        for frame in frames
    ]


def _assigned(worth: Floats) -> list[tuple[int, int]]:
    """The rows and columns of the one-to-one pairing with the largest sum."""
    if not worth.size:  # lap would write outside its memory
        return []
    columns = lap.lapjv(-worth, extend_cost=True)[1]
    return [(row, int(column)) for row, column in enumerate(columns) if column >= 0]


def _pairs(worth: Floats, allowed: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """As many allowed pairs as there can be, and among those the best; `worth` is in 0..1."""
    return [pair for pair in _assigned(allowed * (worth + min(worth.shape))) if allowed[pair]]


def _without_look_alikes(
    found: _FrameBoxes, people: _FrameBoxes, look_alikes: _FrameBoxes
) -> _FrameBoxes:
    overlap = overlaps(np.vstack([people.boxes, look_alikes.boxes])[:, None], found.boxes[None])
    excused = {c for r, c in _pairs(overlap, overlap >= MATCH_OVERLAP) if r >= len(people.ids)}
    kept = [at for at in range(len(found.ids)) if at not in excused]
    return _FrameBoxes([found.ids[at] for at in kept], found.boxes[kept])


def _best_total(together: Counter[tuple[int, int]]) -> int:
    """The most frames in common that a one-to-one pairing of people and tracks can have."""
    if not together:
        return 0
    people, tracks = (np.unique(ids, return_inverse=True)[1] for ids in zip(*together, strict=True))
    table = np.zeros((people.max() + 1, tracks.max() + 1))
    table[people, tracks] = list(together.values())
    return int(sum(table[pair] for pair in _assigned(table)))


def _challenge(truth: list[_FrameBoxes], found: list[_FrameBoxes]) -> dict[str, float]:
    last_track: dict[int, int] = {}
    together: Counter[tuple[int, int]] = Counter()
    hits = switches = 0
    for people, tracks in zip(truth, found, strict=True):
        overlap = overlaps(people.boxes[:, None], tracks.boxes[None])
        free = overlap >= MATCH_OVERLAP
        close = [(r, c, people.ids[r], tracks.ids[c]) for r, c in np.argwhere(free)]
        together.update((person, track) for _, _, person, track in close)
        for row, column, person, track in close:  # a standing match outranks a better new one
            if free[row, column] and last_track.get(person) == track:
                free[row, :] = free[:, column] = False
                hits += 1
        for row, column in _pairs(overlap, free):
            person, track = people.ids[row], tracks.ids[column]
            switches += last_track.get(person, track) != track
            last_track[person] = track
            hits += 1
    labelled, claimed = (sum(len(boxes.ids) for boxes in side) for side in (truth, found))
    return {
        "mota": 1 - (labelled - hits + claimed - hits + switches) / max(labelled, 1),
        "idf1": 2 * _best_total(together) / max(labelled + claimed, 1),
        "recall": hits / max(labelled, 1),
        "precision": hits / max(claimed, 1),
        "id_switches": switches,
    }


def _changes(partners: dict[int, set[int]], before: dict[int, set[int]]) -> int:
    """Partners that were not among the ones seen last time; then remembers these."""
    count = sum(len(now - before.get(key, now)) for key, now in partners.items())
    before.update(partners)
    return count


def _purity(side: list[_FrameBoxes], together: Counter[tuple[int, int]], index: int) -> float:
    lives = Counter(each for boxes in side for each in boxes.ids)
    longest: Counter[int] = Counter()
    for pair, count in together.items():
        longest[pair[index]] = max(longest[pair[index]], count)
    return sum(longest[each] / life for each, life in lives.items()) / max(len(lives), 1)


def _coverage(truth: list[_FrameBoxes], found: list[_FrameBoxes]) -> dict[str, float]:
    errors = np.zeros(7)
    passed: list[float] = []
    together: Counter[tuple[int, int]] = Counter()
    last_tracks: dict[int, set[int]] = {}
    last_people: dict[int, set[int]] = {}
    for people, tracks in zip(truth, found, strict=True):
        areas = people.boxes[:, None, 2:].prod(-1) + tracks.boxes[None, :, 2:].prod(-1)
        shared = shared_areas(people.boxes[:, None], tracks.boxes[None])
        f_measure = 2 * shared / np.maximum(areas, 1e-12)
        tracks_of: dict[int, set[int]] = defaultdict(set)
        people_of: dict[int, set[int]] = defaultdict(set)
        covering = np.argwhere(f_measure > COVERAGE)
        for row, column in covering:
            person, track = people.ids[row], tracks.ids[column]
            tracks_of[person].add(track)
            people_of[track].add(person)
            together[person, track] += 1
            passed.append(float(f_measure[row, column]))
        counts = (
            len(tracks.ids) - len(people_of),
            len(people.ids) - len(tracks_of),
            len(covering) - len(tracks_of),
            len(covering) - len(people_of),
            abs(len(tracks.ids) - len(people.ids)),
            _changes(tracks_of, last_tracks),
            _changes(people_of, last_people),
        )
        errors += np.array(counts) / max(len(people.ids), 1)
    names = ("fp", "fn", "mt", "mo", "cd", "fit", "fio")
    return {
        "f_measure": sum(passed) / max(len(passed), 1),
        **dict(zip(names, (errors / max(len(truth), 1)).tolist(), strict=True)),
        "tp": _purity(found, together, 1),
        "op": _purity(truth, together, 0),
    }


def score_people(
    labels: CrowdLabels, results: Iterable[LabelledBox], frames: Sequence[int]
) -> PeopleScores:
    """Only `frames` are scored: `range(clip.length())`, or those that the finder was shown."""
    truth = _by_frame(labels.people, frames)
    sides = _by_frame(results, frames), truth, _by_frame(labels.look_alikes, frames)
    found = list(map(_without_look_alikes, *sides))
    measures = _challenge(truth, found) | _coverage(truth, found)
    return PeopleScores(id_switches=int(measures.pop("id_switches")), **measures)


def score_heads(
    points: Iterable[LabelledPoint], results: Iterable[LabelledBox], frames: Sequence[int]
) -> HeadScores:
    """A box accounts for one point inside it at most, so one huge box cannot find everyone."""
    spots: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for point in points:
        spots[point.frame].append((point.x, point.y))
    labelled = hits = boxes = 0
    for frame, heads in zip(frames, _by_frame(results, frames), strict=True):
        offset = np.array(spots[frame]).reshape(-1, 1, 2) - heads.boxes[None, :, :2]
        inside = np.asarray(((offset >= 0) & (offset <= heads.boxes[None, :, 2:])).all(-1))
        hits += len(_pairs(np.zeros(inside.shape), inside))
        labelled += len(spots[frame])
        boxes += len(heads.ids)
    return HeadScores(hits / max(labelled, 1), (boxes - hits) / max(len(frames), 1), labelled)
