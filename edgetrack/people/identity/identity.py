"""One chosen person: what they look like, what others look like, and which track they are."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from edgetrack.people.anatomy import upper_body
from edgetrack.people.embedders.base import Gallery, vector_of
from edgetrack.people.embedders.clothes import ClothesEmbedder, bands_shown
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.belief import Belief
from edgetrack.people.identity.packing import packed, unpacked
from edgetrack.people.picture import Picture
from edgetrack.people.sight import Sight
from edgetrack.people.sighting import Sighting, Vector
from edgetrack.people.tracks.linker import CLEAR
from edgetrack.people.tracks.track import Track

TAKE, KEEP, GUESS, SUSPECT = 0.82, 0.5, 0.15, 0.03
"""The chances from which a track becomes the person, stays them, is shown as a guess, and gets a
closer look. Higher takes fewer strangers, and finds fewer people who have changed."""
SETTLED = 0.9
"""The share from which a track is learned from. Less also learns a stranger."""
DRAWN = 12.0
"""The share that a new selection gives its track, against 1 for all that was believed."""
UNLIKE, ALIKE, ANOTHER = -3.0, 8.0, -8.0
"""The bounds of one view's log odds: for not looking like the person, who may have changed; for
looking like them; and for looking like someone else who is known."""
OTHER_COLOURS, COLOUR_WEIGHT = -2.25, 8.0
"""The clothes' log odds below which they count against the body's, and how many times. Higher also
turns away the same person in another light."""
PROOF, AWAY_S = 4.5, 1.0
"""Someone who is found after so long is on trial until their match, times the seconds since,
reaches the proof. More gives a better match time to turn up."""
SLIVER_POWER = 3
"""A view weighs the share of its width that is in the frame, to this power. Less blames someone who
walks out for their last views, which look like nobody; more is slow to judge anyone there."""
LEARN_AFTER_S = 1.0
"""A view counts only once this long has passed with no doubt, so that a box of two people does not
confirm itself. Longer is slower to learn someone who turns."""
FACE_EVERY_S = 1.0
"""How often the person's face is described while there is no doubt. Shorter costs more."""
EXTRA_EVERY = 12
"""Once in so many lessons the clothes, the upper body and the body in grey are learned too, for
another network, a lectern and night mode. More often costs more."""
APART = 0.15
"""The most that a box may overlap the person's to be surely of someone else."""
VIEWS, OTHER_VIEWS = 24, 48

_Lesson = list[tuple[Gallery, Vector]]


