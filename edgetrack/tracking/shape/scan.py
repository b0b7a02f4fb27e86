"""Places where the mean shape, held rigid, lies on edges.

Skin blobs miss a face that touches wood or a beige wall, as the two become one blob.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.shape.fit import Gradients, masked_gradients
from edgetrack.tracking.shape.model import ShapeModel

HEAD_PX = 9
"""Heads are scanned for at this height, where a rigid outline is within a pixel of most."""
SIZES = 0.045 * 1.25 ** np.arange(11)
"""The head heights that take turns, as shares of the picture's."""
LEAST = 0.2
"""The score of a place worth fitting. Lower finds fainter heads, and costs fits."""


@kernel
def rigid_scores(gradients: Gradients, marks: NDArray[np.int32], scores: NDArray[np.int32]) -> None:
    """Sum the products of neighbouring landmarks' edge strengths, in Q14.

    A row of `marks` is a landmark's x and y from the template's corner, and its normal in Q7.
    """
    rows, columns = scores.shape
    before = np.empty(columns, np.int32)
    for y in range(rows):
        for x in range(columns):
            scores[y, x] = before[x] = 0
        for mark in range(len(marks)):
            line, left = gradients[y + marks[mark, 1]], marks[mark, 0]
            normal_x, normal_y = marks[mark, 2], marks[mark, 3]
            for x in range(columns):
                at = np.uint32(left + x)
                edge_q7 = (line[at, 0] * normal_x + line[at, 1] * normal_y) >> 7
                scores[y, x] += edge_q7 * before[x]
                before[x] = edge_q7


def scan(model: ShapeModel, image: Image, height: float, count: int) -> list[Box]:
    """The best few places for a head of this height."""
    points, normals = model.mean * HEAD_PX, 128j * np.gradient(model.mean)
    normals /= np.maximum(abs(normals) / 128, 1e-9)
    corner = complex(points.real.min(), points.imag.min())
    columns = [(points - corner).real, (points - corner).imag, normals.real, normals.imag]
    marks = np.ascontiguousarray(np.rint(columns).T, np.int32)
    size = round(image.shape[1] * HEAD_PX / height), round(len(image) * HEAD_PX / height)
    shape = size[1] - marks[:, 1].max(), size[0] - marks[:, 0].max()
    if min(shape) < 1 or height < HEAD_PX:
        return []
    doubled = cv2.resize(image, (2 * size[0], 2 * size[1]))
    small = np.asarray(cv2.resize(doubled, size, interpolation=cv2.INTER_AREA), np.uint8)
    gradients, scores = np.empty((size[1], size[0], 2), np.int8), np.empty(shape, np.int32)
    masked_gradients(small, np.ones(small.shape[:2], np.uint8), gradients)
    rigid_scores(gradients, marks, scores)
    heads = []
    for _ in range(count):
        y, x = divmod(int(scores.argmax()), shape[1])
        if scores[y, x] < LEAST * (len(marks) - 1) * 2**14:
            break
        head = Box.around(
            x + 0.5 - corner.real, y + 0.5 - corner.imag, HEAD_PX * model.head_width, HEAD_PX
        )
        heads.append(head.scaled(image.shape[1] / size[0], len(image) / size[1]))
        scores[max(y - 4, 0) : y + 5, max(x - 4, 0) : x + 5] = 0
    return heads
