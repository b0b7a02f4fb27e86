"""The embedder that needs no network: the colour and texture of what people wear.

The body is cut into bands from chest to shins. Each band holds the mean colour of its darkest,
second, third and brightest quarter of pixels, and how much it varies across and down. All are
logarithms, so that another lamp or exposure adds one offset to every colour; comparing two
appearances finds that offset and charges for how unlikely it is.
"""

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.people.picture import Picture
from edgetrack.people.sighting import Sighting, Vector

BANDS = ((1.25, 2.2), (2.2, 3.1), (3.8, 4.9), (4.9, 6.0))
"""Chest, belly, thighs and shins, in head heights from the top. The head is left out."""
_WORTH = np.array([1.0, 1.0, 0.7, 0.4])
"""Legs move, and let the background through."""
_SHADE_WORTH = np.array([0.28, 0.35, 0.27, 0.1])
"""Dark to bright; the brightest quarter is often the wall behind."""
_SIDE = 16
_LOG = np.log(np.arange(256, dtype=np.float32) + 12)  # the offset quietens noise in dark cloth
_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [-1 / 2, 0, 1 / 2], [-1 / 3, 2 / 3, -1 / 3]])
"""From blue, green and red to brightness, warmth and greenness."""
_SPREAD = np.array([0.18, 0.07, 0.05])
"""How far those three differ between two views of the same cloth in the same light."""
_VIVID_SPREAD = np.array([0.1, 0.18, 0.18])
"""Strong colours differ more, since their weak channels are noisy."""
_TRUST = np.array([0.7, 0.6, 0.3])
"""How much of a difference between two rooms' colours is put down to lamps, and not paint."""
_TEXTURE_SPREAD = 0.45
_OTHER_LIGHT = np.array([0.3, 0.12, 0.03])
"""The usual offset between two rooms: lamps differ much in strength and warmth, little in tint."""
DISTANCES, LOG_ODDS = (0.0, 0.45, 0.7, 1.3, 5.0), (9.0, 5.0, 1.0, 0.0, -5.55)
"""The log odds at these distances. Only a close match says much: dark clothes are all alike, and a
band often shows a bag, an arm or a neighbour. More for a loose match takes more strangers."""
BAND_VALUES = 14


class ClothesEmbedder:
    """A vector is each band's values, NaN for one that does not show, and then the room's light."""

    name = "clothes"

    def describe(self, picture: Picture, sighting: Sighting) -> Vector | None:
        """Without a head, the box is taken to be a whole person, or a whole thing."""
        body, head = sighting.body, sighting.head
        unit = body.h / HEADS_TALL
        if head and head.h > 1.2 * HEAD_BOX * unit:  # the legs are hidden or out of the picture
            unit = head.h / HEAD_BOX
        width, values = min(body.w * 0.5, unit * 1.15), np.full((len(BANDS), BAND_VALUES), np.nan)
        for index, (top, bottom) in enumerate(BANDS):
            left = body.centre[0] - width / 2
            band = Box(left, body.y + top * unit, width, (bottom - top) * unit)
            shown = band.intersection(body).intersection(picture.bounds)
            if shown.area > 0.5 * band.area and min(shown.w, shown.h) >= 1:
                values[index] = _describe(_LOG[picture.relit(picture.crop(shown, _SIDE, _SIDE))])
        if np.isnan(values).all():
            return None
        return np.concatenate([values.ravel(), _room_light(picture)], dtype=np.float32)

    def log_odds(self, known: Vector, vector: Vector) -> Vector:
        """0 for two with no band in common."""
        ours = known[:, :-3].reshape(len(known), len(BANDS), BAND_VALUES)
        theirs = vector[:-3].reshape(len(BANDS), BAND_VALUES)
        worth = _WORTH * ~np.isnan(theirs - ours)[..., 0]
        total = np.maximum(worth.sum(axis=1, keepdims=True), 1e-9)
        apart, summed = np.nan_to_num(theirs - ours), np.nan_to_num(theirs + ours)
        shades = (*worth.shape, 4, 3)
        lamps = (vector[-3:] - known[:, -3:]) * _TRUST
        colour = apart[..., :12].reshape(shades) - lamps[:, None, None]
        # One band says little about the light, since the offset could explain all of it away.
        evidence = total / _SPREAD**2
        offset = np.einsum("nbsc,nb,s->nc", colour, worth / total, _SHADE_WORTH)
        offset *= evidence / (evidence + 1 / _OTHER_LIGHT**2)
        vivid = np.abs(summed[..., :12].reshape(shades)[..., 1:]).sum(axis=3, keepdims=True) / 2
        spread = _SPREAD + vivid * _VIVID_SPREAD
        errors = (((colour - offset[:, None, None]) / spread) ** 2).sum(axis=3) @ _SHADE_WORTH
        errors += ((apart[..., 12:] / _TEXTURE_SPREAD) ** 2).mean(axis=2)
        # The root per band keeps one hidden band from outvoting the rest.
        cloth = (np.sqrt(errors) * worth / total).sum(axis=1)
        distance = np.sqrt(cloth**2 + ((offset / _OTHER_LIGHT) ** 2 / total).sum(axis=1)) / 1.7
        return np.asarray(np.interp(distance, DISTANCES, LOG_ODDS) * worth.any(axis=1), np.float32)


def bands_shown(vector: Vector) -> int:
    return int(np.isfinite(vector[:-3:BAND_VALUES]).sum())


def _room_light(picture: Picture) -> NDArray[np.float64]:
    """The colour of the brighter half of the picture, without lamps, windows and screens."""
    pixels = _LOG[picture.relit(picture.crop(picture.bounds, 32, 24))].reshape(-1, 3) @ _OPPONENT.T
    order = np.argsort(pixels[:, 0])
    return np.asarray(np.median(pixels[order[len(order) // 2 : -len(order) // 20]], axis=0))


def _describe(patch: NDArray[np.float32]) -> NDArray[np.float64]:
    colours = patch @ _OPPONENT.T
    bright, pixels = colours[..., 0], colours.reshape(-1, 3)
    shades = pixels[np.argsort(pixels[:, 0])].reshape(4, -1, 3).mean(axis=1)
    texture = [np.abs(np.diff(bright, axis=axis)).mean() for axis in (1, 0)]
    return np.concatenate([shades.ravel(), np.log(np.array(texture) + 0.03)])
