"""Decides which sighting continues which track, and starts and ends tracks."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState, Shift
from edgetrack.core.target import Person
from edgetrack.people.detection.base import STRONG
from edgetrack.people.detection.windows import LEAST_SHARE
from edgetrack.people.embedders.base import Embedder
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.matching import NOISE, Matrix, chances, place_odds
from edgetrack.people.tracks.track import Track

KEPT_S = 4.0
"""How long a track waits for its person. Longer bridges longer occlusions, on a staler guess."""
LISTED_S = 2.5
"""How long someone stays listed whom no pass has covered."""
UNLIKE, ALIKE = -3.5, 9.0
"""The most that appearance says against a link, and for it. More against ends a track at a change
of light; more for lets it jump to a look-alike."""
UNDETECTED, PREDICTED, CARRIED = 4.0, -2.0, 0.0
"""What a sighting that no detector found loses for its place, and the least that it has: after a
break in the patch, and without one. Lower asks more of its appearance."""
STANDING, UNDETECTED_S = 0.15, 1.5
"""Slower than this, in sizes a second, and faceless, such a sighting counts for only this long.
Longer bears a blind detector, and stays on a lectern."""
PATCH_DOUBT = 1.0
"""What a place loses for being the patch tracker's, which may have gone off with someone else."""
UNBROKEN, BROKEN = 1.5, -2.0
"""What a place gains for a track that was just seen, and after a break, in which someone else may
have come to it. Higher bends a track towards a stranger; lower ends it at every turn."""
LINK = 0.3
"""The chance from which a sighting continues a track. Higher starts a second track on them."""
LIKENESS = 0.5
"""The part of a good match that a link passes on to the identity, which judges appearance too."""
SPLIT, TOUCH = 0.2, 0.1
"""The chance that a track's person is the newcomer who parts from their box, and the overlap that
counts as that. More doubts the target whenever someone steps out from behind them."""
CLEAR = 0.45
"""The clarity from which a view is learned. Lower also learns whoever stands in front."""
SAME = 0.45
"""The overlap from which two boxes are of one person."""
MERGED = 0.4
"""The overlap with someone who was not found from which a box may hold them too."""
BACK = 5.0
"""The log odds of appearance that give a newcomer the number of someone who left."""
MAX_TRACKS, REMEMBERED = 100, 20


class Prediction(NamedTuple):
    """Where the patch tracker has carried a track's box."""

    track: Track
    body: Box
    unbroken: bool
    """The patch has not let go since the track was last identified."""


