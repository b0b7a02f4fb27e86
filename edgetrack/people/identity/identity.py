"""Which track is one chosen person. Each track has a sum of log odds: place, body and face."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from edgetrack.control.curves import mix, ramp
from edgetrack.people.anatomy import upper_body
from edgetrack.people.embedders.base import Gallery, vector_of
from edgetrack.people.embedders.clothes import ClothesEmbedder, bands_shown
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.packing import packed, unpacked
from edgetrack.people.picture import Picture
from edgetrack.people.sight import Sight
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.linker import CLEAR
from edgetrack.people.tracks.track import Track

TAKE, KEEP = 1.5, 0.0
"""The sums from which a track becomes the person, and stays them. Higher takes fewer strangers, and
finds fewer people who have changed."""
MARGIN = 2.0
"""How far a track must be ahead of all others to be taken. Of two who look alike, neither is."""
HELD = 5.0
"""The most that an unbroken track counts: for the person's own, and against one that was seen
beside them. More bears a change of light, and is slower to undo a swap."""
ALONE, CROWDING, CROWD = 0.6, 1.4, 25
"""A newcomer's log odds in an empty room, and what each e-fold of people takes off, up to so many.
Higher finds more who come back turned round, and takes more strangers."""
UNLIKE, ALIKE, ANOTHER = -3.0, 8.0, -8.0
"""The bounds of one view's log odds: for not looking like the person, who may have changed; for
looking like them; and for looking like someone else who is known."""
OTHER_COLOURS = -5.0
"""The clothes' log odds below which they count against the body's. Higher also turns away the
same person in another light."""
FIRST_GAIN, GAIN = 0.6, 0.5
"""How far a view moves its track's log odds. Views of one track are not independent, so they are
averaged and not added. More decides sooner, and on a single glimpse."""
RECOVERY = 0.3
"""The share of a good look's log odds by which the person's track regains its place after doubt."""
HIDING_S = 1.5
"""For this long someone unseen is more likely hidden than elsewhere. Shorter finds them sooner
after a cut, and jumps to a look-alike."""
PROOF = 8.0
"""Log odds times seconds that a newly taken track must gather by its look before it is learned from
and rules others out. Less settles sooner, also on a stranger."""
CONTINUES = (-1.0, 1.0)
BREAK_S = 0.4
FACE_EVERY_S = 1.0
"""How often the held person's face is described. Shorter costs more."""
UPPER_EVERY = 12
"""Every so many lessons the upper body is learned by itself, as a close-up or a lectern would show
it. More often costs more."""
APART = 0.15
"""The most that a box may overlap the person's to be surely of someone else."""
VIEWS, OTHER_VIEWS = 24, 48


@dataclass(slots=True)
class _Evidence:
    place: float
    looks: dict[str, float] = field(default_factory=dict)
    """By the embedder's name."""
    views: int = 0
    beside: bool = False
    """It was seen beside the person, so it is someone else."""
    faced_s: float = -math.inf

    @property
    def look(self) -> float:
        return sum(self.looks.values())


