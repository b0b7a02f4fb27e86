"""The method as published: plain weights, and an upper layer that samples whole sets."""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.kernels.rng import new_rng
from edgetrack.tracking.shape.crowd import same_place
from edgetrack.tracking.shape.cues import ShapeCues
from edgetrack.tracking.shape.fit import Doubles
from edgetrack.tracking.shape.head import SKIN_TOLERANCE, HeadTracker
from edgetrack.tracking.shape.model import ShapeModel
from edgetrack.tracking.shape.tracker import MAX_STEP_S, ShapeTracker

# The paper gives none of these numbers.
CROWD_SETS, CROWD_FRESH = 12, 4
"""How many sets the finder has, and how many of them start afresh in each frame."""
TARGET_SETS, TARGET_FRESH = 4, 1
"""The same for one target."""
PERSON, SEEN = 0.4, 0.25
"""The evidence from which the finder reports a set, and the tracker its target. Lower keeps faint
heads, and clutter."""
VELOCITY_S = 0.2
"""How long a set's velocity is averaged. Shorter follows turns, and jitter."""
LEAST_FACTOR = 1e-3
"""Keeps the weights from all becoming zero."""


class PlainHead(HeadTracker):
    """Corners only validate, and the sum of squared edge strengths is the whole likelihood."""

    def step(self, cues: ShapeCues, elapsed_s: float) -> None:
        before, moved = self.centre, self.velocity * elapsed_s
        if len(self._corners):
            self._carry_corners(cues, moved, 1.0)
        self._move(cues, moved, 1.0)
        self.measure(cues, 1.0, cues.skin_heads)
        self.settle(1, 1)
        self.validate(cues)
        if elapsed_s > 0:
            rate = -math.expm1(-elapsed_s / VELOCITY_S)
            self.velocity += ((self.centre - before) / elapsed_s - self.velocity) * rate

    def twin(self, seed: int) -> "PlainHead":
        """A copy that draws its own random numbers."""
        other = copy.copy(self)
        other._poses = self._poses.copy()
        other._random, other._rng = np.random.default_rng(seed), new_rng(seed)
        return other

    @property
    def mean_score(self) -> float:
        return float(self._scores[:, 0].mean())

    def skin_factor(self, cues: ShapeCues) -> float:
        """The share of the nearest skin blob that the head covers, if that is small; else 1."""
        if not cues.skin_blobs:
            return 1.0
        blob = min(cues.skin_blobs, key=lambda each: abs(complex(*each.centre) - self.centre))
        share = blob.intersection(self.box).area / blob.area
        return 1.0 if share >= SKIN_TOLERANCE else share

    def _weigh(self) -> tuple[Doubles, Doubles]:
        scores = self._scores[:, 0]
        return scores, self._weights * (scores + LEAST_FACTOR)


@dataclass(frozen=True)
class WeightedSet:
    head: PlainHead
    weight: float
    id: int
    """Shared by all the copies of one new set."""
    evidence: float = 0.0
    """What the last frame multiplied the weight by."""


