"""Keeps a roster up to date from a broker, on paho's thread."""

import threading
import time
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.fleet.roster import TOPICS, Report, Roster
from edgetrack.telemetry.mqtt.connection import make_client

_CONNECT_TIMEOUT_S = 10.0
_RETAINED_QUIET_S = 0.5
"""MQTT does not mark the end of the retained messages; a gap this long is taken for it."""


class Watch:
    """Entering fails if the broker cannot be used; after that, it reconnects by itself."""

    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings
        self.broker = f"{settings.host}:{settings.port}"
        self.connected = False
        self._roster = Roster(settings.prefix)
        self._lock = threading.Lock()
        self._answered = threading.Event()
        self._failure = "it does not answer as an MQTT broker; is this the port, and is it TLS?"
        self._retained_at_s = 0.0
        self._client = make_client(settings)
        self._client.reconnect_delay_set(1, 5)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_disconnect = self._on_disconnect
        self._client.on_message = self._on_message

    def __enter__(self) -> Self:
        settings = self._settings
        try:
            self._client.connect(settings.host, settings.port, settings.keepalive_s)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise EdgetrackError(f"cannot reach the broker at {self.broker}: {cause}") from None
        self._client.loop_start()
        self._answered.wait(_CONNECT_TIMEOUT_S)
        if not self.connected:
            self.__exit__()
            raise EdgetrackError(f"cannot use the broker at {self.broker}: {self._failure}")
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._failure = f"{str(reason).lower()}; check the username and password"
            self._answered.set()
            return
        # QoS 0: at QoS 1, Mosquitto drops retained messages beyond its queue of 1,000.
        client.subscribe([(f"{self._settings.prefix}/+/{topic}", 0) for topic in TOPICS])
        with self._lock:
            self._roster.reconnected(time.monotonic())

    def _on_subscribe(self, _: Any, __: Any, ___: Any, codes: list[ReasonCode], ____: Any) -> None:
        self._retained_at_s = time.monotonic()
        self.connected = not any(code.is_failure for code in codes)
        if not self.connected:
            self._failure = f"this account may not read {self._settings.prefix}/+/"
        self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        self.connected = False
        self._answered.set()

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        now_s = time.monotonic()
        if message.retain:
            self._retained_at_s = now_s
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        with self._lock:
            self._roster.take(topic, bytes(message.payload), message.retain, now_s)

    def settle(self, timeout_s: float) -> None:
        """Wait until every device that is online has sent its health."""
        deadline_s = time.monotonic() + timeout_s
        while (now_s := time.monotonic()) < deadline_s:
            with self._lock:
                if now_s - self._retained_at_s > _RETAINED_QUIET_S and self._roster.all_heard():
                    break
            time.sleep(0.1)
        if not self.connected:
            raise EdgetrackError(f"the connection to the broker at {self.broker} was lost")

    def report(self) -> Report:
        with self._lock:
            return self._roster.report(time.monotonic())
