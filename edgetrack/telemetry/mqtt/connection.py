"""A paho client with the log-in and TLS that the settings ask for."""

import ssl
import time

from paho.mqtt.client import Client, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from edgetrack.core.errors import InputError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.settings.secret import credential_path, read_secret


class _LastingClient(Client):
    """paho's thread tries again after an OSError only.

    Anything else ends it for good, such as a host name with an empty label or an exception in a
    callback.
    """

    def loop_forever(
        self, timeout: float = 1.0, retry_first_connection: bool = False
    ) -> MQTTErrorCode:
        while True:
            try:
                return super().loop_forever(timeout, retry_first_connection)
            except Exception:
                if not retry_first_connection:
                    raise
                if self.on_connect_fail:
                    self.on_connect_fail(self, None)
            self.connect_async(self.host, self.port, self.keepalive)
            time.sleep(1)


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    name, path = "ca_file", settings.ca_file
    try:
        context = ssl.create_default_context(cafile=path and credential_path(path))
        if settings.cert_file:
            name, path = "cert_file or key_file", settings.cert_file
            key = settings.key_file and credential_path(settings.key_file)
            # Without a password, OpenSSL would prompt for one on an encrypted key.
            context.load_cert_chain(credential_path(settings.cert_file), key, password="")
    except OSError as error:
        raise InputError(f"mqtt.{name} cannot be used ({path}): {error.strerror}") from None
    return context


def make_client(settings: MqttSettings, client_id: str = "") -> Client:
    """Not yet connected."""
    client = _LastingClient(CallbackAPIVersion.VERSION2, client_id, protocol=MQTTv311)
    if settings.username is not None:
        password = read_secret(settings.password, settings.password_file)
        client.username_pw_set(settings.username, password)
    if settings.tls or settings.ca_file or settings.cert_file:
        client.tls_set_context(_tls_context(settings))
    return client
