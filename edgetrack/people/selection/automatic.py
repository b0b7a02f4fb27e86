"""Automatic start: when the camera is free to take someone, and whom."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, Person, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.settings.people import PeopleSettings

SETTLE_S = 0.7
"""How long someone must qualify. Shorter starts sooner, also on those who only pass through."""
COMPARE_S = 1.5
"""How long `largest` and `central` wait instead, so that the others have been found too."""
EDGE_S = 3.0
"""How long someone waits at the side of the frame, where half a person would be learned, or
at the border of an ignored zone, where a wobble of their box can carry them out of it."""
WOBBLE = 0.15
"""How far the centre of a box may be off, as a share of its size."""
TAKE_UP_S = 3.0
"""How long the tracker is given to take up a pick before another is made."""
MIN_CONFIDENCE = 0.5


def in_zone(person: Person, kind: str, zones: Sequence[Zone], view: View) -> bool:
    direction = view.direction(*person.body.centre)
    return any(zone.kind == kind and zone.contains(*direction) for zone in zones)


@dataclass(slots=True)
class _Waiting:
    since_s: float
    seen_s: float


class AutoStart:
    """Boxes are fractions of the frame."""

    def __init__(self, settings: PeopleSettings) -> None:
        self._rule, self._restart_s = settings.auto_start, settings.restart_after_s
        self._waiting: dict[int, _Waiting] = {}
        self._busy_s = -math.inf
        self._picked_s = self._held_s = -math.inf
        self._target_id: int | None = None
        self._own = self._yields = False

    def watch(self, target: Observation | None, lifeless: bool, time_s: float) -> None:
        """Call on every pass. A `lifeless` target has never been seen to move."""
        self._yields = False
        if target is None or target.target_id is None:
            return
        if target.target_id != self._target_id:
            self._target_id = target.target_id
            self._own, self._picked_s = time_s - self._picked_s < TAKE_UP_S, -math.inf
        if target.state in (State.TRACKING, State.OCCLUDED):
            self._busy_s, self._yields = time_s, self._own and lifeless

    def excuse(self, away_s: float) -> None:
        """Time without video does not count towards taking someone else."""
        self._busy_s += away_s

    def hold(self, time_s: float) -> None:
        """Someone was picked by other means, and the tracker has yet to say so."""
        self._held_s = time_s

    def choose(
        self,
        people: Sequence[Person],
        lively: Container[int],
        zones: Sequence[Zone],
        view: View,
        time_s: float,
        may: bool,
    ) -> Person | None:
        """Call on every pass, with everyone in view and the ids of those who have moved."""
        ignored = {each.id for each in people if in_zone(each, "ignore", zones, view)}
        self._waiting = {key: each for key, each in self._waiting.items() if key not in ignored}
        people = [each for each in people if each.id not in ignored]
        if self._rule == "zone":
            people = [each for each in people if in_zone(each, "start", zones, view)]
        self._note(people, time_s)
        asked_s = max(self._picked_s, self._held_s)
        free = self._yields or time_s - self._busy_s > self._restart_s
        if self._rule == "off" or not (may and free and time_s - asked_s > TAKE_UP_S):
            return None
        people = [each for each in people if each.confidence >= MIN_CONFIDENCE]
        # A banner or a portrait gives way to anyone who moves.
        moving = [each for each in people if each.id in lively]
        best = min(moving if moving or self._yields else people, key=self._rank, default=None)
        if best is None:
            return None
        wait_s = SETTLE_S if self._rule == "zone" else COMPARE_S
        if _cut(best.body) or _borders_ignored(best, zones, view):
            wait_s = EDGE_S
        if time_s - self._waiting[best.id].since_s < wait_s:
            return None
        self._picked_s = time_s
        return best

    def _note(self, people: Sequence[Person], time_s: float) -> None:
        self._waiting = {
            key: each for key, each in self._waiting.items() if time_s - each.seen_s < EDGE_S
        }
        for person in people:
            self._waiting.setdefault(person.id, _Waiting(time_s, time_s)).seen_s = time_s

    def _rank(self, person: Person) -> float:
        """Lowest first."""
        if self._rule == "zone":
            return self._waiting[person.id].since_s
        if self._rule == "largest":
            return -person.body.area
        x, y = person.body.centre
        return math.hypot(x - 0.5, (y - 0.5) / 2)


def _borders_ignored(person: Person, zones: Sequence[Zone], view: View) -> bool:
    x, y, w, h = person.body
    nudged = (Box(x + i * WOBBLE * w, y + j * WOBBLE * h, w, h) for i in (-1, 1) for j in (-1, 1))
    return any(in_zone(replace(person, body=box), "ignore", zones, view) for box in nudged)


def _cut(body: Box) -> bool:
    return body.x < 0.005 or body.x + body.w > 0.995
