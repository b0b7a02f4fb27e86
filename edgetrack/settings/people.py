"""The [people] table."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from edgetrack.core.model import Typed


class PeopleSettings(Typed):
    enabled: bool = True
    """Look for everyone in the picture; candidates, saved targets and hand-off need it."""
    method: Literal["detect", "shape"] = "detect"
    """Neural body and face detectors, or the head-and-shoulders model seeded by skin colour."""
    model: Path | None = None
    """For `detect`, an ONNX file: YuNet replaces the face detector, YOLO the body detector. For
    `shape`, a file from `edgetrack train shape`."""
    faithful: bool = False
    """For `shape`: the method as published, which misses more people, and dark skin."""
    cpu_percent: float = Field(default=30, ge=1, le=100)
    """The share of one core that the finder may use on average."""
    auto_start: Literal["off", "presenter", "zone", "largest", "central"] = "off"
    """Whom to follow unasked: whoever presents, the first in a start zone, the largest, or the
    most central."""
    restart_after_s: float = Field(default=5, ge=0, le=3600)
    """How long automatic start waits after a loss or a release. Shorter leaves the camera idle
    less; longer gives a hidden speaker more time to come back before someone else is taken."""
    wait_for_name_s: float = Field(default=60, ge=0, le=86_400)
    """How long a saved target who is asked for may hold up automatic start. With automatic start
    off, they are waited for until they come."""
