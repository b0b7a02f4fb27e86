"""Faces and their landmarks, by YuNet, and the head that each belongs to."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.people.anatomy import head_at
from edgetrack.people.picture import Picture

if TYPE_CHECKING:
    from edgetrack.models.network import Floats

COST_MS, SIDE = 1.2, 128
MIN_SCORE = 0.7
"""Lower finds more profiles, and faces in hands and hair."""
HEAD_TALL, HAIR, TURNED = 1.38, 0.32, 0.5
"""In face heights: the head, the part of it above the face, and how far its middle lies behind the
face for each unit of yaw."""
OUTPUTS = {"cls_8", "obj_8", "bbox_8", "kps_8"}
_STRIDES = (8, 16, 32)


class Face(NamedTuple):
    box: Box
    landmarks: "Floats"
    """The eyes, the nose and the corners of the mouth, each left one in the picture first."""
    score: float

    @property
    def yaw(self) -> float:
        """0 faces the camera, and about 0.6 is a profile that looks to the picture's right."""
        eyes, mouth = self.landmarks[:2].mean(axis=0), self.landmarks[3:].mean(axis=0)
        aside = self.landmarks[2, 0] - (eyes[0] + mouth[0]) / 2
        return float(np.clip(aside / max(np.hypot(*(mouth - eyes)), 1e-3), -0.7, 0.7))

    @property
    def head(self) -> Box:
        tall = self.box.h
        x = self.box.centre[0] - TURNED * self.yaw * tall
        return head_at(x, self.box.y - HAIR * tall, HEAD_TALL * tall)


class FaceDetector:
    def __init__(self, model: Path) -> None:
        from edgetrack.models.network import Network

        self.network = Network(model, COST_MS, (SIDE, SIDE))
        grids = [np.indices((SIDE // each,) * 2)[::-1].reshape(2, -1).T for each in _STRIDES]
        self._cells = np.concatenate(grids)
        self._strides = np.repeat(_STRIDES, [len(each) for each in grids])

    def detect(self, picture: Picture, region: Box) -> list[Face]:
        """Best first. A face must be about a tenth of the region's longer side."""
        side = max(region.w, region.h)
        square = Box.around(*region.centre, side, side)
        outputs = self.network.run(picture.crop(square, SIDE, SIDE))
        classes, objects, boxes, points = (
            np.concatenate(outputs[first : first + 3], axis=1)[0] for first in (0, 3, 6, 9)
        )
        scores, faces = np.sqrt(np.clip(classes * objects, 0, 1))[:, 0], list[Face]()
        for index in sorted(np.flatnonzero(scores > MIN_SCORE), key=lambda each: -scores[each]):
            cell, step = self._cells[index], self._strides[index] * side / SIDE
            centre = (cell + boxes[index, :2]) * step + square[:2]
            box = Box.around(*centre.tolist(), *(np.exp(boxes[index, 2:]) * step).tolist())
            if all(box.overlap(each.box) < 0.2 for each in faces):
                landmarks = (cell + points[index].reshape(5, 2)) * step + square[:2]
                faces.append(Face(box, landmarks, float(scores[index])))
        return faces
