"""The [mqtt] and [handoff] tables."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from edgetrack.core.model import Typed


def _topic(text: str) -> str:
    if not text.isprintable() or "+" in text or "#" in text or text.startswith("$"):
        raise ValueError("it becomes part of MQTT topics, so it cannot hold + or # or start with $")
    if not all(text.split("/")):
        raise ValueError("it cannot be empty, or start or end with /")
    return text


def _level(text: str) -> str:
    if "/" in text:
        raise ValueError("it becomes one level of MQTT topics, so it cannot hold /")
    return _topic(text)


Prefix = Annotated[str, Field(max_length=128), AfterValidator(_topic)]
DeviceId = Annotated[str, Field(max_length=64), AfterValidator(_level)]


class MqttSettings(Typed):
    host: str = Field(default="localhost", min_length=1)
    """The broker."""
    port: int = Field(default=1883, ge=1, le=65535)
    """TLS is usually on 8883."""
    prefix: Prefix = "edgetrack"
    """Topics start with `<prefix>/<id>/`."""
    keepalive_s: int = Field(default=15, ge=2, le=600)
    """The broker calls a box that has lost power offline after one and a half times this."""
    username: str | None = None
    """The broker account."""
    password: SecretStr | None = None
    """Its password; `password_file` keeps it out of this file."""
    password_file: Path | None = None
    """A file that holds the password."""
    tls: bool = False
    """Implied by `ca_file` or `cert_file`."""
    ca_file: Path | None = None
    """The broker's certificate authority; by default the system's."""
    cert_file: Path | None = None
    """A client certificate, in PEM."""
    key_file: Path | None = None
    """Its key, unencrypted, unless it is in `cert_file`."""
    home_assistant: bool = True
    """Announce the device to Home Assistant."""
    home_assistant_prefix: Prefix = "homeassistant"
    """Home Assistant's discovery prefix."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.username is None and (self.password or self.password_file):
            raise ValueError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class HandoffSettings(Typed):
    neighbours: tuple[DeviceId, ...] = Field(default=(), max_length=32)
    """The ids of the cameras that are told when the target leaves."""
    wait_s: float = Field(default=30, ge=1, le=3600)
    """How long this camera looks for a person handed to it."""
