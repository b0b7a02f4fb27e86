"""The Open Model Zoo's embedders for a body and for a face. Both are compared by cosine."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.models.catalog import BODY_EMBEDDER, FACE_EMBEDDER
from edgetrack.models.network import Network
from edgetrack.people.picture import Picture
from edgetrack.people.sighting import Sighting, Vector


class CosineScale(NamedTuple):
    even: float
    """The cosine at which one person and two are as likely. Higher takes fewer strangers, and finds
    fewer people who have turned round."""
    slope: float
    """Log odds for each unit of cosine, as fits the mean of a few views. More decides sooner."""


BODY = CosineScale(even=0.3, slope=30.0)
FACE = CosineScale(even=0.28, slope=22.0)
FACE_PX, FACE_SCORE, FACE_YAW = 28, 0.85, 0.55
"""The least height and score, and the most yaw, of a face that is described. Beyond them the same
person's cosine falls to a stranger's."""
_LANDMARKS = np.array(
    [0.316 + 0.462j, 0.683 + 0.462j, 0.5 + 0.641j, 0.349 + 0.825j, 0.653 + 0.825j]
)
"""Where the network wants them, as shares of its input."""


class _CosineEmbedder:
    def __init__(self, name: str, network: Network, scale: CosineScale) -> None:
        self.name, self.network, self._scale = name, network, scale

    def log_odds(self, known: Vector, vector: Vector) -> Vector:
        even, slope = self._scale
        return np.asarray(slope * (known @ vector - even), np.float32)

    def _embedded(self, crop: Image) -> Vector:
        vector = self.network.run(crop)[0].ravel()
        return np.asarray(vector / (np.linalg.norm(vector) + 1e-9), np.float32)


class BodyEmbedder(_CosineEmbedder):
    def __init__(self, model: Path) -> None:
        super().__init__(BODY_EMBEDDER.name, Network(model, cost_ms=6.0), BODY)

    def describe(self, picture: Picture, sighting: Sighting) -> Vector:
        return self._embedded(picture.crop(sighting.body, *self.network.size))


class FaceEmbedder(_CosineEmbedder):
    def __init__(self, model: Path) -> None:
        super().__init__(FACE_EMBEDDER.name, Network(model, cost_ms=8.0), FACE)

    def describe(self, picture: Picture, sighting: Sighting) -> Vector | None:
        face, side = sighting.face, self.network.size[0]
        if not face or face.box.h < FACE_PX or face.score < FACE_SCORE or abs(face.yaw) > FACE_YAW:
            return None
        region = Box.around(*face.box.centre, 1.5 * face.box.h, 1.5 * face.box.h)
        found = (face.landmarks - region[:2]) @ (1, 1j) * side / region.w
        # The similarity transform of least squares, as a complex factor and a shift.
        apart, wanted = found - found.mean(), side * _LANDMARKS
        turn = np.vdot(apart, wanted) / max(np.vdot(apart, apart).real, 1e-9)
        shift = wanted.mean() - turn * found.mean()
        matrix = np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag]])
        crop = picture.crop(region, side, side, extend=True)
        aligned = cv2.warpAffine(crop, matrix, (side, side), borderMode=cv2.BORDER_REPLICATE)
        return self._embedded(np.asarray(aligned, np.uint8))
