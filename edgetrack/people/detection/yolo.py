"""A user's YOLO-format ONNX file as the body detector. Class 0 is taken to be a person."""

from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.models.session import Session
from edgetrack.people.detection.base import Detection, Window, merged
from edgetrack.people.picture import Picture

USUAL_SIDE = 640
"""For a network that takes any size."""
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
    def __init__(self, network: Session, path: Path) -> None:
        self._network = network
        self._name, shape = next(iter(network.inputs.items()), ("", []))
        self._side = shape[-1] if shape and isinstance(shape[-1], int) else USUAL_SIDE
        try:
            usable = fits(self._run(np.zeros((self._side, self._side, 3), np.uint8)), self._side)
        except Exception:  # ONNX Runtime's errors share no base class
            usable = False
        if not usable:
            raise InputError(
                f"{path} is neither YuNet (2023 or later) nor a YOLO export with a square input "
                "and one output of boxes in pixels"
            )

    def detect(self, picture: Picture, window: Window) -> list[Detection]:
        x, y, w, h = window.region
        longest = max(w, h)
        rows = decode(self._run(picture.crop(Box(x, y, longest, longest), self._side, self._side)))
        rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 4] > MIN_SCORE)]
        scale = longest / self._side
        return merged(
            Detection(Box.around(*box).scaled(scale, scale).shifted(x, y), min(score, 1))
            for *box, score in rows[np.argsort(-rows[:, 4])[:MAX_BOXES]].tolist()
        )

    def _run(self, square: Image) -> NDArray[np.float32]:
        blob = cv2.dnn.blobFromImage(square, 1 / 255, swapRB=True)
        return np.asarray(self._network.run({self._name: blob})[0], np.float32)
