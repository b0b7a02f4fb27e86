"""A user's YOLO-format ONNX file as the body detector. Class 0 is taken to be a person."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import Detection, Search, merged
from edgetrack.people.picture import Picture

SIDES = (640, 416, 320, 512, 480, 384, 352, 256, 224, 192, 960, 1280)
"""Input sizes that are tried in turn, since OpenCV does not tell a file's own."""
MIN_SCORE = 0.25
MAX_BOXES = 500


def decode(output: NDArray[np.float32]) -> NDArray[np.float32]:
    """Rows of centre x, centre y, width, height and score, from any of the three usual layouts."""
    table = output[0]
    if table.shape[0] < table.shape[1]:  # v8 and later: a column a box, no objectness
        return np.transpose(table[:5])
    if table.shape[1] == 6 and len(table) <= 300:  # end to end: corners, score, class
        x0, y0, x1, y1, score, kind = table.T
        return np.column_stack(
            [(x0 + x1) / 2, (y0 + y1) / 2, x1 - x0, y1 - y0, score * (kind == 0)]
        )
    return np.column_stack([table[:, :4], table[:, 4] * table[:, 5]])  # v5 and v7


def fits(output: NDArray[np.float32], side: int) -> bool:
    """Whether the answer to a blank picture is in a known layout, with boxes in pixels."""
    if output.ndim != 3 or output.shape[0] != 1:
        return False
    rows, columns = output.shape[1:]
    if rows < 5 if rows < columns else columns < 6:
        return False
    return bool((columns == 6 and rows <= 300) or decode(output)[:, 0].max() > side / 4)


class YoloDetector:
    def __init__(self, net: cv2.dnn.Net, side: int) -> None:
        self._net, self._side = net, side

    def search(self, picture: Picture, expected: Sequence[Box], moving: Sequence[Box]) -> Search:
        longest = max(picture.width, picture.height)
        square = picture.crop(Box(0, 0, longest, longest), self._side, self._side)
        self._net.setInput(cv2.dnn.blobFromImage(square, 1 / 255, swapRB=True))
        rows = decode(np.asarray(self._net.forward(), np.float32))
        rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 4] > MIN_SCORE)]
        scale = longest / self._side
        found = [
            Detection(Box.around(*box).scaled(scale, scale).intersection(picture.bounds), score)
            for *box, score in rows[np.argsort(-rows[:, 4])[:MAX_BOXES]].tolist()
        ]
        whole = [Detection(box, min(score, 1)) for box, score in found if min(box.w, box.h) >= 2]
        return Search(merged(whole), list(expected))
