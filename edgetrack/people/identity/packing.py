"""Between galleries of vectors and the `Appearance` that is saved and sent."""

import base64
import binascii
from collections.abc import Mapping

import numpy as np

from edgetrack.models.catalog import BODY_EMBEDDER, FACE_EMBEDDER
from edgetrack.people.embedders.clothes import BAND_VALUES, BANDS, ClothesEmbedder
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.sighting import Vector

Views = Mapping[str, list[Vector]]
"""By the embedder's name."""
MOST_VIEWS = 12
"""More know more sides of a person, in a larger message."""
_LENGTH, _STEPS = 256, 400
"""Of a network's vector, whose values are stored as bytes in steps of 1/400."""


def packed(views: Views) -> Appearance | None:
    """None while nothing is known of the body."""
    clothes, body = views.get(ClothesEmbedder.name), _text(views, BODY_EMBEDDER.name)
    if not (clothes or body):
        return None
    rows = np.array(clothes or [np.r_[np.full(len(BANDS) * BAND_VALUES, np.nan), 0, 0, 0]], float)
    # A band that showed in a few views only was probably something else.
    shown = (~np.isnan(rows)).sum(axis=0)
    mean = (np.nansum(rows, axis=0) / np.maximum(shown, 1)).round(3)
    common = (shown > 0.2 * shown[:-3].max())[:-3:BAND_VALUES]
    bands = [
        {"shades": band[:12].reshape(4, 3).tolist(), "texture": band[12:].tolist()} if ok else None
        for band, ok in zip(mean[:-3].reshape(len(BANDS), -1), common, strict=True)
    ]
    face = _text(views, FACE_EMBEDDER.name)
    return Appearance(bands=bands, light=mean[-3:].tolist(), descriptor=body, face=face)


def unpacked(appearance: Appearance) -> Views:
    views = {}
    if any(appearance.bands):
        absent = [np.nan] * BAND_VALUES
        bands = ([*np.ravel(b.shades), *b.texture] if b else absent for b in appearance.bands)
        views[ClothesEmbedder.name] = [np.concatenate([*bands, appearance.light], dtype=np.float32)]
    for text in filter(None, (appearance.descriptor, appearance.face)):
        name, _, data = text.partition(":")
        try:
            rows = np.frombuffer(base64.b64decode(data), np.int8).reshape(-1, _LENGTH)
        except (binascii.Error, ValueError):
            continue  # another network's, or damaged
        if name in (BODY_EMBEDDER.name, FACE_EMBEDDER.name):
            vectors = rows.astype(np.float32)
            views[name] = list(vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1))
    return views


def _text(views: Views, name: str) -> str | None:
    if not (vectors := views.get(name)):
        return None
    chosen = np.linspace(0, len(vectors) - 1, min(len(vectors), MOST_VIEWS)).round().astype(int)
    steps = np.rint(np.array(vectors)[chosen] * _STEPS).clip(-127, 127).astype(np.int8)
    return f"{name}:{base64.b64encode(steps.tobytes()).decode()}"
