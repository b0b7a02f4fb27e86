"""Measures and compares the colour and texture of what people wear.

The body is cut into bands from chest to shins. Each band holds the mean colour of its darkest,
second, third and brightest quarter of pixels, and how much it varies across and down. All are
logarithms, so that another lamp or exposure adds one offset to every colour; comparing two
appearances finds that offset and charges for how unlikely it is.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.picture import Picture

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
SAME_LIGHT = np.array([0.15, 0.02, 0.01])
OTHER_LIGHT = np.array([0.3, 0.12, 0.03])
"""The usual offset between two rooms: lamps differ much in strength and warmth, little in tint."""


class Clothes:
    """The working form: a running mean of looks, band by band."""

    def __init__(self) -> None:
        self.values = np.zeros((len(BANDS), 14))
        self.looks = np.zeros(len(BANDS))
        self.light = np.zeros(3)

    def __bool__(self) -> bool:
        return bool(self.looks.any())

    @classmethod
    def seen(
        cls, picture: Picture, body: Box, head: Box | None, light: NDArray[np.float64]
    ) -> Clothes:
        """One look. Without a head, the box is taken to be a whole person, or a whole thing."""
        clothes = cls()
        clothes.light = light
        unit = body.h / HEADS_TALL
        if (
            head is not None and head.h > 1.2 * HEAD_BOX * unit
        ):  # the legs are hidden or out of the picture
            unit = head.h / HEAD_BOX
        width = min(body.w * 0.5, unit * 1.15)
        for index, (top, bottom) in enumerate(BANDS):
            band = Box(
                body.centre[0] - width / 2, body.y + top * unit, width, (bottom - top) * unit
            )
            shown = band.intersection(body).intersection(picture.bounds)
            if shown.area > 0.5 * band.area and min(shown.w, shown.h) >= 1:
                clothes.values[index] = _describe(_LOG[picture.crop(shown, _SIDE, _SIDE)])
                clothes.looks[index] = 1
        return clothes

    @classmethod
    def of(cls, appearance: Appearance) -> Clothes:
        clothes = cls()
        clothes.light = np.array(appearance.light)
        for index, band in enumerate(appearance.bands):
            if band:
                clothes.values[index] = [*np.ravel(band.shades), *band.texture]
                clothes.looks[index] = 1
        return clothes

    def appearance(self) -> Appearance:
        bands = [
            {"shades": values[:12].reshape(4, 3).tolist(), "texture": values[12:].tolist()}
            if common
            else None
            for values, common in zip(self.values.round(3), self._common(), strict=True)
        ]
        return Appearance.model_validate({"bands": bands, "light": self.light.round(3).tolist()})

    def learn(self, look: Clothes, memory: int) -> None:
        """A plain mean of the first `memory` looks; after that, older ones fade."""
        if not look:
            return
        self.looks = np.minimum(self.looks + (look.looks > 0), memory)
        rate = (look.looks > 0) / np.maximum(self.looks, 1)
        self.values += (look.values - self.values) * rate[:, None]
        self.light = self.light + (look.light - self.light) / self.looks.max()

    def distance(self, other: Clothes, change: NDArray[np.float64] = SAME_LIGHT) -> float | None:
        """About 0.7 for the same clothes and 2 for others; None with no band in common."""
        worth = _WORTH * (self._common() & other._common())
        if not worth.any():
            return None
        apart = other.values - self.values
        colour = apart[:, :12].reshape(-1, 4, 3) - (other.light - self.light) * _TRUST
        weights = (worth[:, None] * _SHADE_WORTH)[..., None] / worth.sum()
        # One band says little about the light, since the offset could explain all of it away.
        evidence = worth.sum() / _SPREAD**2
        offset = (colour * weights).sum(axis=(0, 1)) * evidence / (evidence + 1 / change**2)
        vivid = (
            np.abs(self.values + other.values)[:, :12].reshape(-1, 4, 3)[..., 1:].sum(axis=2) / 2
        )
        spread = _SPREAD + vivid[..., None] * _VIVID_SPREAD
        errors = (((colour - offset) / spread) ** 2).sum(axis=2) @ _SHADE_WORTH
        errors += ((apart[:, 12:] / _TEXTURE_SPREAD) ** 2).mean(axis=1)
        # The root per band keeps one hidden band from outvoting the rest.
        cloth = float(np.sqrt(errors) @ worth / worth.sum())
        return math.sqrt(cloth**2 + float(((offset / change) ** 2).sum() / worth.sum())) / 1.7

    def _common(self) -> NDArray[np.bool_]:
        """A band that showed in a few looks only was probably something else."""
        return np.asarray(self.looks > 0.2 * self.looks.max())


def room_light(picture: Picture) -> NDArray[np.float64]:
    """The colour of the brighter half of the picture, without lamps, windows and screens."""
    pixels = _LOG[picture.crop(picture.bounds, 32, 24)].reshape(-1, 3) @ _OPPONENT.T
    order = np.argsort(pixels[:, 0])
    return np.asarray(np.median(pixels[order[len(order) // 2 : -len(order) // 20]], axis=0))


def _describe(patch: NDArray[np.float32]) -> NDArray[np.float64]:
    colours = patch @ _OPPONENT.T
    bright, pixels = colours[..., 0], colours.reshape(-1, 3)
    shades = pixels[np.argsort(pixels[:, 0])].reshape(4, -1, 3).mean(axis=1)
    texture = [np.abs(np.diff(bright, axis=axis)).mean() for axis in (1, 0)]
    return np.concatenate([shades.ravel(), np.log(np.array(texture) + 0.03)])
