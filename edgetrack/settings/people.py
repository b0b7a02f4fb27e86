"""The [people] table."""

from typing import Literal

from pydantic import Field

from edgetrack.core.model import Typed


class PeopleSettings(Typed):
    enabled: bool = True
    """Look for everyone in the picture; candidates, saved targets and hand-off need it."""
    cpu_percent: float = Field(default=30, ge=1, le=100)
    """The share of one core that the finder may use."""
    auto_start: Literal["off", "zone", "largest", "central"] = "off"
