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
from edgetrack.people.tracks.track import Track

KEPT_S = 4.0
"""How long a track waits for its person. Longer bridges longer occlusions, on a staler guess."""
LISTED_S = 2.5
"""How long someone stays listed whom no pass has covered."""
UNLIKE, ALIKE = -3.5, 9.0
"""The most that a look says against a link, and for it. More against ends a track at a change of
light; more for lets it jump to a look-alike."""
UNDETECTED, PREDICTED, CARRIED = 4.0, -2.0, 0.0
"""What a sighting that no detector found loses for its place, and the least that it has: after a
break in the patch, and without one. Lower asks more of its look."""
STANDING, UNDETECTED_S = 0.15, 1.5
"""Slower than this, in sizes a second, and faceless, such a sighting counts for only this long.
Longer bears a blind detector, and stays on a lectern."""
RELINK = 2.5
"""The log odds that continue a track after a miss. Lower bends it towards a stranger."""
BROKEN = 2.0
"""What a place loses after a break, in which someone else may have come to it."""
DOUBTFUL = 2.0
"""A link that beats a rival by less than this says nothing of who they are."""
CLEAR = 0.45
"""The clarity from which a view is learned. Lower also learns whoever stands in front."""
SAME = 0.45
"""The overlap from which two boxes are of one person."""
MERGED = 0.4
"""The overlap with someone who was not found from which a box may hold them too."""
BACK = 5.0
"""The log odds of a look that give a newcomer the number of someone who left."""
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
        self.shift, self.step_s = Shift(), 0.0
        """The camera's motion, and the time, from the pass before to the latest."""
        self.bounds, self.time_s, self.cut_s = Box(0, 0, 0, 0), -math.inf, -math.inf
        self._embedder, self._ids, self._scene = embedder, itertools.count(first_id), SceneState()

    def advance(self, frame: Frame, scene: SceneState) -> None:
        """Carries everyone on to this frame."""
        bounds, dt_s = Box(0, 0, frame.width, frame.height), frame.time_s - self.time_s
        if bounds != self.bounds or dt_s < 0 or scene.cuts != self._scene.cuts:
            self.cut_s = frame.time_s
        kept_s = KEPT_S if frame.time_s != self.cut_s else -math.inf
        ended = [each for each in self.tracks if frame.time_s - each.seen_s >= kept_s]
        self._gone.extend(each for each in ended if each.id and each.views)
        self.tracks = [each for each in self.tracks if each not in ended]
        self.shift = shift = scene.since(self._scene, frame.width, frame.height)
        for track in self.tracks:
            track.predict(shift, dt_s)
        self.step_s = min(max(dt_s, 0.0), KEPT_S)
        self.time_s, self.bounds, self._scene = frame.time_s, bounds, scene

    def place_odds(self, track: Track, sighting: Sighting, prediction: Prediction | None) -> float:
        own = prediction is not None and prediction.track is track
        if sighting.predicted:
            standing = math.hypot(*track.velocity) < STANDING * track.size and not sighting.face
            if standing and self.time_s - track.detected_s > UNDETECTED_S:
                return -math.inf
            least = CARRIED if prediction and prediction.unbroken else PREDICTED
            return max(track.place_odds(sighting) - UNDETECTED, least) if own else -math.inf
        if not (own or track.reach.intersection(sighting.body).area):
            return -math.inf  # saves the sums in a crowd
        return track.best_place_odds(sighting, prediction.body if prediction and own else None)

    def link(
        self,
        sightings: Sequence[Sighting],
        windows: Sequence[Box],
        prediction: Prediction | None = None,
    ) -> None:
        """The likeliest pairs go first."""
        pairs = []
        for track, sighting in itertools.product(self.tracks, sightings):
            if (place := self.place_odds(track, sighting, prediction)) > -ALIKE:
                odds = place + self._look_odds(track, sighting) + math.log(sighting.score)
                pairs.append((odds, place, track, sighting))
        held = prediction.track if prediction and prediction.unbroken else None
        pairs = [p for p in pairs if p[0] > (RELINK if p[2].misses and p[2] is not held else 0)]
        pairs.sort(key=lambda each: -each[0])
        links: dict[Track, tuple[float, float, Sighting]] = {}
        free = set(sightings)
        for odds, place, track, sighting in pairs:
            if track not in links and sighting in free:
                links[track] = odds, place, sighting
                free.remove(sighting)
        for track, (odds, place, sighting) in links.items():
            rivals = (o for o, _, t, s in pairs if s is sighting and t not in links and t.id)
            doubtful = odds - max(rivals, default=-math.inf) < DOUBTFUL
            unseen = (t for t in self.tracks if t.id and t not in links and t.hits > 2)
            merged = any(each.body.overlap(sighting.body) > MERGED for each in unseen)
            sighting.hidden = max(sighting.hidden, 0.6 * (doubtful or merged))
            if prediction and prediction.track is track:
                # A patch that was found again says where to look, and not whose the place is.
                carried = prediction.body if prediction.unbroken else None
                place = track.best_place_odds(sighting, carried)
            place -= BROKEN * (track.misses > 1 and track is not held)
            track.continuity = min(place, 0.0) if doubtful else place
            track.correct(sighting, self.time_s)
        for track in self.tracks:
            track.misses += track not in links and any(_shows(each, track) for each in windows)
        for track in self.tracks:
            if track.misses:
                track.hide_behind(links)
        self.tracks = [each for each in self.tracks if each.id or not each.misses]
        taken = [sighting.body for _, _, sighting in links.values()]
        for sighting in sightings:
            apart = sum(sighting.body.overlap(each) for each in taken) < SAME
            if apart and _starts_track(sighting) and len(self.tracks) < MAX_TRACKS:
                self.tracks.append(Track(sighting, self.time_s))
        for track in self.tracks:
            self._learn(track)

    def confirm(self, track: Track) -> None:
        """Someone who comes back gets their old number, if their look leaves no doubt."""
        if track.id is None and track.sighting:
            odds = {each: self._look_odds(each, track.sighting) for each in self._gone}
            before = max(odds, key=odds.__getitem__, default=None)
            if before and odds[before] > BACK:
                self._gone.remove(before)
                track.id = before.id
        track.id = track.id or next(self._ids)

    def people(self, within_s: float = LISTED_S) -> list[Person]:
        """Those seen within this time, and missed at most once since."""
        return [
            Person(track.id, body, track.head.intersection(self.bounds), track.score)
            for track in self.tracks
            if track.id is not None and track.misses < 2 and self.time_s - track.seen_s <= within_s
            if min((body := track.body.intersection(self.bounds))[2:]) >= 2
        ]

    def _look_odds(self, track: Track, sighting: Sighting) -> float:
        vector = sighting.vectors.get(self._embedder.name)
        if vector is None or not track.views:
            return 0.0
        odds = float(self._embedder.log_odds(np.array(track.views), vector).max())
        return min(max(odds, UNLIKE), ALIKE)

    def _learn(self, track: Track) -> None:
        if not (sighting := track.sighting) or sighting.predicted:
            return
        if sighting.score >= (STRONG if track.hits > 1 else (1 + STRONG) / 2):
            self.confirm(track)
        if (vector := sighting.vectors.get(self._embedder.name)) is not None:
            track.described_s = self.time_s
            if sighting.clarity > CLEAR or not track.views:
                track.views.append(vector)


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
