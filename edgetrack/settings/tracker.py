"""The [tracker] table."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from edgetrack.core.model import Typed

Method = Literal["fusion", "condensation", "color", "afpf", "p2dhmm", "shape"]


class CondensationSettings(Typed):
    particles: int = Field(default=1500, ge=20, le=20_000)
    """More give a steadier box; time grows in proportion."""
    profile: Literal["auto", "head", "box"] = "auto"
    """`head` also matches the chest below the selection and `box` only the selection. `auto`
    takes a selection 1.1 to 1.9 times as high as wide, with room below it, for a head."""
    second_pass: bool = True
    """Filter a frame twice, and use more particles, while the match is poor."""


class TrackerSettings(Typed):
    method: Method = "fusion"
    """How the target is followed."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """The same seed and frames give the same boxes."""
    model: Path | None = None
    """A file from `edgetrack train`, for p2dhmm or shape."""
    condensation: CondensationSettings = CondensationSettings()
    """Read when the method is `condensation`."""
