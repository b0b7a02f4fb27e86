"""The [output] table."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from edgetrack.core.model import Typed
from edgetrack.core.tls import Policy
from edgetrack.settings.secret import tls_policy

SCHEMES = ("rtmp", "rtmps", "rtsp", "rtsps", "srt")
SIDES_PX = range(16, 4097)


def parse_size(text: str) -> tuple[int, int]:
    """Raises ValueError with the rest of a sentence about the key or flag."""
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[x×*]\s*([0-9]{1,9})\s*", text, re.IGNORECASE)
    if match is None:
        raise ValueError(f"must be WIDTHxHEIGHT in pixels, such as 1280x720, not {text[:60]!r}")
    width, height = int(match[1]), int(match[2])
    if width not in SIDES_PX or height not in SIDES_PX:
        raise ValueError(f"must have sides of {SIDES_PX[0]} to {SIDES_PX[-1]} pixels")
    if width % 2 or height % 2:
        even = f"{width + width % 2}x{height + height % 2}"
        raise ValueError(f"must have an even width and height, as H.264 needs; try {even}")
    return width, height


class OutputSettings(Typed):
    size: str = "1280x720"
    """Width and height of the shot in pixels; "720x1280" is upright."""
    url: str = Field(default="", repr=False)
    """An rtmp(s)://, rtsp(s):// or srt:// address to send it to, or a v4l2loopback device."""
    ca_file: Path | None = None
    """For rtmps:// and rtsps://: the receiver's own certificate, or its issuer's, as PEM."""
    tls_verify: bool | None = None
    """As under [camera], but only a receiver on a private network is pinned at first contact."""
    pins_file: Path | None = None
    """Where pinned certificates are kept; default: certificates.json in state_dir."""
    bitrate_kbps: int | None = Field(default=None, ge=100, le=100_000)
    """The most that the stream takes; by default 4000 at 1280x720, and in proportion."""
    max_magnification: float = Field(default=6.0, ge=1.1, le=20)
    """How many times narrower than the widest shot the tightest is. More is closer, and softer."""
    sound: str = "silence"
    """What the stream carries: "source" (the camera's own sound), "alsa:DEVICE", "silence", or
    "off" for no sound track."""
    sound_delay_ms: int = Field(default=0, ge=-2000, le=5000)
    """Plays the sound this much later, as when a microphone is ahead of a camera's picture."""

    @property
    def size_px(self) -> tuple[int, int]:
        return parse_size(self.size)

    @property
    def aspect(self) -> float:
        width, height = self.size_px
        return width / height

    @property
    def kind(self) -> Literal["none", "device", "network"]:
        return "network" if "://" in self.url else "device" if self.url else "none"

    @property
    def policy(self) -> Policy:
        policy = tls_policy("output", self.ca_file, self.tls_verify, self.pins_file)
        return replace(policy, pins="on private networks")

    @property
    def takes_source_sound(self) -> bool:
        return self.sound == "source" and self.kind == "network"

    @field_validator("sound")
    @classmethod
    def _known_sound(cls, sound: str) -> str:
        kind, _, device = (each.strip() for each in sound.partition(":"))
        if kind.lower() in ("source", "silence", "off") and not device:
            return kind.lower()
        if kind.lower() == "alsa" and device and device.isprintable():
            return f"alsa:{device}"
        raise ValueError(
            'must be "source", "silence", "off" or an ALSA device such as "alsa:plughw:CARD=USB"'
        )

    @field_validator("size")
    @classmethod
    def _known_size(cls, size: str) -> str:
        return "{}x{}".format(*parse_size(size))

    @field_validator("url")
    @classmethod
    def _known_url(cls, url: str) -> str:
        url = url.strip()
        if not url.isprintable():
            raise ValueError("holds a control character")
        if not url or url.startswith("/"):
            return url
        scheme, separator, rest = url.partition("://")
        if not separator or scheme.lower() not in SCHEMES:
            raise ValueError(
                "must start with rtmp://, rtmps://, rtsp://, rtsps:// or srt://, "
                "or be a v4l2loopback device such as /dev/video10"
            )
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
        except ValueError:
            raise ValueError("must have a host, and a port number up to 65535 if any") from None
        if parts.scheme == "srt" and not port:
            raise ValueError("needs a port number, as in srt://192.0.2.20:9000")
        if not host and parts.scheme != "srt":  # an SRT listener needs none
            raise ValueError("needs a host")
        return f"{parts.scheme}://{rest}"
