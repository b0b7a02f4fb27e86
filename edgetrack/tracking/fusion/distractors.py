"""Follows the look-alikes seen beside the target, so that they are not taken for it later."""

import math
from dataclasses import dataclass

from edgetrack.core.geometry import Box
from edgetrack.core.portable import dist, square
from edgetrack.tracking.fusion.appearance.model import Match

RESEMBLES = 0.3
"""The score from which something is worth following. Lower follows clutter as well."""
PENALTY = 0.34
"""What a match loses for being where a distractor was heading. More switches less in a crossing,
and is slower to undo a wrong choice."""
MEMORY_S = 0.5
"""How long an unseen distractor is carried on. Longer bridges crossings, on a staler guess."""
GATE = 0.35
"""How far from its course, in target sizes, a distractor is still recognised."""
MERGED = 0.3
"""The error, in target sizes, of a match that may be a distractor's. More holds the target's course
through a crossing, and misses a turn made during one."""
MAX_DISTRACTORS = 6
GUILT_S = 1.5
"""How long something stays suspect. Longer undoes more switches, and distrusts the target too."""


@dataclass(slots=True)
class _Distractor:
    x: float
    y: float
    score: float
    vx: float = 0.0
    vy: float = 0.0
    unseen_s: float = 0.0
    matches: int = 1
    guilt: float = 0.0
    """0..1: how much better its course has fitted its matches than the target's did."""

    def move_to(self, x: float, y: float, score: float) -> None:
        gain = max(1 / self.matches, 0.25) / self.unseen_s
        self.vx += gain * (x - self.x)
        self.vy += gain * (y - self.y)
        self.x, self.y, self.unseen_s = x, y, 0.0
        self.score = max(score, 0.95 * self.score)
        self.matches += 1


class Distractors:
    def __init__(self) -> None:
        self._distractors: list[_Distractor] = []
        self.best_score = 0.0
        """How well anything else has lately matched while the target was in sight."""

    def advance(self, zoom: float, dx: float, dy: float, dt_s: float) -> None:
        self._distractors = [
            distractor for distractor in self._distractors if distractor.unseen_s < MEMORY_S
        ]
        for distractor in self._distractors:
            distractor.x = zoom * distractor.x + dx + distractor.vx * dt_s
            distractor.y = zoom * distractor.y + dy + distractor.vy * dt_s
            distractor.unseen_s += dt_s
            distractor.guilt = max(distractor.guilt - dt_s / GUILT_S, 0.0)

    def met(self, score: float) -> None:
        """Something that is surely not the target scored this."""
        self.best_score = max(0.99 * self.best_score, score)

    def penalty(self, match: Match, expected: Box) -> float:
        """Grows as a distractor's course explains the match better than the target's."""
        distractor, distance = self._nearest(match.box)
        if distractor is None or distractor.matches < 3:
            return 0.0
        own = dist(match.box.centre, expected.centre)
        # Guilt lingers: once a distractor has been followed, the target's course fits it too.
        nearer = (own - distance) / (own + distance + 0.1 * math.sqrt(expected.area))
        distractor.guilt = max(
            distractor.guilt, nearer * (1 - square(distractor.unseen_s / MEMORY_S))
        )
        # A poor likeness does not explain a good match.
        explains = min(max(1 - (match.score - distractor.score - 0.25) / 0.2, 0.0), 1.0)
        return PENALTY * distractor.guilt * explains

    def blur(self, box: Box) -> float:
        """What a distractor at this place adds to a match's error."""
        distractor, _ = self._nearest(box)
        return MERGED if distractor and distractor.matches >= 3 else 0.0

    def note(self, matches: list[Match], chosen: Match | None, sure: bool, expected: Box) -> None:
        """New distractors are admitted only while the target is surely seen, and clear of it."""
        for other in matches:
            distractor, distance = self._nearest(other.box)
            if distractor is None:
                apart = sure and chosen and other.box.overlap(chosen.box) < 0.15
                if apart and other.score > RESEMBLES and len(self._distractors) < MAX_DISTRACTORS:
                    self._distractors.append(_Distractor(*other.box.centre, other.score))
                continue
            # Two who cross are seen as one, and the distractor must not take the target's course.
            if dist(other.box.centre, expected.centre) < distance:
                continue
            resembles = other.score + PENALTY * distractor.guilt > RESEMBLES
            if (
                resembles
                and distractor.unseen_s > 0
                and (other is not chosen or distractor.guilt > 0.1)
            ):
                distractor.move_to(*other.box.centre, other.score)

    def _nearest(self, box: Box) -> tuple[_Distractor | None, float]:
        nearest, least = None, GATE * math.sqrt(box.area)
        for distractor in self._distractors:
            distance = dist(box.centre, (distractor.x, distractor.y))
            if distance < least:
                nearest, least = distractor, distance
        return nearest, least
