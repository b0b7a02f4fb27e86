"""One pass over a frame: detect, describe those who matter most, and link."""

import itertools
import math
from collections.abc import Mapping, Sequence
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
from edgetrack.people.tracks.matching import chances
from edgetrack.people.tracks.track import Track

POSSIBLE, WATCHED = 0.02, 10.0
"""The chance from which a sighting may be of a watched person, and what certainty counts against a
clear view of a newcomer. A lower chance costs more in a crowd, and finds someone who swerved."""
STALE_S = 2.0
"""How old anyone else's latest view may get. Shorter costs more."""
COVERED = 0.45
"""The overlap from which a detection stands for the patch tracker's prediction."""


class Focus(NamedTuple):
    """What a pass spends its time on."""

    described: int
    """The most people who are described: first any who may be `watched`, then the unknown."""
    heads: int = 0
    """How many heads are measured, whether or not their people are described."""
    watched: Mapping[Track, float] = {}
    """The chance of each track that it is of someone chosen or wanted."""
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

        places = chances(self.linker.place_odds(sightings, prediction)).T.tolist()
        urgencies = {
            each: self._urgency(each, dict(zip(self.linker.tracks, fits, strict=True)), focus)
            for each, fits in zip(sightings, places, strict=True)
        }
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

    def _urgency(self, sighting: Sighting, fits: dict[Track, float], focus: Focus) -> float:
        """Above 0 for someone worth describing. `fits` is the chance that each track has them."""
        if sighting.predicted:
            return math.inf
        chance = sum(focus.watched.get(track, 0) * fit for track, fit in fits.items())
        likeliest, age_s = max(fits, key=fits.__getitem__, default=None), STALE_S
        if likeliest and fits[likeliest] > 0.5:
            age_s = min(self.linker.time_s - likeliest.described_s, STALE_S)
        is_due = focus.searching or (age_s >= STALE_S and sighting.score >= STRONG)
        news = is_due * sighting.clarity**2 * age_s / STALE_S
        news *= 2 if sighting.window in focus.close else 1
        return news + (WATCHED * chance if chance > POSSIBLE else 0.0)