class Linker:
    def __init__(self, embedder: Embedder, first_id: int = 1) -> None:
        self.tracks: list[Track] = []
        self._gone: deque[Track] = deque(maxlen=REMEMBERED)
        self.shift = Shift()
        """The camera's motion from the pass before to the latest."""
        self.bounds, self.time_s = Box(0, 0, 0, 0), -math.inf
        self._embedder, self._ids, self._scene = embedder, itertools.count(first_id), SceneState()

    def advance(self, frame: Frame, scene: SceneState) -> None:
        """Carries everyone on to this frame."""
        bounds, dt_s = Box(0, 0, frame.width, frame.height), frame.time_s - self.time_s
        is_cut = bounds != self.bounds or dt_s < 0 or scene.cuts != self._scene.cuts
        ended = [each for each in self.tracks if is_cut or frame.time_s - each.seen_s >= KEPT_S]
        self._gone.extend(each for each in ended if each.id and each.views)
        self.tracks = [each for each in self.tracks if each not in ended]
        self.shift = shift = scene.since(self._scene, frame.width, frame.height)
        for track in self.tracks:
            track.predict(shift, dt_s)
        self.time_s, self.bounds, self._scene = frame.time_s, bounds, scene

    def place_odds(self, sightings: Sequence[Sighting], prediction: Prediction | None) -> Matrix:
        """A row for each track: by its own course, or by where the patch has carried it."""
        boxes, variances = [t.body for t in self.tracks], [t.variance for t in self.tracks]
        if not (prediction and prediction.track in self.tracks):
            return place_odds(boxes, variances, sightings)
        track, body, unbroken = prediction
        odds = place_odds([*boxes, body], [*variances, 2 * NOISE**2], sightings)
        row, by_patch = self.tracks.index(track), odds[-1] - PATCH_DOUBT + BROKEN * (not unbroken)
        if sightings and sightings[-1].predicted:
            standing = math.hypot(*track.velocity) < STANDING * track.size
            is_stale = self.time_s - track.detected_s > UNDETECTED_S and not sightings[-1].face
            own = max(odds[row, -1] - UNDETECTED, CARRIED if unbroken else PREDICTED)
            odds[:, -1], by_patch[-1] = -np.inf, -np.inf if standing and is_stale else own
        odds[row] = np.maximum(odds[row], by_patch)
        return odds[:-1]

    def link(
        self,
        sightings: Sequence[Sighting],
        windows: Sequence[Box],
        prediction: Prediction | None = None,
    ) -> None:
        """A predicted sighting comes last."""
        before, held = self.tracks, prediction.track if prediction and prediction.unbroken else None
        broken = np.array([t.misses > 0 and t is not held for t in before], bool)[:, None]
        places = self.place_odds(sightings, prediction)
        likeness = self._appearance_odds(before, sightings)
        places += np.log([each.score for each in sightings]) + np.where(broken, BROKEN, UNBROKEN)
        owners = self._continue(sightings, chances(places + likeness), windows)
        linked, born = [each.body for each in owners], []
        for each in sightings:
            is_apart = sum(map(each.body.overlap, linked)) < SAME
            if is_apart and _starts_track(each) and len(self.tracks) < MAX_TRACKS:
                owners[each] = track = Track(each, self.time_s)
                self.tracks.append(track)
                born += [track] * (each.score >= STRONG)
        likely = chances(places + np.minimum(likeness, likeness.clip(0) * LIKENESS * ~broken))
        for track, row in zip(before, likely.tolist(), strict=True):
            fits = zip(sightings, row, strict=True)
            _hand_on(track, {owners[s]: p for s, p in fits if p > 1e-4 and s in owners}, born)
        for track in self.tracks:
            self._learn(track)

    def confirm(self, track: Track) -> None:
        """Someone who comes back gets their old number, if their appearance leaves no doubt."""
        if track.id is None and track.sighting:
            odds = self._appearance_odds(self._gone, [track.sighting])
            if odds.max(initial=0) > BACK:
                track.id = self._gone[odds.argmax()].id
                del self._gone[odds.argmax()]
        track.id = track.id or next(self._ids)

    def people(self, within_s: float = LISTED_S) -> list[Person]:
        """Those seen within this time, and missed at most once since."""
        return [
            Person(track.id, body, track.head.intersection(self.bounds), track.score)
            for track in self.tracks
            if track.id is not None and track.misses < 2 and self.time_s - track.seen_s <= within_s
            if min((body := track.body.intersection(self.bounds))[2:]) >= 2
        ]

    def _continue(
        self, sightings: Sequence[Sighting], likely: Matrix, windows: Sequence[Box]
    ) -> dict[Sighting, Track]:
        """The likeliest pairs go first. A track that gets no sighting notes a miss."""
        owners: dict[Sighting, Track] = {}
        for i, j in sorted(np.argwhere(likely > LINK).tolist(), key=lambda at: -likely[*at]):
            if sightings[j] not in owners and self.tracks[i] not in owners.values():
                owners[sightings[j]] = self.tracks[i]
        unseen = [each for each in self.tracks if each not in owners.values()]
        known = [each.body for each in unseen if each.id and each.hits > 2]
        for sighting, track in owners.items():
            is_merged = any(sighting.body.overlap(each) > MERGED for each in known)
            sighting.hidden = max(sighting.hidden, 0.6 * is_merged)
            track.correct(sighting, self.time_s)
        for track in unseen:
            track.misses += any(_shows(each, track) for each in windows)
            if track.misses:
                track.hide_behind(owners.values())
        self.tracks = [each for each in self.tracks if each.id or not each.misses]
        return owners

    def _appearance_odds(self, tracks: Sequence[Track], sightings: Sequence[Sighting]) -> Matrix:
        """By the likest of a track's recent views; 0 where either has not been described."""
        odds = np.zeros((len(tracks), len(sightings)))
        rows = [row for row, each in enumerate(tracks) if each.views]
        views = np.array([view for each in tracks for view in each.views])
        starts = np.cumsum([0, *(len(tracks[row].views) for row in rows[:-1])])
        for column, each in enumerate(sightings):
            if rows and (vector := each.vectors.get(self._embedder.name)) is not None:
                odds[rows, column] = np.maximum.reduceat(
                    self._embedder.log_odds(views, vector), starts
                )
        return odds.clip(UNLIKE, ALIKE)

    def _learn(self, track: Track) -> None:
        if not (sighting := track.sighting) or sighting.predicted:
            return
        if sighting.score >= (STRONG if track.hits > 1 else (1 + STRONG) / 2):
            self.confirm(track)
        if (vector := sighting.vectors.get(self._embedder.name)) is not None:
            track.described_s = self.time_s
            if sighting.clarity > CLEAR or not track.views:
                track.views.append(vector)


def _hand_on(track: Track, successors: dict[Track, float], born: Sequence[Track]) -> None:
    """An unseen track keeps what no sighting takes. A box that splits may have held two people."""
    if not track.sighting:
        successors[track] = 1 - sum(successors.values())
    elif parted := [each for each in born if each.body.overlap(track.body) > TOUCH]:
        successors = {each: chance * (1 - SPLIT) for each, chance in successors.items()}
        successors |= {each: successors.get(each, 0) + SPLIT / len(parted) for each in parted}
    track.successors = successors


def _starts_track(sighting: Sighting) -> bool:
    return (
        not sighting.predicted
        and sighting.hidden < 1
        and (sighting.score >= STRONG or bool(sighting.vectors))
    )


def _shows(window: Box, track: Track) -> bool:
    """Whether a pass over this window should have found them."""
    large = track.body.h > LEAST_SHARE * window.h
    return large and track.body.share_inside(window) > 0.6
