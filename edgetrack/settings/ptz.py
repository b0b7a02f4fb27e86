"""The [ptz] table."""

from typing import Literal

from pydantic import Field

from edgetrack.core.model import Typed


class PtzSettings(Typed):
    protocol: Literal["visca", "pelco-d", "visca-ip", "onvif", "none"] = "none"
    port: str = ""
    """A serial device, socket://host:port, udp://host:port, or http://host:port for ONVIF."""
    baud: int = Field(default=9600, ge=300, le=921_600)
    address: int = Field(default=1, ge=0, le=255)
    model: str = "generic"
    """A built-in profile such as "sony-evi-d70"."""
