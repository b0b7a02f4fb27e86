"""Follows the look-alikes seen beside the target, so that they are not taken for it later."""

import math
from dataclasses import dataclass

from edgetrack.core.geometry import Box
from edgetrack.tracking.fusion.appearance import Sighting

RESEMBLES = 0.3
"""The score from which something is worth following. Lower follows clutter as well."""
PENALTY = 0.34
"""What a sighting loses for being where a rival was heading. More switches less in a crossing,
and is slower to undo a wrong choice."""
MEMORY_S = 0.5
"""How long an unseen rival is carried on. Longer bridges crossings, on a staler guess."""
GATE = 0.35
"""How far from its course, in target sizes, a rival is still recognised."""
MERGED = 0.3
"""The error, in target sizes, of a sighting that may be a rival's. More holds the target's course
through a crossing, and misses a turn made during one."""
MAX_RIVALS = 6
GUILT_S = 1.5
"""How long something stays suspect. Longer undoes more switches, and distrusts the target too."""


@dataclass(slots=True)
class _Rival:
    x: float
    y: float
    score: float
    vx: float = 0.0
    vy: float = 0.0
    unseen_s: float = 0.0
    sightings: int = 1
    guilt: float = 0.0
    """0..1: how much better its course has fitted its sightings than the target's did."""

    def move_to(self, x: float, y: float, score: float) -> None:
        gain = max(1 / self.sightings, 0.25) / self.unseen_s
        self.vx += gain * (x - self.x)
        self.vy += gain * (y - self.y)
        self.x, self.y, self.unseen_s = x, y, 0.0
        self.score = max(score, 0.95 * self.score)
        self.sightings += 1


class Rivals:
    def __init__(self) -> None:
        self._rivals: list[_Rival] = []
        self.best_score = 0.0
        """How well anything else has lately matched while the target was in sight."""

    def advance(self, zoom: float, dx: float, dy: float, dt_s: float) -> None:
        self._rivals = [rival for rival in self._rivals if rival.unseen_s < MEMORY_S]
        for rival in self._rivals:
            rival.x = zoom * rival.x + dx + rival.vx * dt_s
            rival.y = zoom * rival.y + dy + rival.vy * dt_s
            rival.unseen_s += dt_s
            rival.guilt = max(rival.guilt - dt_s / GUILT_S, 0.0)

    def met(self, score: float) -> None:
        """Something that is surely not the target scored this."""
        self.best_score = max(0.99 * self.best_score, score)

    def penalty(self, sighting: Sighting, expected: Box) -> float:
        """Grows as a rival's course explains the sighting better than the target's."""
        rival, distance = self._nearest(sighting.box)
        if rival is None or rival.sightings < 3:
            return 0.0
        own = math.dist(sighting.box.centre, expected.centre)
        # Guilt lingers: once a rival has been followed, the target's course fits it too.
        nearer = (own - distance) / (own + distance + 0.1 * math.sqrt(expected.area))
        rival.guilt = max(rival.guilt, nearer * (1 - (rival.unseen_s / MEMORY_S) ** 2))
        # A poor likeness does not explain a good match.
        explains = min(max(1 - (sighting.score - rival.score - 0.25) / 0.2, 0.0), 1.0)
        return PENALTY * rival.guilt * explains

    def blur(self, box: Box) -> float:
        """What a rival at this place adds to a sighting's error."""
        rival, _ = self._nearest(box)
        return MERGED if rival and rival.sightings >= 3 else 0.0

    def note(
        self, sightings: list[Sighting], chosen: Sighting | None, sure: bool, expected: Box
    ) -> None:
        """New rivals are admitted only while the target is surely seen, and clear of it."""
        for other in sightings:
            rival, distance = self._nearest(other.box)
            if rival is None:
                apart = sure and chosen and other.box.overlap(chosen.box) < 0.15
                if apart and other.score > RESEMBLES and len(self._rivals) < MAX_RIVALS:
                    self._rivals.append(_Rival(*other.box.centre, other.score))
                continue
            # Two who cross are seen as one, and the rival must not take over the target's course.
            if math.dist(other.box.centre, expected.centre) < distance:
                continue
            resembles = other.score + PENALTY * rival.guilt > RESEMBLES
            if resembles and rival.unseen_s > 0 and (other is not chosen or rival.guilt > 0.1):
                rival.move_to(*other.box.centre, other.score)

    def _nearest(self, box: Box) -> tuple[_Rival | None, float]:
        nearest, least = None, GATE * math.sqrt(box.area)
        for rival in self._rivals:
            distance = math.dist(box.centre, (rival.x, rival.y))
            if distance < least:
                nearest, least = rival, distance
        return nearest, least
