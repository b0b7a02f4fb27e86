"""What the detectors have in common."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from edgetrack.core.geometry import Box
from edgetrack.people.picture import Picture


class Detection(NamedTuple):
    box: Box
    score: float
    """0..1; from about a half, it is more likely a person than not."""


class Window(NamedTuple):
    """The part of the frame that one detector pass sees, and the size that it is brought to."""

    region: Box
    width: int
    height: int

    @property
    def scale(self) -> float:
        return self.height / self.region.h


class BodyDetector(Protocol):
    def detect(self, picture: Picture, window: Window) -> list[Detection]:
        """The people in the window, in pixels of the frame."""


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
