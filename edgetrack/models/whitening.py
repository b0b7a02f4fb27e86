"""Brings out what tells people apart: within-class whitening, learned from drawn people.

All people share most of their features, so the average person is taken off. Then the directions are
damped in which one person's features vary with pose, light, blur and background.
"""

import base64
from typing import NamedTuple

import numpy as np

from edgetrack.models.features import PARTS, STRIPES, Features, unit

DAMPED = 64
"""Directions in each stripe. More forgives more of a new pose, and needs more drawn people."""


class Whitening(NamedTuple):
    mean: Features
    spread: Features
    damping: Features
    """STRIPES × DAMPED × features: each direction, as long as the root of the share taken off."""

    @classmethod
    def learned(cls, seen: Features, weights: tuple[float, ...]) -> "Whitening":
        """`seen` is people × views × STRIPES × features, and `weights` are those of the PARTS."""
        parts = np.split(seen.var(axis=(0, 1)), np.cumsum(PARTS)[:-1], axis=1)
        spreads = [np.sqrt(each.sum(axis=1).mean()) for each in parts]
        spread = np.repeat(np.divide(spreads, weights), PARTS).astype(np.float32)
        changes = np.concatenate(seen - seen.mean(axis=1, keepdims=True)) / spread
        damping = []
        for stripe in changes.swapaxes(0, 1):
            variances, directions = np.linalg.eigh(stripe.T @ stripe)
            variances += variances.mean()  # real people vary in ways that drawn ones do not
            kept = np.sqrt(variances[-DAMPED - 1] / variances[-DAMPED:])
            damping.append((directions[:, -DAMPED:] * np.sqrt(1 - kept)).T)
        return cls(seen.mean(axis=(0, 1)), np.tile(spread, (STRIPES, 1)), np.array(damping))

    def applied(self, found: Features) -> Features:
        """Each stripe gets length 1."""
        rows = ((found - self.mean) / self.spread)[:, None]
        return unit((rows - rows @ self.damping.mT @ self.damping)[:, 0])

    def packed(self) -> str:
        table = np.hstack([self.mean[:, None], self.spread[:, None], self.damping])
        return base64.b64encode(table.astype("<f2").tobytes()).decode()

    @classmethod
    def unpacked(cls, text: str) -> "Whitening":
        table = np.frombuffer(base64.b64decode(text), "<f2").astype(np.float32)
        table = table.reshape(STRIPES, -1, sum(PARTS))
        return cls(table[:, 0], table[:, 1], table[:, 2:])
