"""The people finder's side of one selection: ties it to a person, and says where they are."""

import itertools
import math
from collections.abc import Callable

from edgetrack.core.geometry import Box
from edgetrack.core.target import Identification, Observation, State
from edgetrack.people.anatomy import body_under, fit
from edgetrack.people.detection import windows
from edgetrack.people.detection.base import STRONG
from edgetrack.people.embedders.base import vector_of
from edgetrack.people.finder import Finder
from edgetrack.people.identity.identity import Identity
from edgetrack.people.picture import Picture
from edgetrack.people.schedule import CALM, NEARBY, THING, Effort
from edgetrack.people.sight import SURE_FACE
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.linker import Prediction
from edgetrack.people.tracks.track import Track

FITS = 0.4
"""The fit from which a box is on a person. Lower takes a thing in their hands for them."""
BIND_S, EARLY_PROOF, LATE_PROOF = 2.0, 0.25, 1.2
"""By how much the scores of detections in a row must exceed a half, added up, to make the selection
a person: for this long, and later. Less takes an object for one."""
SHAPED = 0.25
"""What is added to those scores for a selection that has the shape of someone standing."""
SLENDER = 1.7
"""Height over width from which a box is no head."""
ELBOW_ROOM = 4.0
"""The width, in the target's own, of the space that must be empty for a lower rate of passes."""


class SelectedPerson:
    """Boxes are in pixels, but for those of observations and identifications."""

    def __init__(self, finder: Finder, identity: Identity, target_id: int, time_s: float) -> None:
        self.id, self.identity = target_id, identity
        self._finder, self._began_s = finder, time_s
        self._course: Track | None = None
        """The track on which they were last identified. Once it has ended, it stays in place."""
        self._last_seen = Box(0, 0, 0, 0)
        self._turns, self._proof = itertools.count(), 0.0

    def prediction(self, observation: Observation, bounds: Box) -> Prediction | None:
        track = self.identity.track
        if not (track and observation.body):
            return None
        unbroken = observation.unbroken_s >= observation.time_s - self.identity.seen_s
        return Prediction(track, observation.body.scaled(bounds.w, bounds.h), unbroken)

    def windows(self, observation: Observation, bounds: Box) -> list[Box]:
        """Close round wherever the target may be: one place a pass, each in its turn."""
        course, turn = self._course, next(self._turns)
        if course is None and observation.box and observation.state is State.TRACKING:
            box = observation.box.scaled(bounds.w, bounds.h)
            # A squat box may be a head, with a body below it.
            places = [box] if box.h > SLENDER * box.w else [body_under(box), box]
        elif (predicted := self.prediction(observation, bounds)) and self.identity.seen:
            parted = course and course.body.overlap(predicted.body) < FITS / 2
            places = [predicted.body]
            if course and parted:
                return [windows.around(bounds, each) for each in (course.body, predicted.body)]
        else:
            places = []
            if course and self._is_coasting and course.body.share_inside(bounds) > 0.5:
                spread = min(math.sqrt(course.variance) * course.size, 0.3 * course.body.h)
                places.append(
                    course.body._replace(y=course.body.y - spread / 2, h=course.body.h + spread)
                )
            elif course:
                places.append(self._last_seen)
            if predicted and all(predicted.body.overlap(each) < FITS for each in places):
                places.append(predicted.body)
        places = [each for each in places if each.intersection(bounds).area]
        places = [places[turn % len(places)]] if places else []
        suspect = self.identity.suspect
        if suspect and all(suspect.body.overlap(each) < FITS / 2 for each in places):
            places.append(suspect.body)
        return [windows.around(bounds, each) for each in places]

    def drawn(
        self, picture: Picture, observation: Observation, found: list[Sighting]
    ) -> Sighting | None:
        """Whoever the selection is on, until it has been tied to someone."""
        if self.identity.track or not observation.box or observation.state is not State.TRACKING:
            return None
        box = observation.box.scaled(picture.width, picture.height).intersection(picture.bounds)
        under = [each for each in found if box.overlap(each.body)]
        fits = {s: fit(box, s.body, self._finder.sight.find_head(picture, s)) for s in under}
        best = max(fits, key=lambda each: fits[each] * math.sqrt(each.score), default=None)
        early = observation.time_s - self._began_s <= BIND_S
        if best is None or fits[best] <= FITS:
            self._proof = 0.0
            return None
        score = (
            1.0
            if best.face and best.face.score > SURE_FACE
            else best.score + SHAPED * (box.h > 2 * box.w)
        )
        self._proof = max(self._proof + score - STRONG, 0.0)
        if self._proof < (EARLY_PROOF if early else LATE_PROOF):
            return None
        is_whole = (
            box.h > max(SLENDER * box.w, 0.75 * best.body.h) and box.overlap(best.body) > FITS
        )
        if early and is_whole:
            best.body = box  # it is surer than the detector's, which may hold two people, or half
            best.head = None
            self._finder.sight.find_head(picture, best)
        best.score, best.hidden = max(best.score, STRONG), min(best.hidden, 0.9)
        vector_of(self._finder.sight.body, picture, best)
        return best

    def update(
        self,
        picture: Picture,
        drawn: Sighting | None,
        may_take: Callable[[Track], bool],
    ) -> None:
        linker, identity = self._finder.linker, self.identity
        track = next((each for each in linker.tracks if drawn and each.sighting is drawn), None)
        if track and not identity.is_known:
            identity.choose(track, picture)
        else:
            identity.update(linker.tracks, picture, linker.time_s, may_take, track)
        if identity.seen and identity.track:
            linker.confirm(identity.track)
            self._course, self._last_seen = identity.track, identity.track.body

    def advance(self) -> None:
        """After the linker has."""
        linker = self._finder.linker
        if self._course:
            if not self._is_coasting:
                self._course.predict(linker.shift, 0.0)
            self._last_seen = linker.shift.moved(self._last_seen)

    @property
    def _is_coasting(self) -> bool:
        return self._course in self._finder.linker.tracks

    def enough(self) -> Effort | None:
        """The lower rate of passes that will do, if one will."""
        linker, track = self._finder.linker, self.identity.track
        if not self.identity.is_known:
            return THING if linker.time_s - self._began_s > BIND_S and not self._proof else None
        if not self.identity.is_settled:
            return NEARBY if self.identity.seen else None
        if not (track and track.sighting) or track.sighting.predicted:
            return None
        near = Box.around(*track.body.centre, ELBOW_ROOM * track.body.w, track.body.h)
        others = (each for each in linker.tracks if each is not track and not each.misses)
        return None if any(near.overlap(each.body) for each in others) else CALM

    def identification(self) -> Identification | None:
        linker, identity = self._finder.linker, self.identity
        if not identity.is_known:
            return None
        track = self._course if identity.seen else identity.likeliest or self._course
        own = identity.track if identity.seen else identity.likeliest
        sighting = own.sighting if own else None
        return Identification(
            self.id,
            linker.time_s,
            identity.seen,
            body=track.body if track else linker.bounds,
            head=track.head if track else linker.bounds,
            velocity=track.velocity if track and track in linker.tracks else (0.0, 0.0),
            others=tuple(t.body for t in linker.tracks if t.id and not t.misses and t is not own),
            faced=bool(sighting and sighting.face),
            facing=track.facing if track else 0.0,
            clarity=sighting.clarity * (1 if identity.is_settled else 0.5) if sighting else 0.0,
        ).scaled(1 / linker.bounds.w, 1 / linker.bounds.h)
