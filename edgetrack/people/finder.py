"""One pass over a frame: detect, describe those who matter most, and link."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from edgetrack.core.geometry import Box
from edgetrack.people.anatomy import WHOLE
from edgetrack.people.detection.base import STRONG
from edgetrack.people.detection.windows import around
from edgetrack.people.embedders.base import vector_of
from edgetrack.people.picture import Picture
from edgetrack.people.sight import Sight, hidden_share
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.linker import Linker, Prediction
from edgetrack.people.tracks.track import Track

NEAR = -4.0
"""The place odds from which a sighting may be of a watched track, and is always described. Lower
costs more in a crowd, and finds someone who has swerved."""
STALE_S = 2.0
"""How old anyone else's latest view may get. Shorter costs more."""
COVERED = 0.6
"""The overlap from which a detection stands for the patch tracker's prediction."""


class Focus(NamedTuple):
    """What a pass spends its time on."""

    described: int
    """The most people who are described: first any who may be `watched`, then the unknown."""
    heads: int = 0
    """How many heads are measured, whether or not their people are described."""
    watched: Sequence[Track] = ()
    prediction: Prediction | None = None
    close: Sequence[Box] = ()
    """The windows that are round one person. Whoever is in them goes before other newcomers."""
    searching: bool = False
    """Someone is missing, so weak boxes are worth describing too."""


class Finder:
    def __init__(self, sight: Sight, first_id: int = 1) -> None:
        self.sight, self.linker = sight, Linker(sight.body, first_id)
        self._leads: list[Box] = []
        self._turns = itertools.count()

    def link(
        self, picture: Picture, sightings: list[Sighting], windows: Sequence[Box], focus: Focus
    ) -> None:
        if prediction := focus.prediction:
            body = prediction.body.intersection(picture.bounds)
            shows = body.area > 0.3 * prediction.body.area and min(body.w, body.h) >= 2
            shows = shows and prediction.track in self.linker.tracks
            if shows and all(body.overlap(each.body) < COVERED for each in sightings):
                hidden = hidden_share(body, sightings)
                sightings = [*sightings, Sighting(body, 1.0, picture.bounds, hidden, True)]

        urgencies = {each: self._urgency(each, focus) for each in sightings}
        for rank, each in enumerate(sorted(sightings, key=lambda each: -urgencies[each])):
            described = rank < focus.described and urgencies[each] > 0
            if (described or rank < focus.heads) and each.hidden < 1:
                self.sight.find_head(picture, each)
            if described:
                vector_of(self.sight.body, picture, each)
        self.linker.link(sightings, windows, prediction)
        known = [each.body for each in self.linker.tracks if each.id and not each.misses]
        self._leads = [
            each.body._replace(h=max(each.body.h, WHOLE * each.body.w * each.cuts[3]))
            for each in sightings
            if each.window not in focus.close
            and all(each.body.share_inside(body) < 0.5 for body in known)
        ]

    def follow_up(self) -> list[Box]:
        """A close window round a box that was too weak or too cut off to list anyone, if any."""
        leads, self._leads = self._leads, []
        turn = next(self._turns)
        return [around(self.linker.bounds, leads[turn % len(leads)])] if leads else []

    def _urgency(self, sighting: Sighting, focus: Focus) -> float:
        """Above 0 for someone worth describing."""
        if sighting.predicted:
            return math.inf
        linker = self.linker
        odds = {each: linker.place_odds(each, sighting, focus.prediction) for each in linker.tracks}
        if (near := max((odds.get(each, NEAR) for each in focus.watched), default=NEAR)) > NEAR:
            return 100 + near
        if sighting.hidden >= 1:
            return -math.inf
        likeliest = max(odds, key=odds.__getitem__, default=None)
        if likeliest and odds[likeliest] > 0:
            stale_s = STALE_S / (5 if focus.searching else 1)
            return min(linker.time_s - likeliest.described_s - stale_s, 5.0)
        worth = sighting.score >= STRONG or focus.searching
        return worth * (10 * sighting.score + 5 * (sighting.window in focus.close))
