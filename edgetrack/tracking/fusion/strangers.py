"""Remembers which moving shapes were already there, apart from the target, when it vanished."""

import cv2
import numpy as np

from edgetrack.tracking.fusion.arrays import Bytes, Floats, Ints
from edgetrack.tracking.jit import kernel

NOVEL = 0.3
"""Novelty that makes a pixel part of a shape. Lower joins neighbours; higher splits people."""
_UNKNOWN, _MAYBE_TARGET, _STRANGER = 0, 1, 2


@kernel
def inherit(shapes: Ints, count: int, marks: Bytes) -> None:
    """Each shape takes the marks under it. One that the target may have joined is no stranger."""
    votes = np.zeros((count, 3), np.int32)
    rows, columns = shapes.shape
    for row in range(rows):
        for column in range(columns):
            votes[shapes[row, column], marks[row, column]] += 1
    for row in range(rows):
        for column in range(columns):
            shape = shapes[row, column]
            stranger = (
                votes[shape, _STRANGER] > 4 * votes[shape, _MAYBE_TARGET] + votes[shape, _UNKNOWN]
            )
            marks[row, column] = (
                _UNKNOWN if shape == 0 else _STRANGER if stranger else _MAYBE_TARGET
            )


class Strangers:
    def __init__(self, rows: int, columns: int) -> None:
        self.marks = np.zeros((rows, columns), np.uint8)
        self._watching = False

    def forget(self) -> None:
        self._watching = False

    def clear(self) -> None:
        """Anyone may be the target."""
        self._watching = True
        self.marks[:] = _MAYBE_TARGET

    def follow(self, novelty: Floats, target: tuple[slice, slice] | None) -> Bytes:
        """Where strangers are now. `target` is where it may be hiding, if inside the frame."""
        if not self._watching:
            self._watching = True
            self.marks[:] = _STRANGER
        count, shapes = cv2.connectedComponents((novelty > NOVEL).view(np.uint8))
        if target:
            touched = np.zeros(count, bool)
            touched[shapes[target]] = True
            self.marks[touched[shapes]] = _MAYBE_TARGET
        inherit(np.asarray(shapes, np.int32), count, self.marks)
        return (self.marks == _STRANGER).view(np.uint8)
