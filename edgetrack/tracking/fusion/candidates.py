"""Uses the people finder's candidates: to steady the box, and to say where and whom to look for."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.core.target import Person

DETECTED = 0.7
"""The confidence from which a candidate was really seen, and not just carried on."""
LATE_S = 0.5
"""The oldest that a candidate can be."""
PULL = 0.25
"""How far each candidate corrects what is learnt. More ends drift sooner, and teaches jitter."""
ROUGH = (0.2, 0.1, 0.2, 0.1)
"""Errors in x, y, width and height, in box sides, that are as likely the finder's as ours."""
TRIM = 0.12
"""How far each candidate corrects the size that is reported. More makes the box breathe."""
SNAP = 0.1
"""How fast a whole-body selection gives way to the finder's idea of that body."""
OWN_BONUS, ANYONE_BONUS, OTHER_PENALTY = 0.15, 0.07, 0.1
"""While the target is missing, what a match gains on its own candidate or on a new one, and
loses on one seen beside it. They are small, as the finder too mixes people up in a crossing."""
NOBODY_PENALTY = 0.3
"""What an empty box loses once its candidate has walked off. More drops a wall sooner."""
_SETTLED = 4
"""Candidates that are averaged to learn which part of the person was selected."""


class Candidates:
    def __init__(self) -> None:
        self._by_head = False
        self._relation = np.zeros(4)
        """The box against its person's head or body: offset, and log of width and height."""
        self._matches = 0
        self._own_id: int | None = None
        self._other_ids: set[int] = set()
        self._boxes: dict[int, Box] = {}
        self._age_s = 0.0
        self._trail: deque[tuple[float, Box]] = deque(maxlen=64)
        self._leads: list[Box] = []
        self._owed = np.zeros(4)
        self._strikes = self._turn = 0
        self.trim = 1.0
        """How much larger the candidates say the target is than the tracker's own box."""

    def advance(self, zoom: float, dx: float, dy: float, dt_s: float) -> None:
        self._age_s += dt_s
        if self._age_s > LATE_S:
            self._boxes, self._leads = {}, []
        for key, box in self._boxes.items():
            self._boxes[key] = Box(zoom * box.x + dx, zoom * box.y + dy, zoom * box.w, zoom * box.h)

    def saw(self, time_s: float, box: Box) -> None:
        """The target was surely here."""
        self._trail.append((time_s, box))

    def take(self, people: Sequence[Person], time_s: float, sure: bool) -> None:
        people = [each for each in people if each.body.area > 0 and each.head.area > 0]
        # A candidate is late by an unknown time, so it is held against the target's recent boxes.
        trail = [box for seen_s, box in self._trail if time_s - seen_s <= LATE_S] if sure else []
        if trail and not self._matches:
            self._bind(people, trail[-1])
        if not self._matches:
            self._leads = []
            return
        self._age_s = 0.0
        self._boxes = {person.id: self._part(person) for person in people}
        self._other_ids &= self._boxes.keys()
        if trail and people:
            self._identify(people, trail)
        # Taken from the end: the target's own candidate first, known others last.
        order = sorted(
            self._boxes, key=lambda key: (key == self._own_id, key not in self._other_ids)
        )
        self._leads = [self._boxes[key] for key in order]

    @property
    def disputed(self) -> bool:
        """Whether the target's candidate has walked off and left nobody in the box."""
        return self._strikes >= 2

    def lead(self) -> Box | None:
        """The next person to look at."""
        return self._leads.pop() if self._leads else None

    def other(self) -> Box | None:
        """Someone else to learn from, each in turn."""
        others = [self._boxes[key] for key in sorted(self._other_ids & self._boxes.keys())]
        self._turn += 1
        return others[self._turn % len(others)] if others else None

    def favour(self, box: Box, missing: bool) -> float:
        """What to add to the score of a match here."""
        overlap, key = max(
            ((box.overlap(each), key) for key, each in self._boxes.items()), default=(0.0, None)
        )
        if overlap < 0.3:
            return -NOBODY_PENALTY * self.disputed
        if not missing and not self.disputed:
            return 0.0
        if key == self._own_id:
            return OWN_BONUS
        return -OTHER_PENALTY if key in self._other_ids else ANYONE_BONUS

    def corrected(self, box: Box) -> Box:
        """The box with half of the correction that is still owed."""
        self._owed /= 2
        dx, dy, wider, taller = self._owed.tolist()
        x, y = box.centre
        return Box.around(
            x + dx * box.w, y + dy * box.h, box.w * math.exp(wider), box.h * math.exp(taller)
        )

    def _bind(self, people: Sequence[Person], box: Box) -> None:
        for person in sorted(people, key=lambda person: -box.overlap(person.body)):
            whole = box.overlap(person.body) > 0.5
            wide = Box.around(*person.body.centre, 1.5 * person.body.w, 1.2 * person.body.h)
            upper = (
                box.contains(*person.head.centre) and box.intersection(wide).area > 0.7 * box.area
            )
            if person.confidence >= DETECTED and (whole or upper):
                self._by_head, self._matches, self._own_id = not whole, 1, person.id
                self._relation = _between(person.body if whole else person.head, box)
                return

    def _identify(self, people: Sequence[Person], trail: list[Box]) -> None:
        fits = [max((self._boxes[each.id].overlap(box), box) for box in trail) for each in people]
        ranked = sorted(range(len(people)), key=lambda index: -fits[index][0])
        person, (overlap, box) = people[ranked[0]], fits[ranked[0]]
        own = next((each for each in people if each.id == self._own_id), None)
        self._strikes = (
            self._strikes + 1 if overlap < 0.3 and own and own.confidence >= DETECTED else 0
        )
        crowded = len(people) > 1 and fits[ranked[1]][0] > 0.2
        if overlap < 0.35 or crowded or person.confidence < DETECTED:
            return
        self._own_id = person.id
        self._other_ids = self._boxes.keys() - {person.id}
        if self._matches < _SETTLED:
            self._matches += 1
            relation = _between(person.head if self._by_head else person.body, box)
            self._relation += (relation - self._relation) / self._matches
        if not self._by_head:
            self._relation *= 1 - SNAP
        error = _between(box, self._part(person))
        self._owed = PULL * (error - np.clip(error, np.negative(ROUGH), ROUGH))
        # A body's width changes with every stride, so its height stands for both.
        self._owed[2:] = self._owed[2:].mean() if self._by_head else self._owed[3]
        larger = float(error[2:].mean() if self._by_head else error[3])
        self.trim *= (math.exp(larger) / self.trim) ** TRIM

    def _part(self, person: Person) -> Box:
        """Where the box would be if this person were the target."""
        base = person.head if self._by_head else person.body
        dx, dy, wider, taller = self._relation.tolist()
        x, y = base.centre
        return Box.around(
            x + dx * base.w, y + dy * base.h, base.w * math.exp(wider), base.h * math.exp(taller)
        )


def _between(base: Box, box: Box) -> NDArray[np.float64]:
    (x, y), (base_x, base_y) = box.centre, base.centre
    return np.array(
        [
            (x - base_x) / base.w,
            (y - base_y) / base.h,
            math.log(box.w / base.w),
            math.log(box.h / base.h),
        ]
    )
