"""One pass after another: who is there, which is the target, and whom to start on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import WHOLE_FRAME, Box
from edgetrack.core.target import Group, Identification, Observation, Person, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone, kinds_at
from edgetrack.people.detection.stillness import Stillness
from edgetrack.people.embedders.clothes import ClothesEmbedder
from edgetrack.people.finder import Finder, Focus
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.identity import Identity
from edgetrack.people.methods import Lister
from edgetrack.people.picture import Picture
from edgetrack.people.schedule import CLOSE, SEARCH, THING, Schedule
from edgetrack.people.selection.automatic import AutoStart
from edgetrack.people.selection.group import MAX_CHOSEN, GroupMembers
from edgetrack.people.selection.person import SelectedPerson
from edgetrack.people.selection.tap import person_at
from edgetrack.people.sight import Sight
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.track import Track
from edgetrack.settings.people import PeopleSettings

WANTED_S = 0.7
"""A wanted person must be identified for this long, which gives a better match time to be found."""
HEADS = 6
"""Measured in each pass while people are compared. More meets a large audience sooner."""


@dataclass(frozen=True, slots=True)
class Pick:
    """Someone to start following."""

    box: Box
    reason: Literal["auto", "wanted"]
    label: str | None = None


@dataclass(frozen=True, slots=True)
class Survey:
    """The outcome of one pass, in fractions of its frame."""

    people: list[Person]
    identification: Identification | None = None
    pick: Pick | None = None
    group: Group | None = None
    is_object: bool = False
    """The selection has been looked at, and is on nobody."""


class RoomObserver:
    def __init__(
        self,
        settings: PeopleSettings,
        sight: Sight,
        lister: Lister | None = None,
        first_id: int = 1,
    ) -> None:
        """A `lister` stands in for a detector. It is too rough to tell the tracker anything."""
        self.zones: Sequence[Zone] = ()
        self.grouping = False
        self.deserted = False
        """Whether nobody is there, and nothing has moved for a while."""
        self.sight, self.schedule, self.auto = sight, Schedule(), AutoStart(settings)
        self._finder, self._lister = Finder(sight, first_id), lister
        self._members, self._stillness = GroupMembers(), Stillness()
        self._view = View()
        self._target: SelectedPerson | None = None
        self._chosen: dict[int, Identity] = {}
        """By the number of their selection: the target, and in a group those chosen before."""
        self._dropped: dict[int, Identity] = {}
        """The same while nobody is followed, as a restarted tracker comes back to its selection."""
        self._unseen = Identity(Sight(None, ClothesEmbedder()))
        """What the tracker's box holds, for a target whom no detector has found."""
        self._wanted: tuple[Identity, str] | None = None
        self._picked: Identity | None = None

    def want(self, appearance: Appearance, label: str) -> None:
        """Pick this person, once, when they appear. Until then automatic start takes nobody."""
        self._wanted = Identity(self.sight, appearance), label

    def stop_wanting(self) -> None:
        self._wanted = None

    def know(self, target_id: int, appearance: Appearance) -> None:
        """What an earlier observer had learned of this selection."""
        self._chosen[target_id], self._target = Identity(self.sight, appearance), None

    def appearances(self) -> dict[int, Appearance]:
        """Of the target and the rest of the group, by the number of their selection."""
        known = {key: each.appearance() for key, each in self._chosen.items()}
        if self._target and not known[self._target.id]:
            known[self._target.id] = self._unseen.appearance()
        return {key: each for key, each in known.items() if each}

    def body_at(self, frame: Frame, point: tuple[float, float]) -> Box | None:
        """Whoever is under this point, in fractions."""
        found = person_at(self.sight, Picture(frame.image), point)
        return frame.to_fractions(found.body) if found else None

    def add_view(self, frame: Frame, box: Box, target_id: int | None = None) -> None:
        """An operator's word that this box, in fractions of an earlier frame, is the target."""
        picture, key = Picture(frame.image), target_id or (self._target and self._target.id)
        if key and (found := person_at(self.sight, picture, box.centre)):
            self._chosen.setdefault(key, Identity(self.sight)).learn(picture, found)

    def survey(
        self, frame: Frame, view: View | None, observation: Observation, may_start: bool
    ) -> Survey:
        """`may_start` holds back automatic starts only; a wanted person is picked regardless."""
        picture, linker = Picture(frame.image, observation.scene.light), self._finder.linker
        self._view = view or View(aspect=frame.width / frame.height)
        linker.advance(frame, observation.scene)
        target = self._target_of(observation, picture.bounds)
        if target:
            target.advance()
        self._pass(frame, picture, view, observation, target)
        enough = target.enough() if target else None
        searches = self._wanted or len(self._chosen) > 1
        self.schedule.enough = SEARCH if searches else enough
        people = [each.scaled(1 / frame.width, 1 / frame.height) for each in linker.people()]
        group = self._group(frame, observation) if self.grouping and not self._lister else None
        own = target.identity.track if target and target.identity.seen else None
        self.auto.watch(picture, linker.tracks, observation, own, self.zones, self._view)
        pick = self._pick(frame, may_start and not group)
        identification = target.identification() if target and not self._lister else None
        return Survey(
            people, identification, pick, group, is_object=enough is THING and not self._lister
        )

    def _target_of(self, observation: Observation, bounds: Box) -> SelectedPerson | None:
        """Each selection adds its person to a group, and a release ends it."""
        key, chosen = observation.target_id, self._chosen
        if key is None:
            latest = self._target.id if self._target else 0
            self._target, self._chosen = None, {k: each for k, each in chosen.items() if k > latest}
            self._dropped = chosen if latest else self._dropped
            return None
        if self._target is None or self._target.id != key:
            chosen |= self._dropped if key in self._dropped else {}
            self._dropped = {}
            picked, self._picked = self._picked, None
            box = observation.box and observation.box.scaled(bounds.w, bounds.h)
            if picked and picked.track and box and box.overlap(picked.track.body):
                chosen[key] = picked
            identity = chosen.setdefault(key, Identity(self.sight))
            self._target = SelectedPerson(self._finder, identity, key, observation.time_s)
            self._unseen = Identity(Sight(None, ClothesEmbedder()))
        earlier = sorted(k for k in chosen if k < key)[1 - MAX_CHOSEN :] if self.grouping else []
        self._chosen = {k: each for k, each in chosen.items() if k >= key or k in earlier}
        return self._target

    def _pass(
        self,
        frame: Frame,
        picture: Picture,
        view: View | None,
        observation: Observation,
        target: SelectedPerson | None,
    ) -> None:
        finder, linker, bounds = self._finder, self._finder.linker, picture.bounds
        own = target and target.identity.track
        effort = self.schedule.effort(observation)
        windows = self.schedule.begin(observation, bounds, own.body.h if own else None)
        empty = not (linker.tracks or observation.state is State.TRACKING)
        idle = empty and not self._stillness.needs_pass(frame)
        self.deserted = empty and self._stillness.is_still(frame.time_s)
        close = target.windows(observation, bounds) if target else []
        close += finder.follow_up() if effort is not CLOSE else []
        if idle:
            windows, found = [], []
        elif self._lister:
            listed = self._lister.find(frame, view)
            found = [
                Sighting(each.body, each.confidence, bounds, head=each.head) for each in listed
            ]
            windows = [bounds]
        else:
            windows = [*close, *windows]
            found = self.sight.detect(picture, windows)
        compares = self.auto.settings.auto_start == "presenter" or self.grouping or not target
        heads = HEADS if compares else 0
        drawn = target.drawn(picture, observation, found) if target else None
        identities = [*self._chosen.values(), *([self._wanted[0]] if self._wanted else ())]
        watched = sum((Counter(each.belief.chances) for each in identities), Counter[Track]())
        prediction = target.prediction(observation, bounds) if target else None
        missing = any(each.is_known and not each.seen for each in identities)
        finder.link(
            picture,
            found,
            windows,
            Focus(effort.described, heads, watched, prediction, close, missing),
        )
        for identity in identities:
            if target and identity is target.identity:
                target.update(picture, drawn, self._may_take)
            else:
                identity.update(linker.tracks, picture, frame.time_s, self._may_take)
        if target and not target.identity.is_known and observation.box and observation.is_sure:
            box = frame.to_pixels(observation.box.intersection(WHOLE_FRAME))
            self._unseen.learn(picture, Sighting(box, 1.0, bounds))

    def _may_take(self, track: Track) -> bool:
        (x, y), (_, _, width, height) = track.body.centre, self._finder.linker.bounds
        return "ignore" not in kinds_at(self.zones, self._view, x / width, y / height)

    def _group(self, frame: Frame, observation: Observation) -> Group:
        chosen = [each.track for each in self._chosen.values() if each.track]
        tracks = self._finder.linker.tracks
        members = self._members.members(tracks, chosen, frame, self.zones, self._view)
        return Group(frame.time_s, observation.scene, tuple(members))

    def _pick(self, frame: Frame, may_start: bool) -> Pick | None:
        def shown(track: Track) -> Box:
            return frame.to_fractions(track.body).intersection(WHOLE_FRAME)

        if self._wanted is None:
            track = self.auto.choose(frame.time_s) if may_start else None
            return Pick(shown(track), "auto") if track else None
        identity, label = self._wanted
        if not (identity.seen and identity.track) or frame.time_s - identity.taken_s < WANTED_S:
            return None
        self._wanted, self._picked = None, identity
        self.auto.hold(frame.time_s)
        return Pick(shown(identity.track), "wanted", label)
