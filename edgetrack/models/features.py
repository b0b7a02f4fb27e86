"""What a person looks like, stripe by stripe from head to feet: learned features and colours."""

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.models.session import Session, image_feed

Features = NDArray[np.float32]
CROP = (64, 160)
"""Width and height of a whole standing person. Larger tells more apart, and takes longer."""
STRIPES = 5
_ROWS = 10
_LEVELS, _TINTS = 6, 7
PARTS = (64, 128, 256, _LEVELS * _TINTS**2)
"""The numbers in one stripe: three stages of the network, then a colour histogram."""
NETWORK_SPREAD, COLOUR_SPREAD = 0.22, 0.16
"""How far from the middle a column counts, in crop widths. More lets the background in."""
OWN_LIGHT = 0.3
"""The share of a crop's mean colour that is put down to the light. More forgives a spotlight,
and confuses a grey coat with a black one."""
OUTLINE = {0.0: 7, 0.11: 9, 0.2: 17, 0.5: 17, 0.65: 14, 1.0: 14}
"""Half a person's width in the crop's pixels, by the share of their height from the top. Wider
keeps arms and bags, and makes a stranger on the target's spot look like them."""

SOFTEN_PX = 1.0
"""The blur that makes someone near look like someone far. More loses fine patterns."""
SHADOW_GAMMA = 0.6
"""Lifts dark clothes, whose folds and tints would be lost. Lower also lifts their noise."""
_LIFTED = np.asarray(255 * ((np.arange(256) + 8) / 263) ** SHADOW_GAMMA, np.uint8)


def _figure(narrowed: float, edge_px: float) -> Features:
    """0..1 for each pixel of a crop: how surely it is of the person."""
    width, height = CROP
    half = np.interp(np.arange(height) / height, list(OUTLINE), list(OUTLINE.values()))
    beyond = np.abs(np.arange(width) - (width - 1) / 2) - narrowed * half[:, None]
    return np.asarray(1 / (1 + np.exp(beyond / edge_px)), np.float32)


_FIGURE, _CORE = _figure(1, 3)[..., None], _figure(0.6, 2)[:, None]


def _cut_out(crop: Image) -> Image:
    """The background is painted over with the person's own colour at that height."""
    own = cv2.blur(_CORE @ crop / _CORE.sum(axis=2, keepdims=True), (1, 15))
    return np.asarray(own + _FIGURE * (crop - own), np.uint8)


def _bell(count: int, middle: float, spread: float) -> Features:
    weights = np.exp(-0.5 * (((np.arange(count) + 0.5) / count - middle) / spread) ** 2)
    return np.asarray(weights / weights.sum(), np.float32)


_TO_STRIPES = np.array([_bell(_ROWS, (n + 0.5) / STRIPES, 0.5 / STRIPES) for n in range(STRIPES)])


def unit(values: Features) -> Features:
    return np.asarray(values / (np.linalg.norm(values, axis=-1, keepdims=True) + 1e-9))


def greyed(crop: Image) -> Image:
    return np.asarray(cv2.cvtColor(cv2.cvtColor(crop, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR))


def features(network: Session, crop: Image) -> Features:
    """STRIPES × sum(PARTS); each part has length 1."""
    softened = cv2.GaussianBlur(cv2.LUT(crop, _LIFTED), (0, 0), SOFTEN_PX)
    parts, crop = [], _cut_out(np.asarray(softened, np.uint8))
    for stage in network.run(image_feed(crop)):
        _, channels, _, columns = stage.shape
        rows = stage[0] @ _bell(columns, 0.5, NETWORK_SPREAD)
        parts.append(rows.reshape(channels, _ROWS, -1).mean(axis=2).T)
    parts.append(_histograms(crop))
    return np.hstack([unit(np.sqrt(_TO_STRIPES @ each)) for each in parts], dtype=np.float32)


def _histograms(crop: Image) -> Features:
    small = cv2.resize(crop, (16, 4 * _ROWS), interpolation=cv2.INTER_AREA)
    logs = np.log(small.astype(np.float32) + 14)
    blue, green, red = np.moveaxis(logs - OWN_LIGHT * (logs.mean(axis=(0, 1)) - 4.5), 2, 0)
    levels = _shared(((blue + green + red) / 3 - 3) * 0.4 * (_LEVELS - 1), _LEVELS)
    levels *= _bell(16, 0.5, COLOUR_SPREAD)[:, None]
    # Clothes are dull, so tints are finest near grey.
    warm, green = (
        _shared(1.3 * np.arcsinh(each / 0.07) + _TINTS // 2, _TINTS)
        for each in ((red - blue) / 2, green - (red + blue) / 2)
    )
    tints = (warm[..., None] * green[..., None, :]).reshape(_ROWS, -1, _TINTS**2)
    return np.asarray(levels.reshape(_ROWS, -1, _LEVELS).mT @ tints).reshape(_ROWS, -1)


def _shared(places: Features, bins: int) -> Features:
    """Each value spread over the bins near it."""
    apart = np.clip(places, 0, bins - 1)[..., None] - np.arange(bins, dtype=np.float32)
    weights = np.exp(-0.5 * (apart / 0.6) ** 2)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
