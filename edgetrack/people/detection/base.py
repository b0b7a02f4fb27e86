"""What the detectors have in common."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from edgetrack.core.geometry import Box
from edgetrack.people.picture import Picture

if TYPE_CHECKING:
    from edgetrack.models.network import Network

WEAK, STRONG = 0.25, 0.5
"""The scores from which a box may continue a track, and start one. Lower finds more people who are
seated or cut off, and more chairs."""


class Detection(NamedTuple):
    box: Box
    score: float
    """0..1; from about a half, it is more likely a person than not."""


class Detector(Protocol):
    network: "Network"

    def detect(self, picture: Picture, window: Box) -> list[Detection]:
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
