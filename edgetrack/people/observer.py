"""The daemon's view of the room: who is there, whom to start on, what the target wears."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, Person, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.people.detection.base import share_inside
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.clothes import Clothes, room_light
from edgetrack.people.methods import Finder, create_finder
from edgetrack.people.picture import Picture
from edgetrack.people.selection.automatic import MIN_CONFIDENCE, AutoStart, in_zone
from edgetrack.people.selection.query import Wanted
from edgetrack.settings.people import PeopleSettings

SURE = 0.5
"""The tracker's confidence from which the target's clothes are learned."""
FRESH_S = 0.3
"""An observation further in time from the frame no longer says where the target is in it."""
TARGET_MEMORY = 40
"""Looks. Long, so that the last moments at the door do not define the person."""
PERSON_MEMORY = 6
"""Looks. Short, so that a poor first view of a newcomer soon fades."""


@dataclass(frozen=True, slots=True)
class Pick:
    """Someone to start following."""

    box: Box
    """Fractions of the frame that was looked at."""
    reason: Literal["auto", "wanted"]
    label: str | None = None


@dataclass(frozen=True, slots=True)
class Sighting:
    people: list[Person]
    """In fractions of the frame."""
    pick: Pick | None = None


class RoomObserver:
    def __init__(
        self, settings: PeopleSettings, first_id: int = 1, finder: Finder | None = None
    ) -> None:
        self.zones: Sequence[Zone] = ()
        self._finder = finder or create_finder(settings, first_id)
        self._auto = AutoStart(settings)
        self._view: View | None = None
        self._wanted: Wanted | None = None
        self._worn: dict[int, tuple[float, Clothes]] = {}
        self._target_id: int | None = None
        # What the tracker's own box held stands in until a detector has seen the target.
        self._target, self._target_box = Clothes(), Clothes()

    def want(self, appearance: Appearance, label: str) -> None:
        """Pick this person, once, when they appear. Until then automatic start takes nobody."""
        self._wanted = Wanted(appearance, label)

    def stop_wanting(self) -> None:
        self._wanted = None

    def target_appearance(self) -> Appearance | None:
        """That of the latest target, also once it is lost or released."""
        seen = self._target.looks.max() >= min(3, self._target_box.looks.max())
        clothes = self._target if self._target and seen else self._target_box
        return clothes.appearance() if clothes else None

    def look(
        self, frame: Frame, view: View | None, target: Observation | None, may_start: bool
    ) -> Sighting:
        """`may_start` holds back automatic starts only; a wanted person is picked regardless."""
        found = self._finder.find(frame, view)
        people = [each.scaled(1 / frame.width, 1 / frame.height) for each in found]
        box = target.box.intersection(Box(0, 0, 1, 1)) if target and target.box else None
        followed = person_at(box, people) if box else None
        self._learn(frame, found, target, followed)
        on_person = box is not None and any(box.overlap(each.body) > 0 for each in people)
        self._auto.watch(target, on_person, frame.time_s)

        self._view = view or self._view
        view = self._view or View(aspect=frame.width / frame.height)
        allowed = [each for each in people if not in_zone(each, "ignore", self.zones, view)]
        may_choose = may_start and self._wanted is None
        if chosen := self._auto.choose(people, self.zones, view, frame.time_s, may_choose):
            return Sighting(people, Pick(chosen.body, "auto"))
        if self._wanted:
            worn = {each.id: self._worn[each.id][1] for each in allowed if each.id in self._worn}
            key = self._wanted.recognise(worn, frame.time_s)
            for person in allowed:
                if person.id == key and person.confidence >= MIN_CONFIDENCE:
                    label, self._wanted = self._wanted.label, None
                    self._auto.hold(frame.time_s)
                    return Sighting(people, Pick(person.body, "wanted", label))
        return Sighting(people)

    def _learn(
        self,
        frame: Frame,
        people: Sequence[Person],
        target: Observation | None,
        followed: Person | None,
    ) -> None:
        picture, time_s = Picture(frame.image), frame.time_s
        light = room_light(picture)
        looks = {
            each.id: Clothes.seen(picture, each.body, each.head, light)
            for each in people
            if (self._wanted or (followed and each.id == followed.id)) and _clear(each, people)
        }
        self._worn = {key: each for key, each in self._worn.items() if time_s - each[0] < 3}
        for key, look in looks.items():
            clothes = self._worn[key][1] if key in self._worn else Clothes()
            clothes.learn(look, PERSON_MEMORY)
            self._worn[key] = (time_s, clothes)

        if target is None or target.target_id is None or target.box is None:
            return
        if target.target_id != self._target_id:
            self._target_id, self._target, self._target_box = target.target_id, Clothes(), Clothes()
        fresh = abs(target.time_s - time_s) <= FRESH_S
        if target.state is State.TRACKING and target.confidence >= SURE and fresh:
            box = frame.to_pixels(target.box)
            self._target_box.learn(Clothes.seen(picture, box, None, light), TARGET_MEMORY)
            if followed and followed.id in looks:
                self._target.learn(looks[followed.id], TARGET_MEMORY)


def person_at(box: Box, people: Sequence[Person]) -> Person | None:
    """Whose head, upper body or whole body the box is."""

    def fit(person: Person) -> float:
        upper = person.body._replace(h=min(person.body.h, person.head.h * 3))
        return max(box.overlap(part) for part in (person.head, upper, person.body))

    best = max(people, key=fit, default=None)
    return best if best and fit(best) > 0.25 else None


def _clear(person: Person, people: Sequence[Person]) -> bool:
    """Whether nobody stands in front of them; of two people, the nearer reaches lower."""
    x, y, w, h = person.body
    middle = Box(x + w / 4, y, w / 2, h * 0.6)
    return not any(
        share_inside(middle, other.body) > 0.3 and other.body.y + other.body.h > y + h * 0.97
        for other in people
        if other is not person
    )
