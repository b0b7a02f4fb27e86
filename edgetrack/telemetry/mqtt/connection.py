"""A paho client with the log-in, TLS and transport that the settings ask for."""

import contextlib
import hashlib
import secrets
import socket
import ssl
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from paho.mqtt.client import Client, MQTTv5, MQTTv311, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack.core.errors import InputError
from edgetrack.core.tls.strict import StrictContext
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.settings.secret import credential_path, read_secret, tls_policy

T = TypeVar("T")
MAX_FILTERS_PER_PACKET = 8
MAX_FILTERS = 50
"""Both are AWS IoT's limits: for one SUBSCRIBE, and for one connection."""
_X509_NAME_MISMATCH = (62, 64)
_X509_NOT_IN_DATE = (9, 10)


class BrokerClient(Client):
    """paho's thread tries again after an OSError only.

    Anything else would end it for good, such as a host name with an empty label or an exception
    in a callback.
    """

    on_end: Callable[[Exception | None], None] | None = None
    """If set, the thread serves one connection only, and then calls this."""

    def loop_forever(
        self, timeout: float = 1.0, retry_first_connection: bool = False
    ) -> MQTTErrorCode:
        if self.on_end is not None:
            try:
                super().loop_forever(timeout)
            except Exception as error:
                self.on_end(error.with_traceback(None))
            else:
                self.on_end(None)
            return MQTTErrorCode.MQTT_ERR_CONN_LOST
        while True:
            try:
                return super().loop_forever(timeout, retry_first_connection)
            except Exception:
                if not retry_first_connection:
                    raise
            self.connect_async(self.host, self.port, self.keepalive)
            time.sleep(1)


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    def prepare(context: ssl.SSLContext) -> None:
        if settings.alpn:
            context.set_alpn_protocols([settings.alpn])
        if (path := settings.cert_file) is None:
            return
        try:
            key = settings.key_file and credential_path(settings.key_file)
            # Without a password, OpenSSL would prompt for one on an encrypted key.
            context.load_cert_chain(credential_path(path), key, password="")
        except OSError as error:
            problem = f"mqtt.cert_file or key_file cannot be used ({path}): {error.strerror}"
            raise InputError(problem) from None

    return StrictContext.of(tls_policy("mqtt", settings.ca_file, True, None), prepare)


@dataclass(frozen=True)
class Credentials:
    """Read once for many connections."""

    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @classmethod
    def of(cls, settings: MqttSettings) -> "Credentials":
        tls = settings.tls or settings.ca_file or settings.cert_file or settings.alpn
        password = read_secret(settings.password, settings.password_file)
        return cls(password, _tls_context(settings) if tls else None)


def device_client_id(settings: MqttSettings, device_id: str, state_dir: Path) -> str:
    """The same at every start. The digest keeps two boxes with one id, such as cloned cards,
    from throwing each other out."""
    if settings.client_id:
        return settings.client_id
    digest = hashlib.sha256(bytes(state_dir.absolute()))
    adapters = sorted(each.parent / "address" for each in Path("/sys/class/net").glob("*/device"))
    for path in [Path("/etc/machine-id"), *(adapters or [Path("/sys/class/net/eth0/address")])]:
        with contextlib.suppress(OSError):
            digest.update(path.read_bytes())
    return f"{device_id}-{digest.hexdigest()[:6]}"


def passing_client_id(stem: str) -> str:
    """For a tool: a broker throws out whoever already has the id that a newcomer gives."""
    return f"{stem}-{secrets.token_hex(4)}"


def make_client(
    settings: MqttSettings,
    client_id: str | None = None,
    *,
    credentials: Credentials | None = None,
    mqtt5: bool = False,
    reconnects: bool = True,
) -> BrokerClient:
    """Not yet connected."""
    credentials = credentials or Credentials.of(settings)
    client = BrokerClient(
        CallbackAPIVersion.VERSION2,
        client_id or settings.client_id or passing_client_id("edgetrack"),
        protocol=MQTTv5 if mqtt5 else MQTTv311,
        transport="websockets" if settings.websocket_path else "tcp",
        reconnect_on_failure=reconnects,
    )
    if settings.websocket_path:
        client.ws_set_options(settings.websocket_path)
    if settings.username is not None:
        client.username_pw_set(settings.username, credentials.password)
    if credentials.tls:
        client.tls_set_context(credentials.tls)
    return client


def in_packets(filters: Sequence[T]) -> Iterator[list[T]]:
    for start in range(0, len(filters), MAX_FILTERS_PER_PACKET):
        yield list(filters[start : start + MAX_FILTERS_PER_PACKET])


def explain_refusal(code: ReasonCode, client_id: str) -> str:
    if code == "Client identifier not valid":
        return f"it refused the client id {client_id!r}; set mqtt.client_id to one that it allows"
    if code == "Bad user name or password":
        return f"it refused the log-in ({code}); check mqtt.username and the password"
    if code == "Not authorized":
        return (
            f"it refused the log-in ({code}); check mqtt.username and the password, and that "
            f"it allows the client id {client_id!r} (mqtt.client_id)"
        )
    return f"it refused the connection ({code})"


def explain_silence(client_id: str) -> str:
    """A broker need not say why it hangs up, so all that is known is listed."""
    return (
        "it did not answer the log-in; check mqtt.port, whether it needs mqtt.tls, "
        f"mqtt.cert_file or WebSockets, and that it allows the client id {client_id!r}"
    )


def explain_failure(error: Exception) -> str:
    """What the library reported, and what to change."""
    match error:
        case ssl.SSLCertVerificationError():
            advice = "set mqtt.ca_file to the authority that signed it, or to that very certificate"
            if error.verify_code in _X509_NAME_MISMATCH:
                advice = "set mqtt.host to a name in that certificate"
            elif error.verify_code in _X509_NOT_IN_DATE:
                advice = "check this box's clock and the certificate's dates"
            return f"its certificate is not accepted ({error.verify_message}); {advice}"
        case WebsocketConnectionError():
            advice = "check that mqtt.port is the one with WebSockets, and mqtt.websocket_path"
        case ssl.SSLError() | ConnectionResetError():
            advice = "check that mqtt.port is the one with TLS, and whether it wants mqtt.cert_file"
        case socket.gaierror() | UnicodeError():
            advice = "check mqtt.host"
        case ConnectionRefusedError():
            advice = (
                "check mqtt.host and mqtt.port, and that it runs; Mosquitto serves other machines "
                "only with a `listener` line"
            )
        case OSError():
            advice = "check mqtt.host, mqtt.port and the firewall"
        case _:
            return f"{type(error).__name__}: {error}"
    return f"{getattr(error, 'strerror', None) or error}; {advice}"
