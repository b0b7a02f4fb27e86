"""What the detectors have in common."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from edgetrack.core.geometry import Box
from edgetrack.people.picture import Picture

WEIGHTS = Path(__file__).parent / "weights"


class Detection(NamedTuple):
    box: Box
    score: float


class Search(NamedTuple):
    """What one look for bodies gave, in pixels."""

    found: list[Detection]
    examined: list[Box]
    """Those of the expected boxes where a person would have been found."""


class BodyDetector(Protocol):
    def search(self, picture: Picture, expected: Sequence[Box], moving: Sequence[Box]) -> Search:
        """`expected` are the known people, most urgent first; `moving` is unexplained motion."""


def share_inside(box: Box, other: Box) -> float:
    return box.intersection(other).area / box.area if box.area > 0 else 0.0


def merged(detections: Iterable[Detection], overlap: float = 0.45) -> list[Detection]:
    """One detection for each overlapping group, best first.

    Its box is the weighted mean of the closest members, which is steadier than the best alone.
    """
    groups: list[list[Detection]] = []
    for each in sorted(detections, key=lambda each: -each.score):
        near = max(groups, key=lambda group: group[0].box.overlap(each.box), default=None)
        shared = near[0].box.overlap(each.box) if near else 0.0
        if near is None or shared < overlap:
            groups.append([each])
        elif shared > 0.6:
            near.append(each)
    result = []
    for group in groups:
        total = sum(each.score**2 for each in group)
        mean = (sum(each.box[side] * each.score**2 for each in group) / total for side in range(4))
        result.append(Detection(Box(*mean), group[0].score))
    return result
