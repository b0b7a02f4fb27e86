"""The empty room, painted on the six faces of a cube around the camera.

A camera that only turns sees no parallax, so a picture is one warp of each face in view.
Faces are painted when first seen, and shared by rooms that look the same.
"""

import math
from functools import lru_cache

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.sim.scenes import projection
from edgetrack.sim.scenes.drawing.decor import Decor, furnish
from edgetrack.sim.scenes.projection import Matrix, Region

_FACE_PX = 1536
_REACH = 1.02
"""Half a face's width at unit distance; the excess hides the seams."""
_INSIDE = Box(4, 4, _FACE_PX - 8, _FACE_PX - 8)
_CLOSE_ZOOM = 2.0
"""Picture pixels for each face pixel, from which grain is added."""
_GRAIN_PX = 512
_GRAIN_PER_FACE_PX = 8
"""Grain this much finer than the faces keeps texture in the picture at 20× zoom."""
_FACES = [
    projection.plane(
        np.array(ahead) - _REACH * (np.array(across) + down),
        np.array(across) * 2 * _REACH / _FACE_PX,
        np.array(down) * 2 * _REACH / _FACE_PX,
    )
    for ahead, across, down in (
        ((0, 1, 0), (1, 0, 0), (0, 0, 1)),
        ((0, -1, 0), (1, 0, 0), (0, 0, -1)),
        ((0, 0, -1), (-1, 0, 0), (0, -1, 0)),
        ((1, 0, 0), (0, 0, -1), (0, -1, 0)),
        ((-1, 0, 0), (0, 0, 1), (0, -1, 0)),
        ((0, 0, 1), (1, 0, 0), (0, -1, 0)),
    )
]


def render(decor: Decor, camera: Matrix, width: int, height: int) -> Image:
    """BGRA, because OpenCV warps and blends four channels faster than three."""
    zoom = float(np.linalg.norm(np.cross(camera[0], camera[2]))) * 2 * _REACH / _FACE_PX
    if zoom < _CLOSE_ZOOM:
        return _warp_faces(decor, camera, zoom, width, height, 0)
    # The faces hold no more detail than a half-size picture, which is a quarter of the work.
    half = (width + 1) // 2, (height + 1) // 2
    camera = np.diag([half[0] / width, half[1] / height, 1]) @ camera
    grain = 0 if decor.bare else min((zoom - _CLOSE_ZOOM) / 2, 1.0)
    picture = _warp_faces(decor, camera, zoom / 2, *half, grain)
    return np.asarray(cv2.resize(picture, (width, height)))


def _warp_faces(
    decor: Decor, camera: Matrix, zoom: float, width: int, height: int, grain: float
) -> Image:
    picture = np.zeros((height, width, 4), np.uint8)
    level = min(max(math.floor(0.25 - math.log2(zoom)), 0), 4)
    for face, placed in enumerate(_FACES):
        matrix = camera @ placed
        if region := projection.covered(matrix, _INSIDE, width, height):
            left, top, right, bottom = region
            part, scaled = picture[top:bottom, left:right], projection.rescaled(matrix, 2**level)
            projection.warp(_face(decor, face, level), scaled, region, cv2.BORDER_TRANSPARENT, part)
            if grain:
                _add_grain(part, matrix, region, zoom, grain)
    return picture


def _add_grain(part: Image, matrix: Matrix, region: Region, zoom: float, strength: float) -> None:
    level = max(round(math.log2(_GRAIN_PER_FACE_PX / zoom)), 0)
    scaled = projection.rescaled(matrix, 2**level / _GRAIN_PER_FACE_PX)
    grain = projection.warp(_grain(level), scaled, region, cv2.BORDER_WRAP)
    cv2.addWeighted(
        part, 1, cv2.cvtColor(grain, cv2.COLOR_GRAY2BGRA), strength, -128 * strength, part
    )


@lru_cache(maxsize=4)
def _grain(level: int) -> Image:
    if level:
        return _halved(_grain(level - 1))
    # Shaped in the frequency domain, so that it tiles without a seam.
    spectrum = np.fft.rfft2(np.random.default_rng(0).standard_normal((_GRAIN_PX, _GRAIN_PX)))
    cycles = np.hypot(np.fft.fftfreq(_GRAIN_PX)[:, None], np.fft.rfftfreq(_GRAIN_PX))
    grain = np.fft.irfft2(spectrum / (cycles + 0.04) * np.exp(-((cycles / 0.3) ** 2)))
    return np.asarray(128 + 5 * grain / grain.std(), np.uint8)


def _halved(image: Image) -> Image:
    return np.asarray(cv2.resize(image, None, None, 0.5, 0.5, cv2.INTER_AREA))


@lru_cache(maxsize=16)
def _face(decor: Decor, face: int, level: int) -> Image:
    if level:
        return _halved(_face(decor, face, level - 1))
    image = np.zeros((_FACE_PX, _FACE_PX, 4), np.uint8)
    matrix = np.linalg.inv(_FACES[face])
    for surface, box, colour, text in furnish(decor):
        outline = projection.clip(projection.corners(matrix @ surface, box), _FACE_PX, _FACE_PX)
        if len(outline) < 3:
            continue
        points = np.array(outline) - 0.5
        if text:
            (left, top), (_, bottom) = points.min(axis=0), points.max(axis=0)
            at, size = (round(left), round(bottom)), (bottom - top) / 22
            cv2.putText(image, text, at, cv2.FONT_HERSHEY_DUPLEX, size, colour, 1, cv2.LINE_AA)
        else:
            cv2.fillConvexPoly(image, np.rint(points * 16).astype(np.int32), colour, cv2.LINE_AA, 4)
    if not decor.bare:
        cv2.multiply(image, _mottle(), image, 1 / 128)
    return image


@lru_cache(maxsize=1)
def _mottle() -> Image:
    """Uneven light, paint and pile at every scale, as a gain in 128ths."""
    rng = np.random.default_rng(1)
    gain = np.full((6, 6), 128, np.float32)
    for depth in (4.0, 2.5, 1.5, 1.2, 1.2, 1.4, 1.8, 2.2):
        gain += depth * rng.standard_normal(gain.shape, np.float32)
        gain = np.asarray(cv2.pyrUp(gain))
    return np.asarray(cv2.cvtColor(gain.astype(np.uint8), cv2.COLOR_GRAY2BGRA))
