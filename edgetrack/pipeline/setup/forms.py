"""What each step takes from the page. No field names a file to be read."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, SecretStr

from edgetrack.core.model import Typed


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it holds a control character; type it again")
    return text


def _encodable(secret: SecretStr) -> SecretStr:
    _printable(secret.get_secret_value().replace("\u00a0", " "))
    return secret


Text = Annotated[str, Field(max_length=1000), AfterValidator(_printable)]


class Nothing(Typed):
    pass


class _WithLogin(Typed):
    username: Text = ""
    password: Annotated[SecretStr, Field(max_length=1000), AfterValidator(_encodable)] | None = None
    """Empty keeps the saved one, as long as the server and the user stay the same."""
    certificate: Text = ""
    """The fingerprint of the one that the last try refused, to trust it."""

    @property
    def typed_password(self) -> str:
        return self.password.get_secret_value() if self.password else ""


class CameraForm(_WithLogin):
    address: Text = Field(min_length=1)
    rotate: Literal[0, 90, 180, 270] | None = None


class ControlForm(_WithLogin):
    port: Text = ""
    protocol: Text | None = None
    """None for "find out", as is `baud`."""
    baud: int | None = Field(default=None, ge=300, le=921_600)
    address: int = Field(default=1, ge=0, le=255)
    send_only: bool = False


class DirectionsForm(Typed):
    reverse: Literal["pan", "tilt"]


class ConfirmForm(Typed):
    step: Literal["directions", "home"]


class BrokerForm(_WithLogin):
    host: Text = ""
    """Empty for no broker."""
    port: int | None = Field(default=None, ge=1, le=65_535)
    tls: bool = False
    home_assistant: bool | None = None
