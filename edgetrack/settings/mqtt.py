"""The [mqtt] and [handoff] tables."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import unquote

from pydantic import AfterValidator, Field, SecretStr, model_validator

from edgetrack.core.model import Typed, respell
from edgetrack.core.secrets import remember_address, shown

_SCHEMES = {
    **dict.fromkeys(("mqtt", "tcp"), 1883),
    **dict.fromkeys(("mqtts", "ssl", "tls"), 8883),
    "ws": 80,
    "wss": 443,
}
"""With the usual port of each."""
_ADDRESS = re.compile(
    r"(?:(?P<scheme>[a-z0-9+.-]+)://)?+"
    r"(?:(?!(?:[^/:]*|[^/]*:[0-9]+)/.*\?.*=)(?P<login>.*)@)?"  # an @ in a query ends no log-in
    r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]+))?(?P<path>/\S*)?",
    re.IGNORECASE,
)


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


def _is_ipv6(text: str) -> bool:
    try:
        return ipaddress.ip_address(text).version == 6
    except ValueError:
        return False


def _parts_of(address: str) -> tuple[dict[str, Any], int | None]:
    """The keys that an address spells out, and its scheme's usual port."""
    if _is_ipv6(address):
        return {"host": address}, None
    found = _ADDRESS.fullmatch(address)
    if found is None or (found["ipv6"] and not _is_ipv6(found["ipv6"])):
        raise ValueError("host must be a name or an address, as in broker.lan or 192.0.2.5:1883")
    scheme = (found["scheme"] or "").lower()
    if scheme and scheme not in _SCHEMES:
        raise ValueError(
            f"host cannot start with {shown(scheme + '://')}; use mqtt, mqtts, ws or wss"
        )
    parts: dict[str, Any] = {"host": found["ipv6"] or found["name"]}
    if found["port"]:
        parts["port"] = int(found["port"])
    if scheme in ("mqtts", "ssl", "tls", "wss"):
        parts["tls"] = True
    if found["path"] not in (None, "/") and not scheme.startswith("ws"):
        raise ValueError("host can have a path only after ws:// or wss://; topics go in prefix")
    if found["path"] and scheme.startswith("ws"):
        parts["websocket_path"] = found["path"]
    if found["login"]:
        user, colon, password = found["login"].partition(":")
        parts |= {"username": unquote(user), **({"password": unquote(password)} if colon else {})}
    return parts, _SCHEMES.get(scheme)


def spread_host(table: dict[str, Any]) -> dict[str, Any]:
    """The table with a port, scheme, path or log-in in `host` moved to the keys for them."""
    spelt = {respell(str(key), MqttSettings.model_fields): value for key, value in table.items()}
    address = spelt.get("host")
    if len(spelt) < len(table) or not isinstance(address, str):
        return table  # refused later, by name
    remember_address(address.strip())
    parts, usual_port = _parts_of(address.strip())
    for key, value in parts.items():
        given = spelt.get(key)
        if key != "host" and given is not None and str(given).lower() != str(value).lower():
            values = f" ({str(value).lower()}, not {given})" if key in ("port", "tls") else ""
            raise ValueError(f"mqtt.host contradicts mqtt.{key}{values}; give it in one place")
    defaults: dict[str, Any] = {"port": usual_port} if usual_port else {}
    if address.strip().lower().startswith(("ws://", "wss://")):
        defaults["websocket_path"] = "/mqtt"
    return defaults | spelt | parts


class MqttSettings(Typed):
    host: str = Field(default="localhost", min_length=1)
    """The broker: a name or address, or a whole one such as `mqtts://broker.lan:8883` or, for
    WebSockets, `wss://broker.lan/mqtt`."""
    port: int = Field(default=1883, ge=1, le=65535)
    """TLS is usually on 8883."""
    prefix: Prefix = "edgetrack"
    """Topics start with `<prefix>/<id>/`."""
    keepalive_s: int = Field(default=15, ge=2, le=600)
    """The broker calls a box that has lost power offline after one and a half times this."""
    client_id: str | None = Field(default=None, min_length=1, max_length=128)
    """For a broker whose rules name the client; by default `id` and six letters for this box."""
    max_message_kb: int = Field(default=128, ge=8, le=250_000)
    """The largest message, in thousands of bytes; snapshots shrink to fit. AWS IoT takes 128."""
    websocket_path: str | None = Field(default=None, pattern=r"^/[!-~]*$")
    """Connect by WebSockets, to this path; usually `/mqtt`."""
    alpn: str | None = Field(default=None, pattern=r"^[!-~]{1,255}$")
    """The protocol name to offer in TLS. AWS IoT needs `x-amzn-mqtt-ca` on port 443."""
    username: str | None = None
    """The broker account."""
    password: SecretStr | None = None
    """Its password; `password_file` keeps it out of this file."""
    password_file: Path | None = None
    """A file that holds the password."""
    tls: bool = False
    """Implied by `ca_file`, `cert_file` or `alpn`."""
    ca_file: Path | None = None
    """The broker's own certificate, or its issuer's, as PEM; default: the system's authorities."""
    cert_file: Path | None = None
    """A client certificate, in PEM."""
    key_file: Path | None = None
    """Its key, unencrypted, unless it is in `cert_file`."""
    home_assistant: bool = True
    """Announce the device to Home Assistant."""
    home_assistant_prefix: Prefix = "homeassistant"
    """Home Assistant's discovery prefix."""

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @model_validator(mode="before")
    @classmethod
    def _spread_host(cls, given: Any) -> Any:
        return spread_host(given) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.client_id and not self.client_id.isprintable():
            raise ValueError("client_id cannot hold control characters")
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