class UpperLayer:
    """A particle filter whose particles are sets of hypotheses."""

    def __init__(self, model: ShapeModel, count: int, fresh: int, seed: int = 0) -> None:
        self.sets: list[WeightedSet] = []
        self._model, self._count, self._fresh = model, count, fresh
        self._random, self._ids = np.random.default_rng(seed), itertools.count()

    def start(self, box: Box) -> WeightedSet:
        return WeightedSet(
            PlainHead(self._model, box, self._seed()), 1 / self._count, next(self._ids)
        )

    def update(self, cues: ShapeCues, elapsed_s: float, places: Sequence[Box]) -> None:
        """Draw sets by weight, start the rest on some of `places`, and weigh them all."""
        fresh = min(len(places), self._fresh if self.sets else self._count)
        drawn = self._draw(self._count - fresh) if self.sets else []
        drawn += [self.start(places[at]) for at in self._random.permutation(len(places))[:fresh]]
        weighed = []
        for each in drawn:
            head = each.head
            head.step(cues, elapsed_s)
            evidence = max(head.mean_score * head.skin_factor(cues) * head.salient, LEAST_FACTOR)
            weighed.append(replace(each, weight=each.weight * evidence, evidence=evidence))
        total = sum(each.weight for each in weighed)
        weighed.sort(key=lambda each: -each.weight)
        self.sets = [replace(each, weight=each.weight / total) for each in weighed]

    def _draw(self, count: int) -> list[WeightedSet]:
        """Systematically. A set's weight is shared among its copies, so it counts only once."""
        reach = np.cumsum([each.weight for each in self.sets])
        teeth = (np.arange(count) + self._random.random()) / count * reach[-1]
        parents = np.searchsorted(reach, teeth).tolist()
        return [
            replace(
                self.sets[at],
                head=self.sets[at].head.twin(self._seed()),
                weight=self.sets[at].weight / parents.count(at),
            )
            for at in parents
        ]

    def _seed(self) -> int:
        return int(self._random.integers(2**31))


class PublishedCrowd:
    """Everyone in the picture; it is told nothing of the camera."""

    def __init__(self, model: ShapeModel, first_id: int = 1) -> None:
        self._layer = UpperLayer(model, CROWD_SETS, CROWD_FRESH)
        self._cues: ShapeCues | None = None
        self._ids = itertools.count(first_id)
        self._numbers: dict[int, int] = {}

    def update(
        self, frame: Frame, shift: tuple[float, float] = (0, 0), zoom: float = 1.0
    ) -> list[tuple[int, Box, float]]:
        """As `Crowd.update`. Sets in one place, and copies of one set, are one person."""
        earlier, cues = self._cues, ShapeCues(frame, self._cues, plain_skin=True)
        self._cues, layer = cues, self._layer
        if earlier is None or earlier.bounds != cues.bounds:
            layer.sets = []
        elapsed_s = min(max(cues.time_s - earlier.time_s, 0), MAX_STEP_S) if earlier else 0
        layer.update(cues, elapsed_s, cues.skin_heads)
        people: dict[int, WeightedSet] = {}
        for each in sorted(layer.sets, key=lambda each: each.id not in self._numbers):
            taken = any(same_place(each.head.box, other.head.box) for other in people.values())
            if each.evidence >= PERSON and not taken:
                people.setdefault(each.id, each)
        alive = {each.id for each in layer.sets}
        self._numbers = {key: number for key, number in self._numbers.items() if key in alive}
        self._numbers |= {key: next(self._ids) for key in people if key not in self._numbers}
        return [
            (self._numbers[key], cues.to_frame(each.head.box), min(each.evidence, 1.0))
            for key, each in people.items()
        ]


class PublishedShape(ShapeTracker):
    """The heaviest set is the target. New sets start only near it, as the method has no means
    of telling people apart; for the same reason further views change nothing."""

    def select(self, frame: Frame, box: Box) -> None:
        super().select(frame, box)
        self._layer = UpperLayer(self._model, TARGET_SETS, TARGET_FRESH, self._seed)
        self._layer.sets = [self._layer.start(self.head.box)]

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        elapsed_s = min(max(frame.time_s - self._cues.time_s, 0.0), MAX_STEP_S)
        self._cues = cues = ShapeCues(frame, self._cues, plain_skin=True)
        presence, places = self._presence, []
        presence.advance(frame, hints)
        if presence.state is not State.TRACKING:
            area = presence.search_area(frame)
            places = [
                each
                for each in cues.skin_heads
                if area.contains(*self._selection(each, frame).centre)
            ]
        self._layer.update(cues, elapsed_s, places)
        head = self.head = self._layer.sets[0].head
        # Skin weighs the sets but not the state, or nobody could turn their back.
        evidence = head.mean_score * head.salient
        box = self._selection(head.box, frame)
        return presence.report(frame.time_s, box, evidence / (2 * SEEN), evidence >= SEEN, hints)
