"""Recognises a saved or handed-over person among the people in view."""

from collections.abc import Mapping

from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.identity.clothes import OTHER_LIGHT, Clothes
from edgetrack.people.identity.descriptor import Descriptor

MATCH = 0.92
"""The largest distance that is the same person. Higher also takes strangers in similar clothes."""
NEUTRAL, DESCRIPTOR_GAIN = 0.53, 4.0
"""The similarity of learned features that leaves the clothes' distance as it is, and what each
point above it takes off. More gain trusts them above the clothes' allowance for other lamps."""
MARGIN = 0.2
"""How much closer than everyone else in view they must be; with two alike, neither is taken."""
MIN_VIEWS = 3
MIN_WATCH_S = 1.0
"""A match must last this long, which gives the others in the room time to be found."""


class Query:
    def __init__(self, appearance: Appearance, label: str) -> None:
        self.label = label
        self._clothes = Clothes.of(appearance)
        self._descriptor = Descriptor.unpacked(appearance.descriptor)
        self._leader: int | None = None
        self._since_s = 0.0

    def distance(self, clothes: Clothes, descriptor: Descriptor | None) -> float | None:
        distance = self._clothes.distance(clothes, OTHER_LIGHT)
        if distance is None or not (descriptor and self._descriptor):
            return distance
        return distance - DESCRIPTOR_GAIN * (self._descriptor.similarity(descriptor) - NEUTRAL)

    def recognise(
        self, people: Mapping[int, tuple[Clothes, Descriptor | None]], time_s: float
    ) -> int | None:
        """The id of the wanted person, given the looks of everyone in view."""
        ranked = sorted(
            (distance, key)
            for key, looks in people.items()
            if (distance := self.distance(*looks)) is not None
        )
        if not ranked:
            return None
        (best, key), others = ranked[0], ranked[1:]
        if best > MATCH or (others and others[0][0] - best < MARGIN):
            self._leader = None
            return None
        if key != self._leader:
            self._leader, self._since_s = key, time_s
        sure = time_s - self._since_s >= MIN_WATCH_S and people[key][0].looks.max() >= MIN_VIEWS
        return key if sure else None
