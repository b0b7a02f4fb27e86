"""One detector pass after another: who is there, which is the target, and whom to start on."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import WHOLE_FRAME, Box
from edgetrack.core.scene import SceneState
from edgetrack.core.target import Group, Identification, Observation, Person, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.people.anatomy import stature_of
from edgetrack.people.budget import Need
from edgetrack.people.detection import windows
from edgetrack.people.detection.stillness import Stillness
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.clothes import Clothes, room_light
from edgetrack.people.identity.descriptor import Descriptor, PersonView
from edgetrack.people.identity.target import TargetWatch, fit
from edgetrack.people.methods import Finder
from edgetrack.people.picture import Picture
from edgetrack.people.schedule import Schedule
from edgetrack.people.selection.automatic import MIN_CONFIDENCE, AutoStart, in_zone
from edgetrack.people.selection.group import GroupMembers
from edgetrack.people.selection.liveliness import Liveliness
from edgetrack.people.selection.query import Query
from edgetrack.people.selection.tap import body_at
from edgetrack.settings.people import PeopleSettings

SURE = 0.5
"""The tracker's confidence from which the target's clothes are learned."""
TARGET_MEMORY = 40
"""Views. Long, so that the last moments at the door do not define the person."""
PERSON_MEMORY = 6
"""Views. Short, so that a poor first view of a newcomer soon fades."""
SMALLEST = 0.13
"""The height, as a share of the frame's, of the smallest people that are looked for unasked."""
VIDEO_GAP_S = 1.5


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


