"""Finds out whether a device could use the broker, without disturbing one that is running."""

import socket
import ssl
import time
import uuid
from collections.abc import Callable

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.mqtt.connection import make_client


def _advice(error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return "set mqtt.ca_file to its authority, and mqtt.host to the name in its certificate"
        case ssl.SSLError() | ConnectionResetError():
            return "check that mqtt.port is the one with TLS, and whether it wants mqtt.cert_file"
        case socket.gaierror() | ValueError():
            return "check mqtt.host"
        case ConnectionRefusedError():
            return (
                "check mqtt.host and mqtt.port, and that it runs; Mosquitto serves other machines "
                "only with a `listener` line"
            )
    return "check mqtt.host, mqtt.port and the firewall"


def _wait(client: Client, done: Callable[[], object], timeout_s: float) -> bool:
    end_s = time.monotonic() + timeout_s
    while not done() and time.monotonic() < end_s:
        if client.loop(0.05) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            break
    return bool(done())


def probe_broker(settings: MqttSettings, device_id: str, timeout_s: float = 4) -> str:
    """What was found; EdgetrackError says what to change."""
    where, base = f"{settings.host}:{settings.port}", f"{settings.prefix}/{device_id}"
    token = uuid.uuid4().hex.encode()
    answers: list[ReasonCode] = []
    heard: list[bytes] = []

    def echo(*_: object) -> None:
        client.publish(f"{base}/probe", token)

    client = make_client(settings)
    client.connect_timeout = timeout_s
    client.on_connect = lambda _c, _u, _f, code, _p: answers.append(code)
    client.on_subscribe = echo
    client.on_message = lambda _c, _u, message: heard.append(bytes(message.payload))
    try:
        # The keep-alive also bounds the TLS handshake.
        client.connect(settings.host, settings.port, keepalive=round(2 * timeout_s) + 1)
    except (OSError, ValueError) as error:
        raise EdgetrackError(f"cannot reach {where}: {error}; {_advice(error)}") from None
    try:
        if not _wait(client, lambda: answers, timeout_s):
            raise EdgetrackError(
                f"{where} does not answer as a broker; check mqtt.port, and whether it needs "
                "mqtt.tls or mqtt.cert_file"
            )
        if answers[0].is_failure:
            raise EdgetrackError(
                f"{where} refused the log-in ({answers[0]}); check mqtt.username and the password"
            )
        # Brokers drop what an ACL forbids without a word, so only an echo proves access.
        client.subscribe(f"{base}/probe")
        if not _wait(client, lambda: token in heard, timeout_s):
            raise EdgetrackError(
                f"{where} took the log-in but passes nothing on; its ACL must let this account "
                f"read and write {base}/#"
            )
    finally:
        client.disconnect()
    return f"{where} took the log-in and passes messages under {base}/"