class Identity:
    """A selected, saved or handed-over person, or a member of a group."""

    def __init__(self, sight: Sight, appearance: Appearance | None = None) -> None:
        self.track: Track | None = None
        """The one on which they were last identified."""
        self.seen = False
        """Whether the latest pass identified them."""
        self.likeliest: Track | None = None
        """The best guess of the latest pass, even if it was not good enough."""
        self.seen_s = self.taken_s = -math.inf
        self._body, self._face, self._proof = sight.body, sight.face, 0.0
        self._lessons = 0
        embedders = {e.name: e for e in (ClothesEmbedder(), sight.body, sight.face) if e}
        self._own = {name: Gallery(each, VIEWS) for name, each in embedders.items()}
        self._others = {name: Gallery(each, OTHER_VIEWS) for name, each in embedders.items()}
        for name, vectors in (unpacked(appearance) if appearance else {}).items():
            if name in self._own:
                self._own[name].vectors = vectors
        self._evidence: dict[Track, _Evidence] = {}

    @property
    def is_known(self) -> bool:
        return any(self._own.values())

    @property
    def is_settled(self) -> bool:
        return self.seen and self._proof >= PROOF

    @property
    def suspect(self) -> Track | None:
        """Someone else who looks enough like them to be worth a closer look."""
        promise = {
            track: each.look / each.views
            for track, each in self._evidence.items()
            if each.views and each.look > 0 and not each.beside and not track.misses
            if not (track is self.track and self.seen)
        }
        return None if self.is_settled else max(promise, key=promise.__getitem__, default=None)

    def appearance(self) -> Appearance | None:
        return packed({name: each.vectors for name, each in self._own.items()})

    def choose(self, track: Track, picture: Picture) -> None:
        """An operator's word that this track is the person."""
        self.track, self.seen, self.seen_s = track, True, track.seen_s
        self._evidence[track], self._proof = _Evidence(HELD), PROOF
        if track.sighting:
            self.learn(picture, track.sighting)

    def learn(self, picture: Picture, sighting: Sighting) -> None:
        for name, gallery in self._own.items():
            wanted = gallery.embedder is not self._face or name in sighting.vectors or not gallery
            if wanted and (vector := vector_of(gallery.embedder, picture, sighting)) is not None:
                gallery.add(vector)
        self._lessons += 1
        upper = upper_body(sighting.body, sighting.head) if sighting.head else None
        if upper and self._lessons % UPPER_EVERY == 1 and self._body.name != ClothesEmbedder.name:
            vector = self._body.describe(picture, Sighting(upper, 1.0, sighting.window))
            if vector is not None:
                self._own[self._body.name].add(vector)

    def update(
        self,
        tracks: Sequence[Track],
        picture: Picture,
        time_s: float,
        may_take: Callable[[Track], bool] = lambda _: True,
        expected: Mapping[Track, float] | None = None,
    ) -> None:
        """Call after each pass. `expected` has the log odds of some tracks by their place alone."""
        if not self.is_known:
            return
        crowd = sum(t.id is not None and t.misses < 3 and t is not self.track for t in tracks)
        newcomer = ALONE - CROWDING * math.log(min(max(crowd, 1), CROWD))
        self._evidence = {t: self._evidence.get(t) or _Evidence(newcomer) for t in tracks}
        is_held, sums = self.seen and self.track is not None and self.track.sighting, {}
        for track, evidence in self._evidence.items():
            if sighting := track.sighting:
                # What is known of a track holds only as surely as this sighting continues it.
                most = mix(newcomer, track.continuity, ramp(track.continuity, *CONTINUES))
                least = min(-track.continuity, newcomer)
                evidence.place = min(max(evidence.place, least), most)
                if track.continuity < 0 or track.resumed:
                    evidence.looks, evidence.views = {}, 0
                evidence.beside &= track.continuity > 0
                is_free = not (evidence.beside or is_held)
                if expected and track in expected and is_free:
                    evidence.place = max(evidence.place, expected[track])
                self._weigh(evidence, picture, sighting, time_s)
                if track is self.track or may_take(track):
                    sums[track] = evidence.place + evidence.look
        self.likeliest = max(
            (t for t in sums if sums[t] > KEEP), key=sums.__getitem__, default=None
        )
        found, missed = self._decide(sums, time_s), not self.seen
        waited_s, self.seen = time_s - self.seen_s, found is not None
        is_back = waited_s > BREAK_S and missed
        if found and found.sighting:
            evidence = self._evidence[found]
            evidence.beside = False
            if is_back or found is not self.track or max(evidence.place, sums[found]) < TAKE:
                self._proof, self.taken_s = 0.0, time_s
            self.track, self.seen_s = found, time_s
            self._proof += min(waited_s, 0.3) * max(sums[found] - TAKE, 0)
            most = HELD if self.is_settled else max(evidence.place, newcomer + TAKE)
            evidence.place = min(evidence.place + RECOVERY * max(evidence.look, 0), most)
            if self.is_settled and sums[found] > TAKE and not found.sighting.predicted:
                self._learn_from_pass(found.sighting, picture)

    def _weigh(
        self, evidence: _Evidence, picture: Picture, sighting: Sighting, time_s: float
    ) -> None:
        if self._body.name not in sighting.vectors:
            return
        # Someone who was saved by a box with another network is known by their clothes alone.
        names = [self._body.name if self._own[self._body.name] else ClothesEmbedder.name]
        fresh = evidence.place > TAKE and time_s - evidence.faced_s < FACE_EVERY_S
        if self._face and sighting.face and evidence.place > -HELD / 2 - 2 and not fresh:
            names.append(self._face.name)
            evidence.faced_s = time_s
        evidence.views += 1
        for name in names:
            own, others = self._own[name], self._others[name]
            if own and (vector := vector_of(own.embedder, picture, sighting)) is not None:
                odds = own.log_odds(vector)
                if name == self._body.name and odds > UNLIKE and evidence.place < HELD - 1:
                    odds += self._colour_veto(picture, sighting)
                odds = max(odds, UNLIKE)
                odds -= float(np.logaddexp(0, others.log_odds(vector))) if others else 0.0
                before, gain = evidence.looks.get(name), GAIN
                before, gain = (0.0, FIRST_GAIN) if before is None else (before, gain)
                evidence.looks[name] = before + gain * (min(max(odds, ANOTHER), ALIKE) - before)

    def _colour_veto(self, picture: Picture, sighting: Sighting) -> float:
        """The body's network hardly minds colour, which is how it bears any light."""
        own = self._own[ClothesEmbedder.name]
        if self._body.name == ClothesEmbedder.name or not own or picture.grey:
            return 0.0
        vector = vector_of(own.embedder, picture, sighting)
        if vector is None or bands_shown(vector) < 2:  # a chest alone is mostly hands and a tie
            return 0.0
        return min(own.log_odds(vector) - OTHER_COLOURS, 0.0)

    def _decide(self, sums: dict[Track, float], time_s: float) -> Track | None:
        ranked = sorted(sums, key=lambda each: -sums[each])
        if not ranked:
            return None
        best = ranked[0]
        rivals = (
            e for t, e in self._evidence.items() if t is not best and e.views and not t.misses
        )
        is_ahead = all(sums[best] > each.place + each.look + MARGIN for each in rivals)
        is_hidden = self.track in self._evidence and self.track not in sums
        hiding = HELD * max(1 - (time_s - self.seen_s) / HIDING_S, 0) * is_hidden
        if best is not self.track and is_ahead and sums[best] > TAKE + hiding:
            return best
        if self._proof < PROOF and not (best is self.track and is_ahead):
            return None
        bar = KEEP if self.seen else TAKE
        return self.track if self.track in sums and sums[self.track] > bar else None

    def _learn_from_pass(self, own: Sighting, picture: Picture) -> None:
        """The person's look, and that everyone who is seen beside them is someone else."""
        if own.clarity > CLEAR and self._body.name in own.vectors:
            self.learn(picture, own)
        for track, evidence in self._evidence.items():
            if (other := track.sighting) and other.body.overlap(own.body) < APART:
                evidence.place, evidence.beside = -HELD, True
                for name, vector in other.vectors.items() if other.clarity > CLEAR else ():
                    self._others[name].add(vector)
