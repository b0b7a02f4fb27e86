"""The [tracker] table."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from edgetrack.core.model import Typed

Method = Literal["fusion", "condensation", "color", "afpf", "p2dhmm", "shape"]


class TrackerSettings(Typed):
    method: Method = "fusion"
    seed: int = Field(default=0, ge=0, lt=2**32)
    """The same seed and frames give the same boxes."""
    model: Path | None = None
    """A file from `edgetrack train`, for p2dhmm or shape."""
