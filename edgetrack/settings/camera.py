"""The [camera] table."""

from pydantic import Field

from edgetrack.core.model import Typed


class CameraSettings(Typed):
    source: str = Field(min_length=1)
    """A V4L2 device, an rtsp:// or http:// (MJPEG) address, or a video file."""
    loop: bool = False
    """Play a file again when it ends."""
    format: str | None = Field(default=None, min_length=3, max_length=4)
    """V4L2 pixel format, such as MJPG or YUYV."""
    width: int | None = Field(default=None, ge=16, le=4096)
    height: int | None = Field(default=None, ge=16, le=4096)
    fps: float | None = Field(default=None, gt=0, le=10_000)
    """V4L2 frame rate; for a file, the rate to play it at instead of its own."""
    timeout_s: float = Field(default=2.0, ge=0.5, le=60)
    """A source that gives no frame for this long is opened again."""
