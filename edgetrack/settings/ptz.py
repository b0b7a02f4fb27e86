"""The [ptz] table."""

import contextlib
import re
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, model_validator

from edgetrack.core.model import Typed, respell
from edgetrack.core.secrets import shown
from edgetrack.core.tls import FILE_NAME as PINS_FILE
from edgetrack.core.tls import Policy
from edgetrack.settings.ptz_protocols import PROTOCOLS, PtzProtocol, protocol_named, protocols_on
from edgetrack.settings.secret import tls_policy

SONY_PORT = 52381
RAW_UDP_PORT = 1259
RAW_TCP_PORT = 5678
_USUAL_NUMBERS = {"udp": SONY_PORT, "tcp": RAW_TCP_PORT, "http": 80, "https": 443}
_SCHEMES = {"socket": "tcp", "tcp": "tcp", "udp": "udp", "http": "http", "https": "https"}
_PORT_FORMS = {
    "serial": "a serial device",
    "device": "a video device",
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
    """serial, device, tcp, udp, http or https."""
    host: str
    """For serial and device, the path."""
    number: int = 0


def take_old_home(table: Any) -> tuple[Any, Any]:
    """The table without the `home_preset` that earlier releases had here, and that key's value."""
    if not isinstance(table, dict):
        return table, None
    rest = dict(table)
    return rest, rest.pop(respell("home_preset", map(str, rest)), None)


class PtzSettings(Typed):
    protocol: ProtocolName = "none"
    """What the camera speaks; for a fixed camera "none", or "digital" to cut a shot from it."""
    port: str = ""
    """A serial device, socket://host:port, udp://host:port, or http://host for onvif, panasonic
    and canon. For uvc it is the video device, by default camera.source."""
    baud: int = Field(default=9600, ge=300, le=921_600)
    """The serial line's speed, also behind a socket:// adapter. Many Pelco-D cameras use 2400."""
    address: int = Field(default=1, ge=0, le=255)
    """The camera's number on the line: 1 to 7 for VISCA, 0 to 255 for Pelco-D."""
    model: str = "generic"
    """A built-in profile such as "sony-evi-d70"; `edgetrack ptz models` lists them."""
    recognise: bool = True
    """With the "generic" model, use what is known of a Sony or OBSBOT that tells what it is. Turn
    it off for a camera that borrows a Sony's model id."""
    mount: Literal["upright", "ceiling"] = "upright"
    """With "ceiling" both axes are reversed. Leave it if the camera reverses them itself."""
    invert_pan: bool = False
    """Reverse pan, on top of `mount`."""
    invert_tilt: bool = False
    """Reverse tilt, on top of `mount`."""
    send_only: bool = False
    """The camera is known never to answer: ask it nothing, and do not report its silence."""
    read_position: bool = True
    """Ask the camera where it points. Turn it off for one that answers wrongly or stutters."""
    wake: bool = True
    """Wake a camera that is in standby at start-up. After that only `wake` or a booking does."""
    stop_own_tracking: bool = True
    """Switch off the camera's own auto tracking, where the command for that is known."""
    command_gap_s: float | None = Field(default=None, ge=0.01, le=0.5)
    """Time between commands; default: the model's. Shorter steers better, but cameras drop some."""
    presets_file: Path | None = None
    """Where the presets of a uvc camera are kept; default: ptz-presets.json in state_dir. For
    digital it is digital-presets.json."""
    max_preset: int | None = Field(default=None, ge=0, le=254)
    """The highest preset allowed; default: the model's. Ones that start functions never are."""
    pan_counts_per_deg: float | None = Field(default=None, gt=0, le=10_000)
    """VISCA position counts in one degree of pan, for a camera without a profile."""
    tilt_counts_per_deg: float | None = Field(default=None, gt=0, le=10_000)
    """The same for tilt; default: as for pan."""
    zoom_counts: int | None = Field(default=None, ge=1, le=65_535)
    """The zoom position that a VISCA or Pelco-D camera reports at its longest optical zoom."""
    ip_header: Literal["auto", "sony", "raw"] = "auto"
    """Whether visca-ip carries Sony's header. With "auto" it does on UDP, except to port 1259."""
    local_port: int | None = Field(default=None, ge=0, le=65_535)
    """The UDP port to send from. Default: 52381 if that is the camera's, else any."""
    check_sequence: bool = True
    """Match Sony-form replies by sequence number. Dropped by itself if they never match."""
    username: str = ""
    """The user, for a camera that is steered over HTTP."""
    password: SecretStr | None = None
    """That user's password."""
    password_file: Path | None = None
    """A file, or the name of a systemd credential, that holds the password."""
    ca_file: Path | None = None
    """For https://: the camera's own certificate, or its issuer's, as PEM."""
    tls_verify: bool | None = None
    """As under [camera]: by default a self-signed certificate is pinned at first contact."""
    pins_file: Path | None = None
    """Where pinned certificates are kept; default: certificates.json in state_dir."""
    onvif_profile: str = ""
    """The token or name of the ONVIF media profile to steer; default: the first with PTZ."""
    onvif_timeout: bool = True
    """Ask the camera to end each ONVIF move by itself after a second. Dropped if refused."""

    def completed(self, video_device: str | None, state_dir: Path) -> Self:
        """With the defaults that come from other tables; raises ValueError if one is missing."""
        if "device" not in self.kind.schemes:
            return self.model_copy(update={"pins_file": self.pins_file or state_dir / PINS_FILE})
        if not (port := self.port or video_device):
            raise ValueError(
                f"port is needed for {self.protocol}, since camera.source is not a video device"
            )
        presets = self.presets_file or state_dir / "ptz-presets.json"
        return self.model_copy(update={"port": port, "presets_file": presets})

    @property
    def kind(self) -> PtzProtocol:
        return protocol_named(self.protocol)

    @property
    def shown_port(self) -> str:
        return shown(self.port)

    @property
    def policy(self) -> Policy:
        return tls_policy("ptz", self.ca_file, self.tls_verify, self.pins_file)

    @property
    def has_port(self) -> bool:
        """False where no motor is steered."""
        return bool(self.kind.schemes)

    @property
    def endpoint(self) -> Endpoint:
        if (url := self._url()) is None:
            return Endpoint("device" if "device" in self.kind.schemes else "serial", self.port)
        if "@" in url:
            raise ValueError("give the login as username and password, not inside port")
        try:
            parts = urlsplit(url)
            number = parts.port
        except ValueError:
            raise ValueError("port must end in host:number, with a number up to 65535") from None
        named = parts.scheme in ("", self.protocol, self.kind.package)
        scheme = self._usual_scheme(number) if named else _SCHEMES.get(parts.scheme)
        if scheme is None or not parts.hostname or re.search(r"[^\w.:%-]", parts.hostname):
            raise ValueError("port must be a device, or start with socket://, udp:// or http://")
        if number is None and not self.kind.paced_by_baud:  # adapters have no usual number
            number = _USUAL_NUMBERS[scheme]
        if not number:
            raise ValueError(f"port needs a number, as in socket://{parts.hostname}:4001")
        return Endpoint(scheme, parts.hostname, number)

    @property
    def url_path(self) -> str:
        """What follows the host in `port`."""
        return urlsplit(self._url() or "").path.rstrip("/")

    def _url(self) -> str | None:
        """None for a device."""
        port, schemes = self.port, self.kind.schemes
        if "://" in port:
            return port
        if port.startswith(("/", ".")) or not {"tcp", "http"}.intersection(schemes):
            return None
        with contextlib.suppress(ValueError):
            return f"//[{port}]" if ip_address(port).version == 6 else f"//{port}"
        return None if "serial" in schemes and (":" not in port or "/" in port) else f"//{port}"

    def _usual_scheme(self, number: int | None) -> str:
        """For a port that names no scheme, its number tells."""
        schemes = self.kind.schemes
        telling = {SONY_PORT: "udp", RAW_UDP_PORT: "udp", RAW_TCP_PORT: "tcp", 443: "https"}
        if (scheme := telling.get(number or 0, "")) in schemes:
            return scheme
        return "tcp" if self.kind.paced_by_baud else schemes[0]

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
        if not self.port and "device" not in self.kind.schemes:
            raise ValueError(f"port is needed for {self.protocol}")
        if "\0" in self.port:
            raise ValueError("port holds a zero byte")
        scheme = self.endpoint.scheme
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
        if self.ca_file is not None and self.tls_verify is False:
            raise ValueError("ca_file has no use with tls_verify = false; remove one of them")
        return self
