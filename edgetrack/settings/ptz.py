"""The [ptz] table."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, model_validator

from edgetrack.core.model import Typed
from edgetrack.settings.ptz_protocols import PROTOCOLS, PtzProtocol, protocol_named, protocols_on

SONY_PORT = 52381
RAW_UDP_PORT = 1259
_SCHEMES = {"socket": "tcp", "tcp": "tcp", "udp": "udp", "http": "http", "https": "https"}
_PORT_FORMS = {
    "serial": "a serial device",
    "tcp": "socket://host:port",
    "udp": "udp://host:port",
    "http": "http://host",
    "https": "https://host",
}
if TYPE_CHECKING:
    ProtocolName = str
else:
    ProtocolName = Literal[tuple(PROTOCOLS)]


class Endpoint(NamedTuple):
    scheme: str
    """serial, tcp, udp, http or https."""
    host: str
    """For serial, the device's path."""
    number: int = 0


class PtzSettings(Typed):
    protocol: ProtocolName = "none"
    """What the head speaks; "none" for a fixed camera."""
    port: str = ""
    """A serial device, socket://host:port, udp://host:port, or http://host:port for ONVIF."""
    baud: int = Field(default=9600, ge=300, le=921_600)
    """The serial line's speed, also behind a socket:// adapter. Many Pelco-D heads use 2400."""
    address: int = Field(default=1, ge=0, le=255)
    """The camera's number on the line: 1 to 7 for VISCA, 0 to 255 for Pelco-D."""
    model: str = "generic"
    """A built-in profile such as "sony-evi-d70"; `edgetrack ptz models` lists them."""
    mount: Literal["upright", "ceiling"] = "upright"
    """With "ceiling" both axes are reversed. Leave it if the camera reverses them itself."""
    invert_pan: bool = False
    """Reverse pan, on top of `mount`."""
    invert_tilt: bool = False
    """Reverse tilt, on top of `mount`."""
    send_only: bool = False
    """The head is known never to answer: ask it nothing, and do not report its silence."""
    read_position: bool = True
    """Ask the head where it points. Turn it off for one that answers wrongly or stutters."""
    command_gap_s: float | None = Field(default=None, ge=0.01, le=0.5)
    """Time between commands; default: the model's. Shorter steers better, but heads drop some."""
    home_preset: int | None = Field(default=None, ge=0, le=254)
    """The preset that stands for home. Default: the head's own home, or preset 1 on Pelco-D."""
    max_preset: int | None = Field(default=None, ge=0, le=254)
    """The highest preset allowed; default: the model's. Ones that start functions never are."""
    pan_counts_per_deg: float | None = Field(default=None, gt=0, le=10_000)
    """VISCA position counts in one degree of pan, for a head without a profile."""
    tilt_counts_per_deg: float | None = Field(default=None, gt=0, le=10_000)
    """The same for tilt; default: as for pan."""
    zoom_counts: int | None = Field(default=None, ge=1, le=65_535)
    """The zoom position that a VISCA or Pelco-D head reports at its longest optical zoom."""
    ip_header: Literal["auto", "sony", "raw"] = "auto"
    """Whether visca-ip carries Sony's header. With "auto" it does on UDP, except to port 1259."""
    local_port: int | None = Field(default=None, ge=0, le=65_535)
    """The UDP port to send from. Default: 52381 if that is the camera's and is free, else any."""
    check_sequence: bool = True
    """Match Sony-form replies by sequence number. Dropped by itself if they never match."""
    username: str = ""
    """The ONVIF user."""
    password: SecretStr | None = None
    """The ONVIF password."""
    password_file: Path | None = None
    """A file, or the name of a systemd credential, that holds the ONVIF password."""
    onvif_profile: str = ""
    """The token or name of the ONVIF media profile to steer; default: the first with PTZ."""
    onvif_timeout: bool = True
    """Ask the camera to end each ONVIF move by itself after a second. Dropped if refused."""

    @property
    def kind(self) -> PtzProtocol:
        return protocol_named(self.protocol)

    @property
    def has_port(self) -> bool:
        """False where no motor is steered."""
        return bool(self.kind.schemes)

    @property
    def endpoint(self) -> Endpoint:
        port = self.port.strip()
        networked = self.has_port and "serial" not in self.kind.schemes
        if "://" not in port:
            if not networked or port.startswith("/"):
                return Endpoint("serial", port)
            port = f"{self.kind.schemes[0]}://{port}"
        try:
            parts = urlsplit(port)
            number = parts.port
        except ValueError:
            raise ValueError("port must end in host:number, with a number up to 65535") from None
        scheme = _SCHEMES.get(parts.scheme)
        if scheme is None or not parts.hostname:
            raise ValueError("port must be a device, or start with socket://, udp:// or http://")
        if "@" in parts.netloc:
            raise ValueError("give the login as username and password, not inside port")
        usual = {"udp": SONY_PORT, "http": 80, "https": 443}.get(scheme)
        if number is None and networked:
            number = usual
        if not number:
            raise ValueError(f"port needs a number, as in {parts.scheme}://{parts.hostname}:5678")
        return Endpoint(scheme, parts.hostname, number)

    @property
    def sony_header(self) -> bool:
        if self.ip_header != "auto":
            return self.ip_header == "sony"
        scheme, _, number = self.endpoint
        if self.protocol == "visca-ip":
            return scheme == "udp" and number != RAW_UDP_PORT
        return self.protocol == "visca" and (scheme, number) == ("udp", SONY_PORT)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.has_port:
            return self
        if not self.port.strip():
            raise ValueError(f"port is needed for {self.protocol}")
        if "\0" in self.port:
            raise ValueError("port holds a zero byte")
        scheme = self.endpoint.scheme
        if scheme == "serial" and ":" in self.port and "/" not in self.port:
            raise ValueError(f"for a network adapter, write the port as socket://{self.port}")
        if scheme not in self.kind.schemes:
            forms = " or ".join(_PORT_FORMS[each] for each in self.kind.schemes)
            others = " or ".join(f'"{name}"' for name in protocols_on(scheme))
            raise ValueError(
                f"{self.protocol} needs {forms}; {_PORT_FORMS[scheme]} is for protocol {others}"
            )
        if self.address not in (addresses := self.kind.addresses):
            raise ValueError(f"a {self.protocol} address is {addresses[0]} to {addresses[-1]}")
        if self.ip_header == "sony" and (scheme == "serial" or "visca" not in self.protocol):
            raise ValueError('ip_header = "sony" is for VISCA over a network')
        if self.password is not None and self.password_file is not None:
            raise ValueError("give password or password_file, not both")
        return self
