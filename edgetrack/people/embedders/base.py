"""What the embedders have in common, and a gallery of their vectors."""

from typing import Protocol

import numpy as np

from edgetrack.people.picture import Picture
from edgetrack.people.sighting import Sighting, Vector

FAMILIAR = 8.0
"""The log odds from which a new view replaces the one most like it. More keeps fewer sides of a
person, and more of their recent views."""


class Embedder(Protocol):
    name: str

    def describe(self, picture: Picture, sighting: Sighting) -> Vector | None:
        """None where too little shows."""

    def log_odds(self, known: Vector, vector: Vector) -> Vector:
        """For each row of `known`: that it and the vector are one person, rather than two."""


def vector_of(embedder: Embedder, picture: Picture, sighting: Sighting) -> Vector | None:
    """Each sighting is described once."""
    if embedder.name not in sighting.vectors:
        if (vector := embedder.describe(picture, sighting)) is None:
            return None
        sighting.vectors[embedder.name] = vector
    return sighting.vectors[embedder.name]


class Gallery:
    """Different views of a person, or of a set of people. The first is kept for good."""

    def __init__(self, embedder: Embedder, size: int) -> None:
        self.embedder, self._size = embedder, size
        self.vectors: list[Vector] = []

    def __bool__(self) -> bool:
        return bool(self.vectors)

    def add(self, vector: Vector) -> None:
        later = self.vectors[1:]
        if later and (odds := self.embedder.log_odds(np.array(later), vector)).max() > FAMILIAR:
            del later[int(odds.argmax())]
        self.vectors[1:] = [*later, vector][1 - self._size :]

    def log_odds(self, vector: Vector) -> float:
        """That the vector is of whoever one of the views shows, each being as likely."""
        odds = self.embedder.log_odds(np.array(self.vectors), vector)
        return float(np.logaddexp.reduce(odds) - np.log(len(odds)))
