"""Cuts a crop out of a picture to a fraction of a pixel, so that a slow pan does not step."""

import math
from typing import Any

import av
import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box

HALVE_FROM = 1.75
"""A crop this many times the output's size is first averaged down. More lets fine lines flicker."""
DOUBLE_FROM = 2.0
"""One this many times smaller is first enlarged bicubically. Less is sharper, and slower."""
ON_GRID_PX = 0.03
"""A crop may be this far off, in pixels of the shot, if that makes the cut much faster."""
_BORDER_PX = 3
_TRIED_PX = np.arange(1, 65)


def cut(image: NDArray[Any], crop: Box, size_px: tuple[int, int]) -> NDArray[Any]:
    """`crop` is in pixels. A bicubic or averaging warp would take several times as long."""
    ratio = crop.w / size_px[0]
    shrink = 2 ** max(0, math.floor(math.log2(2 * ratio / HALVE_FROM)))
    scale = 2 if ratio * DOUBLE_FROM <= 1 else 1 / shrink
    left = top = 0
    if scale != 1:
        left, right = _span(crop.x, crop.w, image.shape[1], shrink)
        top, bottom = _span(crop.y, crop.h, image.shape[0], shrink)
        method = cv2.INTER_CUBIC if scale > 1 else cv2.INTER_AREA
        image = cv2.resize(
            image[top:bottom, left:right], None, fx=scale, fy=scale, interpolation=method
        )
    x, y, w, h = crop.shifted(-left, -top).scaled(scale, scale)
    across, down = w / size_px[0], h / size_px[1]
    if (columns := _on_grid(x, w, across)) and (rows := _on_grid(y, h, down)):
        part = image[rows[0], columns[0]]
        whole = cv2.resize(part, None, fx=1 / across, fy=1 / down)
        shot = whole[rows[1] :, columns[1] :][: size_px[1], : size_px[0]]
        # OpenCV ignores a scale that leaves the size as it is.
        if shot.shape[1::-1] == size_px and (whole.shape != part.shape or across == down == 1):
            return np.ascontiguousarray(shot)
    # OpenCV counts from the middle of a pixel, and a box from its corner.
    matrix = np.array([[across, 0, x + (across - 1) / 2], [0, down, y + (down - 1) / 2]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(image, matrix, size_px, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _on_grid(start: float, length: float, ratio: float) -> tuple[slice, int] | None:
    """Scaling is faster than warping, but begins at a whole pixel. This finds a run of pixels that,
    once scaled, has the crop's start on a whole pixel too, and says on which."""
    firsts = np.maximum(math.floor(start) - _TRIED_PX, 0)
    skipped = (start - firsts) / ratio
    fitting = np.flatnonzero((np.abs(skipped - skipped.round()) < ON_GRID_PX) & (skipped > -0.5))
    if not fitting.size:
        return None
    run = slice(firsts[fitting[0]], math.ceil(start + length) + _BORDER_PX)
    return run, round(skipped[fitting[0]])


def cut_planar(frame: av.VideoFrame, crop: Box, size_px: tuple[int, int]) -> av.VideoFrame:
    """The same for 4:2:0, which spares two conversions of colour."""
    shot = av.VideoFrame(*size_px, frame.format.name)
    for tag in ("colorspace", "color_range", "color_trc", "color_primaries"):
        setattr(shot, tag, getattr(frame, tag))
    # A sample of colour lies on the left one of its two columns, and not between them.
    halved = crop.shifted((1 - crop.w / size_px[0]) / 2, 0).scaled(0.5, 0.5)
    for source, target, box in zip(
        _planes(frame), _planes(shot), (crop, halved, halved), strict=True
    ):
        target[:] = cut(source, box, (target.shape[1], target.shape[0]))
    return shot


def _planes(frame: av.VideoFrame) -> list[NDArray[Any]]:
    kind = np.dtype(np.uint8 if frame.format.components[0].bits == 8 else np.uint16)
    planes: tuple[Any, ...] = frame.planes
    return [np.frombuffer(each, kind).reshape(each.height, -1)[:, : each.width] for each in planes]


def _span(start: float, length: float, side: int, grid: int) -> tuple[int, int]:
    """On a grid that is fixed to the picture, or the averages would shimmer in a pan."""
    first = max(0, math.floor(start / grid) - _BORDER_PX)
    last = min(max(side // grid, 1), math.ceil((start + length) / grid) + _BORDER_PX)
    return min(first, last - 1) * grid, last * grid