class RoomObserver:
    """A finder other than the detecting one lists people, and identifies nobody."""

    def __init__(self, settings: PeopleSettings, finder: DetectingFinder | Finder) -> None:
        self.zones: Sequence[Zone] = ()
        self.grouping = False
        self.input_scale = 1.0
        """Of each side of the detector's input; a slow box lowers it."""
        self.deserted = False
        """Whether nobody is there, and nothing has moved for a while."""
        self._finder, self._members = finder, GroupMembers()
        self._auto, self._liveliness = AutoStart(settings), Liveliness()
        self._view: View | None = None
        self._scene = SceneState()
        self._query: Query | None = None
        self._worn: dict[int, tuple[float, Clothes]] = {}
        self._watch: TargetWatch | None = None
        self._target_id: int | None = None
        # What the tracker's own box held stands in until a detector has seen the target.
        self._target, self._target_box = Clothes(), Clothes()
        self._turns, self._stillness = itertools.count(), Stillness()
        self._time_s = -math.inf
        self._schedule = Schedule()

    def want(self, appearance: Appearance, label: str) -> None:
        """Pick this person, once, when they appear. Until then automatic start takes nobody."""
        self._query = Query(appearance, label)

    def stop_wanting(self) -> None:
        self._query = None

    def target_appearance(self) -> Appearance | None:
        """That of the latest target, also once it is lost or released."""
        known = self._watch.identifier if self._watch else None
        mean = known.gallery.mean(grey=False) if known and known.gallery else None
        if not (clothes := self._target or self._target_box):
            return None
        return clothes.appearance().model_copy(update={"descriptor": mean and mean.packed()})

    def body_at(self, frame: Frame, point: tuple[float, float]) -> Box | None:
        """Whoever is under this point, in fractions."""
        if not isinstance(self._finder, DetectingFinder):
            return None
        x, y = point[0] * frame.width, point[1] * frame.height
        body = body_at(self._finder.bodies, Picture(frame.image), x, y)
        return body and frame.to_fractions(body)

    def add_view(self, frame: Frame, box: Box) -> None:
        """An operator's word that the target is in this box, in fractions, of an earlier frame."""
        known = self._watch.identifier if self._watch else None
        body = self.body_at(frame, box.centre) if known else None
        if known and known.gallery is not None and body:
            body = frame.to_pixels(body)
            figure = body._replace(h=stature_of(body, cut=body.y + body.h > frame.height - 2))
            picture = Picture(frame.image, self._scene.light)
            known.gallery.add(PersonView.of(picture, figure, body, []))

    def is_due(self, seen: Observation, view: View | None = None, early_s: float = 0.005) -> bool:
        """`early_s` allows for frames that are offered only now and then."""
        return self._schedule.is_due(seen, view, early_s)

    def need(self, seen: Observation, view: View | None) -> Need:
        """How much depends on a pass now."""
        if seen.state in (State.OCCLUDED, State.LOST):
            return Need.MISSING
        is_routine = seen.state is State.IDLE or self._schedule.is_calm(seen, view)
        return Need.ROUTINE if is_routine else Need.DOUBT

    def look(self, frame: Frame, view: View | None, seen: Observation, may_start: bool) -> Survey:
        """`may_start` holds back automatic starts only; a wanted person is picked regardless."""
        time_s, picture = frame.time_s, Picture(frame.image, seen.scene.light)
        if VIDEO_GAP_S < (away_s := time_s - self._time_s) < math.inf:
            self._auto.excuse(away_s)
        if seen.target_id not in (None, self._target_id):
            self._target_id, self._target, self._target_box = seen.target_id, Clothes(), Clothes()
            self._watch = None
        told, finder = None, self._finder
        if isinstance(finder, DetectingFinder):
            told = self._detect(finder, frame, picture, seen, self._schedule.is_calm(seen, view))
            found = finder.people()
        else:
            found = finder.find(frame, view)
        self._time_s, self._scene, self._view = time_s, seen.scene, view or self._view
        people = [each.scaled(1 / frame.width, 1 / frame.height) for each in found]
        followed = self._followed(people, seen, told)
        self._learn_clothes(picture, found, followed, seen)
        self._liveliness.watch(frame, picture, people, seen.scene)
        lifeless = followed is not None and followed not in self._liveliness.lively
        self._auto.watch(seen, lifeless, time_s)
        # Waiting for someone, or holding a group, takes the whole room at the full rate.
        watch = None if self._query or self.grouping else self._watch
        self._schedule.note_pass(seen, view, watch, told)
        view = self._view or View(aspect=frame.width / frame.height)
        group = self._group(frame, view, seen, followed)
        return Survey(
            people, told, self._pick(people, time_s, view, may_start and not group), group
        )

    def _group(
        self, frame: Frame, view: View, seen: Observation, followed: int | None
    ) -> Group | None:
        """Each selection adds its person to the group, and a release ends it."""
        if not self.grouping or seen.target_id is None:
            self._members.chosen = []
        if not (self.grouping and isinstance(self._finder, DetectingFinder)):
            return None
        if followed is not None:
            self._members.choose(followed)
        members = self._members.members(self._finder.tracks, frame, self.zones, view)
        return Group(frame.time_s, seen.scene, tuple(members))

    def _detect(
        self, finder: DetectingFinder, frame: Frame, picture: Picture, seen: Observation, calm: bool
    ) -> Identification | None:
        if seen.target_id is not None and self._watch is None:
            self._watch = TargetWatch(finder, seen.target_id, frame.time_s)
        watch, window = self._watch if seen.target_id is not None else None, None
        finder.advance(frame, seen.scene, picture.grey or bool(watch and watch.needs_grey))
        if watch:
            shift = seen.scene.since(self._scene, frame.width, frame.height)
            watch.carry(shift, frame.time_s - self._time_s)
        empty = not (finder.tracks or seen.state is State.TRACKING)
        idle = empty and not self._stillness.needs_pass(frame)
        self.deserted = empty and self._stillness.is_still(frame.time_s)
        if idle:
            return watch.identification(frame) if watch else None
        if watch:
            window = watch.planner.window(frame, seen, watch.identifier, sparing=calm)
        if self.grouping:
            window = windows.whole(picture.bounds)
        elif window is None:
            turn, tiles = next(self._turns), windows.tiles(picture.bounds, SMALLEST * frame.height)
            whole = turn % 2 == 0 or (watch and watch.identifier)
            window = windows.whole(picture.bounds) if whole else tiles[turn // 2 % len(tiles)]
        window = windows.scaled(window, self.input_scale)
        focus = watch.planner.focus(frame, seen, watch.identifier) if watch else None
        found = finder.measure(picture, window, focus, search=seen.state is State.LOST)
        if watch is None:
            finder.link(found, window)
            return None
        watch.link(picture, window, found, seen)
        return watch.identification(frame)

    def _followed(
        self, people: Sequence[Person], seen: Observation, told: Identification | None
    ) -> int | None:
        if self._watch and self._watch.identifier:
            return self._watch.identifier.track.id if told and told.seen else None
        box = seen.box if seen.state is State.TRACKING else None
        fits = {each.id: fit(box, each.body, each.head) for each in people if box}
        return max((key for key in fits if fits[key] > 0.25), key=fits.__getitem__, default=None)

    def _pick(
        self, people: list[Person], time_s: float, view: View, may_start: bool
    ) -> Pick | None:
        may, lively = may_start and self._query is None, self._liveliness.lively
        if chosen := self._auto.choose(people, lively, self.zones, view, time_s, may):
            return Pick(chosen.body, "auto")
        if self._query is None:
            return None
        allowed = {
            each.id: each for each in people if not in_zone(each, "ignore", self.zones, view)
        }
        looks = {k: (self._worn[k][1], self._descriptor(k)) for k in allowed if k in self._worn}
        key = self._query.recognise(looks, time_s)
        if key is None or allowed[key].confidence < MIN_CONFIDENCE:
            return None
        label, self._query = self._query.label, None
        self._auto.hold(time_s)
        return Pick(allowed[key].body, "wanted", label)

    def _descriptor(self, key: int) -> Descriptor | None:
        finder = self._finder
        tracks = finder.tracks if isinstance(finder, DetectingFinder) and not finder.grey else ()
        return next((each.descriptor for each in tracks if each.id == key), None)

    def _learn_clothes(
        self, picture: Picture, people: Sequence[Person], followed: int | None, seen: Observation
    ) -> None:
        if not (people or seen.box):
            return
        light, time_s = room_light(picture), seen.time_s
        looks = {
            each.id: Clothes.seen(picture, each.body, each.head, light)
            for each in people
            if (self._query or each.id == followed) and _clear(each, people)
        }
        self._worn = {key: each for key, each in self._worn.items() if time_s - each[0] < 3}
        for key, look in looks.items():
            clothes = self._worn[key][1] if key in self._worn else Clothes()
            clothes.learn(look, PERSON_MEMORY)
            self._worn[key] = (time_s, clothes)
        if followed in looks:
            self._target.learn(looks[followed], TARGET_MEMORY)
        elif seen.box and seen.state is State.TRACKING and seen.confidence >= SURE:
            box = seen.box.intersection(WHOLE_FRAME).scaled(picture.width, picture.height)
            self._target_box.learn(Clothes.seen(picture, box, None, light), TARGET_MEMORY)


def _clear(person: Person, people: Sequence[Person]) -> bool:
    """Whether nobody stands in front of them; of two people, the nearer reaches lower."""
    x, y, w, h = person.body
    middle = Box(x + w / 4, y, w / 2, h * 0.6)
    return not any(
        middle.share_inside(other.body) > 0.3 and other.body.y + other.body.h > y + h * 0.97
        for other in people
        if other is not person
    )
