"""The [camera] table."""

import os
import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from edgetrack.core.model import Typed
from edgetrack.core.secrets import shown
from edgetrack.core.tls import Policy
from edgetrack.settings.secret import tls_policy

NO_CAMERA = "no camera is set; choose one on the console's set-up page, or set camera.source"
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]*)://", re.IGNORECASE)


class CameraSettings(Typed):
    source: str = Field(default="", min_length=1, repr=False)
    """A V4L2 device, an rtsp:// or http:// (MJPEG) address, or a video file. Without it the console
    opens on set-up."""
    password_file: Path | None = None
    """A file or systemd credential with the password of the user named in the address."""
    ca_file: Path | None = None
    """For rtsps:// and https://: the camera's own certificate, or its issuer's, as PEM."""
    tls_verify: bool | None = None
    """By default a certificate that no authority vouches for is pinned at first contact. With
    true it is refused, and with false nothing is checked."""
    pins_file: Path | None = None
    """Where pinned certificates are kept; default: certificates.json in state_dir."""
    rotate: Literal[0, 90, 180, 270] = 0
    """Degrees to turn the picture clockwise, for a camera on its side or upside down. Pan and
    tilt are mapped to match."""
    loop: bool = False
    """Play a file again when it ends."""
    format: str | None = Field(default=None, pattern=r"^[A-Z0-9]{3,4}$")
    """V4L2 pixel format, such as MJPG or YUYV. Default: that of the best mode listed."""
    width: int | None = Field(default=None, ge=16, le=4096)
    """V4L2 frame width in pixels; goes with `height`."""
    height: int | None = Field(default=None, ge=16, le=4096)
    """V4L2 frame height in pixels; goes with `width`."""
    fps: float | None = Field(default=None, gt=0, le=10_000)
    """V4L2 frame rate; for a file, the rate to play it at instead of its own."""
    timeout_s: float = Field(default=2.0, ge=0.5, le=60)
    """A source that gives no frame for this long is opened again."""
    open_timeout_s: float = Field(default=5.0, ge=0.5, le=60)
    """How long a source may take to open, and to give its first frame; raise it for a camera
    with rare key frames."""
    decoder_threads: int = Field(default=1, ge=1, le=16)
    """For RTSP. Raise it if one core cannot decode the stream; each adds a frame of delay."""
    hardware_decoding: bool = True
    """Decode network video on the box's video hardware where FFmpeg can use it."""

    @property
    def kind(self) -> Literal["device", "rtsp", "http", "file", "none"]:
        if not self.source:
            return "none"
        if _SCHEME.match(self.source):
            return "rtsp" if self.source.lower().startswith("rtsp") else "http"
        in_dev = re.match(r"/dev/(?!shm/)|.*/by-(id|path)/", self.source)  # also while unplugged
        return "device" if in_dev or Path(self.source).is_char_device() else "file"

    @property
    def policy(self) -> Policy:
        return tls_policy("camera", self.ca_file, self.tls_verify, self.pins_file)

    @field_validator("source")
    @classmethod
    def _known_source(cls, source: str) -> str:
        source = source.strip()
        if not source or "\0" in source:
            raise ValueError("must name a device, an address or a file")
        if source.isascii() and source.isdigit():  # a camera's number, as OpenCV users write it
            return f"/dev/video{int(source)}"
        scheme = _SCHEME.match(source)
        if scheme and scheme[1].lower() not in ("rtsp", "rtsps", "http", "https"):
            raise ValueError(
                f"{shown(scheme[0])} is not supported; use rtsp://, http:// or a plain path"
            )
        return os.path.expanduser(source)  # noqa: PTH111 (Path would mangle an address)

    @field_validator("rotate", mode="before")
    @classmethod
    def _degrees(cls, given: object) -> object:
        """The environment gives text, and some people count the other way round."""
        known = {str(degrees): degrees % 360 for degrees in range(-270, 361, 90)}
        return known.get(str(given), given)

    @field_validator("format", mode="before")
    @classmethod
    def _four_letters(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        name = given.strip().upper()
        return {"MJPEG": "MJPG", "YUY2": "YUYV", "YUYV422": "YUYV"}.get(name, name)

    @model_validator(mode="after")
    def _whole_size(self) -> Self:
        if (self.width is None) != (self.height is None):
            raise ValueError("give both width and height, or neither")
        if self.ca_file is not None and self.tls_verify is False:
            raise ValueError("ca_file has no use with tls_verify = false; remove one of them")
        return self
