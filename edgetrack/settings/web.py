"""The [web] table."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from edgetrack.core.errors import InputError
from edgetrack.core.model import Typed, respell
from edgetrack.settings.secret import read_secret

_ADDRESS = re.compile(
    r"(?:(?:https?|tcp|udp)://)?(?:\[([0-9a-f:.]+(?:%[\w.-]+)?)\]|([\w.-]+))(?::(\d{1,5}))?/?",
    re.ASCII | re.IGNORECASE,
)
_HOST_NAME = re.compile(r"(\*\.)?[a-z0-9_-]+(\.[a-z0-9_-]+)*")


def split_address(text: str, usual_port: int | None = None) -> tuple[str, int]:
    """An address to listen on. A port alone is on loopback."""
    text = text.strip()
    match = _ADDRESS.fullmatch(f"127.0.0.1:{text}" if text.isdigit() else text)
    port = match and (int(match[3]) if match[3] else usual_port)
    if match is None or port is None or port > 65535:
        raise ValueError("give an address and a port up to 65535, as in 127.0.0.1:8470 or [::1]:80")
    return match[1] or match[2], port


def plain_address(text: str, usual_port: int | None = None) -> str:
    host, port = split_address(text, usual_port)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address(text: str) -> str:
    return plain_address(text, 8470)


def _host_name(text: str) -> str:
    # As copied from a browser's address bar; the check is on the name alone.
    name = re.sub(r"^https?://|(:\d+)?/?$", "", text.strip().lower()).removesuffix(".")
    if not _HOST_NAME.fullmatch(name):
        raise ValueError("give a name, as in cam.example.org or *.av.lan")
    return name


class WebSettings(Typed):
    enabled: bool = True
    """Serve the console, the HTTP commands, /healthz and /metrics."""
    listen: Annotated[str, AfterValidator(_address)] = "127.0.0.1:8470"
    """Address and port. Any address but loopback needs `token` or `token_file`."""
    token: SecretStr | None = None
    """An administrator's token. Make one with `openssl rand -hex 24`; give others an invitation."""
    token_file: Path | None = None
    """Holds the token; a relative name is looked up among the systemd credentials."""
    tls: bool = False
    """Serve HTTPS instead of HTTP. Without `cert_file` the daemon makes a certificate of its own,
    which browsers ask about once. Implied by `cert_file`."""
    cert_file: Path | None = None
    """The console's certificate and any intermediates, in PEM. A reload picks up a renewed one."""
    key_file: Path | None = None
    """Its key, unencrypted, unless it is in `cert_file`."""
    setup: bool = True
    """Offer the set-up page. Only an administrator can open it."""
    allowed_hosts: tuple[Annotated[str, AfterValidator(_host_name)], ...] = Field(
        default=(), max_length=32
    )
    """DNS names under which the console is reached, such as `cam.example.org` or `*.av.lan`.
    IP addresses and localhost always work, and with a token so does the box's own name."""
    guarded_by_proxy: bool = False
    """A proxy on this box has a log-in of its own, so that without `token` whoever it forwards is
    an administrator. Otherwise a forwarded request needs a token."""
    public_metrics: bool = False
    """Serve /metrics without the token, so that Prometheus need not hold one."""
    max_viewers: int = Field(default=8, ge=1, le=64)
    """Consoles open at once. They share one encoding, but each costs network bandwidth."""
    picture_fps: float = Field(default=12, ge=1, le=30)
    """The console's picture rate. Higher is smoother and costs CPU while someone watches."""
    picture_width: int = Field(default=960, ge=160, le=3840)
    """The console's pictures are scaled down to this; /snapshot.jpg is full size."""

    @model_validator(mode="before")
    @classmethod
    def _https_is_tls(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        spelt = {respell(str(key), cls.model_fields): value for key, value in given.items()}
        if not str(spelt.get("listen")).strip().lower().startswith("https://"):
            return given
        if str(spelt.get("tls")).lower() == "false":
            raise ValueError("listen starts with https://, which contradicts tls = false")
        return spelt | {"tls": True}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.token is not None and not self.token.get_secret_value().strip():
            raise ValueError("the token is empty")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        host, _ = split_address(self.listen)
        if self.enabled and not is_loopback(host) and not (self.token or self.token_file):
            raise ValueError(
                f"listening on {host} would let anyone on the network watch and steer the "
                "camera; set token or token_file, or listen on 127.0.0.1"
            )
        return self

    @property
    def uses_tls(self) -> bool:
        return self.tls or self.cert_file is not None

    def read_token(self) -> str | None:
        token = read_secret(self.token, self.token_file)
        if token is None:
            return None
        if not token.strip() or not token.strip().isprintable():
            raise InputError(f"{self.token_file or 'web.token'} must hold a token on one line")
        return token.strip()
