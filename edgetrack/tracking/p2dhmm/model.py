"""The model: a left-to-right chain of superstates, each a top-to-bottom chain of states.

A superstate emits a column of blocks, and a state one block. The first and last superstates are
background; the others begin and end with a background state and have the person's in between.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgetrack.tracking.p2dhmm import features

Floats = NDArray[np.floating]

STRIPES, BANDS, SIDE_STATES = 4, 6, 3
"""The person's states across and down, and those of the background on either side."""
STARTS = np.cumsum([0, SIDE_STATES, *[BANDS + 2] * STRIPES, SIDE_STATES]).astype(np.int32)
"""Superstate k has the states from STARTS[k] up to STARTS[k + 1]."""
STATES = int(STARTS[-1])
BAND = np.array([-1] * SIDE_STATES + [-1, *range(BANDS), -1] * STRIPES + [-1] * SIDE_STATES)
"""Of each state, from the head down; -1 for background."""
PERSON = BAND >= 0
STRAY = np.where(PERSON, 0.01, 0.1)
"""The share of a state's blocks that may look like anything. The background's is larger, so that
what neither has seen before is background."""


class FeatureStream(NamedTuple):
    rows: slice
    components: int
    weight: float
    """By default, its exponent in a state's output probability."""
    least_deviation: tuple[float, ...]
    """Larger forgives changes of light and pose; smaller tells similar things apart."""
    stray_cost: float
    """Minus the log density of a block that may look like anything."""


STREAMS = {
    "texture": FeatureStream(features.TEXTURE, 2, 0.06, (120, *[30] * 9), 58),
    "colour": FeatureStream(features.COLOUR, 4, 1.0, (16, 4.5, 4.5), 13.5),
    "place": FeatureStream(features.PLACE, 1, 0.8, (3, 3), 9),
}
"""`place` is not in the paper. Without it, states stretch over whatever has their colour."""
WEIGHTS = {name: stream.weight for name, stream in STREAMS.items()}


class Mixtures(NamedTuple):
    """One stream's diagonal Gaussians, by component and state (and dimension)."""

    shares: Floats
    means: Floats
    variances: Floats

    def log_peaks(self) -> Floats:
        """The log of each weighted component's density at its mean."""
        spread = np.log(2 * np.pi * self.variances).sum(axis=2) / 2
        return np.asarray(np.log(np.maximum(self.shares, 1e-30) * (1 - STRAY)) - spread)

    def merged(self, other: "Mixtures", rates: Floats) -> "Mixtures":
        """As if a share `rates` of each state's blocks had come from `other`."""
        old, new = self.shares * (1 - rates), other.shares * rates
        part = (new / np.maximum(old + new, 1e-30))[..., None]
        gap = other.means - self.means
        variances = self.variances + part * (other.variances - self.variances + (1 - part) * gap**2)
        return Mixtures(old + new, self.means + part * gap, variances)


@dataclass(frozen=True)
class HmmModel:
    stay: Floats
    """The probability that a state also emits the next block down."""
    super_stay: Floats
    """The probability that a superstate also emits the next column."""
    mixtures: dict[str, Mixtures]
    weights: dict[str, float] = field(default_factory=lambda: dict(WEIGHTS))
    """Of the streams. They are a setting, and are not stored."""

    def merged(self, other: "HmmModel", rates: Floats, streams: tuple[str, ...]) -> "HmmModel":
        mixed = {name: self.mixtures[name].merged(other.mixtures[name], rates) for name in streams}
        return replace(self, mixtures=self.mixtures | mixed)


def transition_logs(stay: Floats) -> NDArray[np.float64]:
    """Rows for staying and for moving on."""
    return np.log(np.array([stay, 1 - stay], np.float64))
