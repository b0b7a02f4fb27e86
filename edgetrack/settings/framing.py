"""The [framing] table."""

from typing import Literal

from edgetrack.core.model import Typed


class FramingSettings(Typed):
    style: Literal["smooth", "locked", "stepped"] = "smooth"
    zoom: Literal["auto", "off"] = "auto"
    shot: Literal["close", "medium", "full", "wide"] = "full"
    pan_only: bool = False
