"""One view of a person as a descriptor, and how alike two descriptors are."""

import base64
import binascii
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.models.features import CROP, PARTS, STRIPES, Features, features, greyed, unit
from edgetrack.models.session import Session
from edgetrack.models.whitening import Whitening
from edgetrack.people.picture import Picture

_WORTH = np.array([0.8, 1.2, 1.1, 0.9, 0.6], np.float32)
"""Of each stripe, from head to feet. Legs move, and let the background through."""
_FORMAT = "resnet18-2:"
_STEPS = 400
"""Packed values are bytes, in steps of 1/400."""


@dataclass(frozen=True, slots=True)
class Descriptor:
    stripes: Features
    """Each has length 1, and says how that part differs from the average person's."""
    shown: Features
    """0..1 for each stripe: how much of it was to be seen."""

    def similarity(self, other: "Descriptor") -> float:
        """About 0.65 for the same person and 0.3 for another, over the stripes that both show."""
        weights = _WORTH * np.minimum(self.shown, other.shown)
        alike = np.einsum("ij,ij->i", self.stripes, other.stripes)
        return float((weights @ alike + 0.05 * 0.47) / (weights.sum() + 0.05))

    def blended(self, other: "Descriptor", share: float) -> "Descriptor":
        old, new = (1 - share) * self.shown, share * other.shown
        stripes = unit(old[:, None] * self.stripes + new[:, None] * other.stripes)
        return Descriptor(stripes, np.maximum(old + new, 0.98 * self.shown))

    @classmethod
    def mean(cls, looks: "list[Descriptor]") -> "Descriptor":
        shown = np.array([each.shown for each in looks])
        stripes = np.einsum("ij,ijk->jk", shown, np.array([each.stripes for each in looks]))
        return cls(unit(stripes), np.asarray(shown.max(axis=0)))

    def packed(self) -> str:
        values = np.clip(np.rint(self.stripes * _STEPS), -127, 127) * (self.shown > 0.3)[:, None]
        return _FORMAT + base64.b64encode(values.astype(np.int8).tobytes()).decode()

    @classmethod
    def unpacked(cls, text: str | None) -> "Descriptor | None":
        """None for a damaged one, or one from another network."""
        if not text or not text.startswith(_FORMAT):
            return None
        try:
            values = np.frombuffer(base64.b64decode(text.removeprefix(_FORMAT)), np.int8)
            stripes = values.reshape(STRIPES, sum(PARTS)).astype(np.float32)
        except (binascii.Error, ValueError):
            return None
        return cls(unit(stripes), np.asarray(stripes.any(axis=1), np.float32))


@dataclass(slots=True)
class PersonView:
    """The crop is kept, in memory only, to be described again if the picture turns grey."""

    crop: Image
    shown: Features
    grey: bool
    described: dict[bool, Descriptor] = field(default_factory=dict)

    @classmethod
    def of(cls, picture: Picture, figure: Box, body: Box, fronts: list[Box]) -> "PersonView":
        """`figure` is all of the person, `body` what shows, and `fronts` are people before them."""
        region = Box.around(*figure.centre, figure.h * CROP[0] / CROP[1], figure.h)
        tall, shown = figure.h / STRIPES, []
        within = Box(0, body.y, picture.width, body.h).intersection(picture.bounds)
        for index in range(STRIPES):
            core = Box(region.x + region.w / 5, region.y + index * tall, 0.6 * region.w, tall)
            covered = sum(core.share_inside(each) for each in fronts)
            shown.append(max(core.share_inside(within) - covered, 0.0) ** 2)
        crop = picture.crop(region, *CROP, extend=True)
        return cls(crop, np.array(shown, np.float32), picture.grey)

    def mirrored(self) -> "PersonView":
        return PersonView(np.ascontiguousarray(self.crop[:, ::-1]), self.shown, self.grey)


class Describer:
    def __init__(self, model: Path) -> None:
        self._network = Session(model)
        self._whitenings: dict[bool, Whitening] = {}

    def describe(self, view: PersonView, grey: bool) -> Descriptor:
        if grey not in view.described:
            found = features(self._network, greyed(view.crop) if grey else view.crop)
            if grey not in self._whitenings:  # most rooms never turn grey
                note = self._network.note("grey" if grey else "colour")
                self._whitenings[grey] = Whitening.unpacked(note)
            view.described[grey] = Descriptor(self._whitenings[grey].applied(found), view.shown)
        return view.described[grey]
