"""The [web] table."""

from edgetrack.core.model import Typed


class WebSettings(Typed):
    enabled: bool = True
    listen: str = "127.0.0.1:8470"
