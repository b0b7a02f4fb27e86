"""Recognises a saved or handed-over person among the people in view."""

from collections.abc import Mapping

from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.clothes import OTHER_LIGHT, Clothes

MATCH = 0.92
"""The largest distance that is the same person. Higher also takes strangers in similar clothes."""
MARGIN = 0.2
"""How much closer than everyone else in view they must be; with two alike, neither is taken."""
MIN_LOOKS = 3
MIN_WATCH_S = 1.0
"""A match must last this long, which gives the others in the room time to be found."""


class Wanted:
    def __init__(self, appearance: Appearance, label: str) -> None:
        self.label = label
        self._clothes = Clothes.of(appearance)
        self._leader: int | None = None
        self._since_s = 0.0

    def recognise(self, people: Mapping[int, Clothes], time_s: float) -> int | None:
        """The id of the wanted person, given the clothes of everyone in view."""
        ranked = sorted(
            (distance, key)
            for key, clothes in people.items()
            if (distance := self._clothes.distance(clothes, OTHER_LIGHT)) is not None
        )
        if not ranked:
            return None
        (best, key), rivals = ranked[0], ranked[1:]
        if best > MATCH or (rivals and rivals[0][0] - best < MARGIN):
            self._leader = None
            return None
        if key != self._leader:
            self._leader, self._since_s = key, time_s
        sure = time_s - self._since_s >= MIN_WATCH_S and people[key].looks.max() >= MIN_LOOKS
        return key if sure else None