class Identity:
    """A selected, saved or handed-over person, or a member of a group."""

    def __init__(self, sight: Sight, appearance: Appearance | None = None) -> None:
        self.track: Track | None = None
        """The one on which they were last identified."""
        self.seen = False
        """Whether the latest pass identified them."""
        self.likeliest: Track | None = None
        """The best guess of the latest pass, even if it was not good enough."""
        self.seen_s = self.taken_s = self._time_s = self._faced_s = -math.inf
        self.belief = Belief()
        self._body, self._face = sight.body, sight.face
        embedders = {e.name: e for e in (ClothesEmbedder(), sight.body, sight.face) if e}
        self._own = {name: Gallery(each, VIEWS) for name, each in embedders.items()}
        self._others = {name: Gallery(each, OTHER_VIEWS) for name, each in embedders.items()}
        for name, vectors in (unpacked(appearance) if appearance else {}).items():
            if name in self._own:
                self._own[name].vectors = vectors
        self._pending: deque[tuple[float, _Lesson]] = deque()
        self._lessons, self._on_trial = 0, False

    @property
    def is_known(self) -> bool:
        return any(self._own.values())

    @property
    def is_settled(self) -> bool:
        return bool(self.seen and self.track and self.belief.evidence[self.track].share > SETTLED)

    @property
    def suspect(self) -> Track | None:
        """Someone else who is worth a closer look."""
        chances = self.belief.chances
        others = (t for t in chances if chances[t] > SUSPECT and t.misses < 2 and t != self.track)
        return max(others, key=chances.__getitem__, default=None)

    def appearance(self) -> Appearance | None:
        return packed({name: each.vectors for name, each in self._own.items()})

    def choose(self, track: Track, picture: Picture) -> None:
        """An operator's word that this track is the person."""
        self.track, self.seen, self.seen_s, self.belief = track, True, track.seen_s, Belief(track)
        if track.sighting:
            self.learn(picture, track.sighting)

    def learn(self, picture: Picture, sighting: Sighting) -> None:
        for gallery, vector in self._lesson(picture, sighting):
            gallery.add(vector)

    def update(
        self,
        tracks: Sequence[Track],
        picture: Picture,
        time_s: float,
        may_take: Callable[[Track], bool] = lambda _: True,
        drawn: Track | None = None,
    ) -> None:
        """Call after each pass. `drawn` is the track that a new selection lies on."""
        if not self.is_known:
            return
        held, belief = self.track if self.seen else None, self.belief
        # A middling match counts for less than its odds, as more views of it are no news.
        match = max(belief.evidence[held].log_odds, 0) ** 2 / ALIKE if held else 0.0
        if match * (time_s - self.taken_s) > PROOF:
            self._on_trial = False
        step_s, self._time_s = min(time_s - self._time_s, 1.0), time_s
        belief.carry(tracks, step_s)
        if drawn:
            belief.evidence[drawn].share += DRAWN
        for each in tracks:
            if each.sighting and self._body.name in each.sighting.vectors:
                odds = self._appearance_odds(picture, each.sighting, belief.evidence[each].share)
                shown = each.body._replace(y=0, h=1).share_inside(picture.bounds)
                proven = each is held and not self._on_trial
                belief.weigh(each, odds, shown**SLIVER_POWER, proven=proven)
        best, chance = belief.decide(lambda each: each is self.track or may_take(each))
        self.likeliest = best if chance > GUESS else None
        self.seen = bool(best and best.sighting and chance > (KEEP if best is held else TAKE))
        if self.seen:
            if time_s - self.seen_s > AWAY_S:
                self.taken_s, self._on_trial = time_s, True
            self.track, self.seen_s = best, time_s
        if not self.is_settled:
            self._pending.clear()
        elif best and best.sighting and not best.sighting.predicted:
            self._learn_from_pass(picture, best.sighting, tracks)

    def _appearance_odds(
        self, picture: Picture, sighting: Sighting, share: float
    ) -> dict[str, float]:
        # Someone who was saved by a box with another network is known by their clothes alone.
        names = [self._body.name if self._own[self._body.name] else ClothesEmbedder.name]
        is_fresh = share > TAKE and self._time_s - self._faced_s < FACE_EVERY_S
        if self._face and sighting.face and share > SUSPECT / 3 and not is_fresh:
            names.append(self._face.name)
            self._faced_s = self._time_s
        found = {}
        for name in names:
            own, others = self._own[name], self._others[name]
            if own and (vector := vector_of(own.embedder, picture, sighting)) is not None:
                odds = own.log_odds(vector)
                if name == self._body.name and odds > 0 and share < SETTLED:
                    odds += self._colour_odds(picture, sighting)
                odds = max(odds, UNLIKE)
                odds -= float(np.logaddexp(0, others.log_odds(vector))) if others else 0.0
                found[name] = min(max(odds, ANOTHER), ALIKE)
        return found

    def _colour_odds(self, picture: Picture, sighting: Sighting) -> float:
        """The body's network minds colour little, which is how it bears any light."""
        own = self._own[ClothesEmbedder.name]
        if self._body.name == ClothesEmbedder.name or not own or picture.is_grey:
            return 0.0
        vector = vector_of(own.embedder, picture, sighting)
        if vector is None or bands_shown(vector) < 2:  # a chest alone is mostly hands and a tie
            return 0.0
        return COLOUR_WEIGHT * min(own.log_odds(vector) - OTHER_COLOURS, 0.0)

    def _learn_from_pass(self, picture: Picture, own: Sighting, tracks: Sequence[Track]) -> None:
        """The person's appearance, and that everyone who is seen beside them is someone else."""
        if own.clarity > CLEAR and self._body.name in own.vectors:
            self._pending.append((self._time_s, self._lesson(picture, own)))
        while self._pending and self._time_s - self._pending[0][0] >= LEARN_AFTER_S:
            for gallery, vector in self._pending.popleft()[1]:
                gallery.add(vector)
        for other in (each.sighting for each in tracks):
            if other and other.clarity > CLEAR and other.body.overlap(own.body) < APART:
                for name, vector in other.vectors.items():
                    self._others[name].add(vector)

    def _lesson(self, picture: Picture, sighting: Sighting) -> _Lesson:
        has_extras, self._lessons = self._lessons % EXTRA_EVERY == 0, self._lessons + 1
        body = self._own[self._body.name]
        views = [
            (each, vector_of(each.embedder, picture, sighting))
            for name, each in self._own.items()
            if each is body or has_extras or name in sighting.vectors or not each
        ]
        if has_extras and self._body.name != ClothesEmbedder.name:
            views.append((body, self._body.describe(picture.in_grey(), sighting)))
            if sighting.head and (upper := upper_body(sighting.body, sighting.head)):
                part = Sighting(upper, 1.0, sighting.window)
                views.append((body, self._body.describe(picture, part)))
        return [(gallery, vector) for gallery, vector in views if vector is not None]
