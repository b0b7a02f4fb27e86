"""Remembers which moving shapes were already there, apart from the target, when it vanished."""

import cv2
import numpy as np

from edgetrack.tracking.fusion.background.novelty import Region
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Bytes, Ints

NOVEL_Q7 = 38
"""Novelty that makes a pixel part of a shape. Lower joins neighbours; higher splits people."""
UNKNOWN, MAYBE_TARGET, STRANGER = range(3)


@kernel
def inherit(shapes: Ints, votes: Ints, marks: Bytes) -> None:
    """Each shape takes the marks under it. One that the target may have joined is no stranger."""
    for index in range(len(shapes)):
        if shapes[index]:
            votes[shapes[index], marks[index]] += 1
    for index in range(len(shapes)):
        shape = shapes[index]
        against = 4 * votes[shape, MAYBE_TARGET] + votes[shape, UNKNOWN]
        mark = STRANGER if votes[shape, STRANGER] > against else MAYBE_TARGET
        marks[index] = mark if shape else UNKNOWN


class Bystanders:
    def __init__(self, rows: int, columns: int) -> None:
        self.marks = np.zeros((rows, columns), np.uint8)
        self._watching = False

    def stand_down(self) -> None:
        """The target is in sight; whoever is apart from it when it next vanishes is a stranger."""
        if self._watching:
            self._watching = False
            self.marks.fill(UNKNOWN)

    def clear(self) -> None:
        """Anyone may be the target."""
        self._watching = True
        self.marks.fill(MAYBE_TARGET)

    def follow(self, novelty_q7: Bytes, hiding: Region | None) -> None:
        """Carry the marks on to this frame. Shapes that touch `hiding` may hold the target."""
        if not self._watching:
            self._watching = True
            self.marks.fill(STRANGER)
        count, labels = cv2.connectedComponents((novelty_q7 > NOVEL_Q7).view(np.uint8))
        shapes, votes = np.asarray(labels, np.int32), np.zeros((count, 3), np.int32)
        if hiding:
            left, top, right, bottom = hiding
            votes[shapes[top:bottom, left:right], MAYBE_TARGET] = shapes.size
        inherit(shapes.reshape(-1), votes, self.marks.reshape(-1))
