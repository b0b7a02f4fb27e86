"""The shipped body detector: SSDLite on MobileNetV2, one pass over a 300 × 300 canvas."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.people.detection.base import WEIGHTS, Detection

SIDE = 300
"""Fixed: OpenCV keeps stale padding when this network's input changes size."""
MIN_SCORE = 0.25
"""Weak detections only keep known people going, so this can be low."""
_SCALES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.95, 1.0)
_LEVELS = range(6)
_OUTPUTS = [f"{name}{level}" for level in _LEVELS for name in ("boxes", "scores")]


def _anchors(level: int) -> NDArray[np.float64]:
    """Widths and heights in canvas pixels, as the network was trained with."""
    if level == 0:
        shapes = [(0.1, 1.0), (0.2, 2.0), (0.2, 0.5)]
    else:
        shapes = [(_SCALES[level], ratio) for ratio in (1, 2, 1 / 2, 3, 1 / 3)]
        shapes.append((math.sqrt(_SCALES[level] * _SCALES[level + 1]), 1.0))
    return np.array([(SIDE * size * wide**0.5, SIDE * size / wide**0.5) for size, wide in shapes])


class Ssd:
    def __init__(self) -> None:
        self._net = cv2.dnn.readNetFromONNX(np.fromfile(WEIGHTS / "person_ssdlite.onnx", np.uint8))
        self._anchors = [_anchors(level) for level in _LEVELS]

    def detect(self, canvas: Image) -> list[Detection]:
        """Every anchor that fired, in canvas pixels; overlapping ones are not merged."""
        self._net.setInput(cv2.dnn.blobFromImage(canvas, 1 / 127.5, mean=(127.5,) * 3, swapRB=True))
        outputs = [np.asarray(each)[0] for each in self._net.forward(_OUTPUTS)]
        found = []
        for anchors, offsets, classes in zip(
            self._anchors, outputs[::2], outputs[1::2], strict=True
        ):
            cells, logits = classes.shape[1], classes[1::2]
            kind, row, column = np.nonzero(logits > math.log(MIN_SCORE / (1 - MIN_SCORE)))
            dy, dx, dh, dw = offsets.reshape(-1, 4, cells, cells)[kind, :, row, column].T
            width, height = anchors[kind].T
            rows = np.column_stack(
                [
                    (column + 0.5) * SIDE / cells + dx / 10 * width,
                    (row + 0.5) * SIDE / cells + dy / 10 * height,
                    np.exp(dw / 5) * width,
                    np.exp(dh / 5) * height,
                    1 / (1 + np.exp(-logits[kind, row, column])),
                ]
            )
            found += [Detection(Box.around(*each[:4]), each[4]) for each in rows.tolist()]
        return found
