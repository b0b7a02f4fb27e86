"""Keeps a roster up to date from a broker, on paho's thread."""

import threading
import time
from collections.abc import Iterable
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.fleet.roster import TOPICS, Fleet, Report
from edgetrack.telemetry.health import INTERVAL_S
from edgetrack.telemetry.mqtt import connection

_CONNECT_TIMEOUT_S = 10.0
_RETAINED_QUIET_S = 0.5
"""MQTT does not mark the end of the retained messages; a gap this long is taken for it."""
_ROUND_S = INTERVAL_S + 1
"""Every device that is online sends its health within this time."""
_RETAINED = ("availability", "info", "state")
_ASKED_AT_ONCE = (connection.MAX_FILTERS - len(TOPICS)) // len(_RETAINED)


class Watch:
    """Entering fails if the broker cannot be used; after that, it reconnects by itself.

    AWS IoT gives no retained messages to a wildcard. Until one comes, devices are found by their
    health, and their retained topics are asked for by name.
    """

    def __init__(self, settings: MqttSettings, expected: Iterable[str] = ()) -> None:
        self._settings = settings
        self.broker = settings.address
        self.connected = False
        self._roster = Fleet(settings.prefix, expected)
        self._lock = threading.Lock()
        self._answered, self._ended = threading.Event(), threading.Event()
        self._client_id = settings.client_id or connection.passing_client_id("edgetrack")
        self._failure = connection.explain_silence(self._client_id)
        self._retained_at_s = self._subscribed_s = 0.0
        self._wildcards_mid: int | None = None
        self._wildcards_retain = self._may_not_ask = False
        self._asked: set[str] = set()
        self._asking: list[str] = []
        self._client = connection.make_client(settings, self._client_id)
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
            cause = connection.explain_failure(error)
            raise EdgetrackError(f"cannot reach the broker at {self.broker}: {cause}") from None
        self._client.loop_start()
        self._answered.wait(_CONNECT_TIMEOUT_S)
        if not self.connected:
            self.__exit__()
            raise EdgetrackError(f"cannot use the broker at {self.broker}: {self._failure}")
        threading.Thread(target=self._ask_by_name, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._failure = connection.explain_refusal(reason, self._client_id).replace(
                str(reason), str(reason).lower()
            )
            self._answered.set()
            return
        self._failure = f"it closed the connection on a subscription to {self._settings.prefix}/+/"
        # QoS 0: at QoS 1, Mosquitto drops retained messages beyond its queue of 1,000.
        filters = [(f"{self._settings.prefix}/+/{topic}", 0) for topic in TOPICS]
        _, self._wildcards_mid = client.subscribe(filters)
        with self._lock:
            self._roster.reconnected(time.monotonic())

    def _on_subscribe(self, _: Any, __: Any, mid: int, codes: list[ReasonCode], ___: Any) -> None:
        if mid != self._wildcards_mid:
            return
        self._wildcards_mid = None
        self._retained_at_s = self._subscribed_s = time.monotonic()
        self.connected = not any(code.is_failure for code in codes)
        if not self.connected:
            self._failure = f"this account may not read {self._settings.prefix}/+/"
        self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        self.connected = False
        self._may_not_ask |= bool(self._asking)  # a policy may allow the wildcards alone
        self._answered.set()

    def _unasked(self) -> list[str]:
        if self._wildcards_retain or self._may_not_ask:
            return []
        return [device for device in self._roster.undescribed() if device not in self._asked]

    def _ask_by_name(self) -> None:
        while not self._ended.wait(_RETAINED_QUIET_S):
            with self._lock:
                devices = self._unasked()[:_ASKED_AT_ONCE] if self.connected else []
                self._asked.update(devices)
                answered, prefix = self._asking, self._settings.prefix
                self._asking = [f"{prefix}/{each}/{kind}" for each in devices for kind in _RETAINED]
            for packet in connection.in_packets(answered):
                self._client.unsubscribe(packet)
            for packet in connection.in_packets(self._asking):
                self._client.subscribe([(topic, 0) for topic in packet])

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        now_s = time.monotonic()
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        with self._lock:
            if message.retain:
                self._retained_at_s = now_s
                self._wildcards_retain |= topic.rpartition("/")[0].split("/")[-1] not in self._asked
            self._roster.take(topic, bytes(message.payload), message.retain, now_s)

    def settle(self, timeout_s: float, *, health: bool = True) -> None:
        """Wait until the devices are known, and those that are online have sent their `health`."""
        deadline_s = time.monotonic() + timeout_s
        while (now_s := time.monotonic()) < deadline_s:
            with self._lock:
                listed = self._wildcards_retain or now_s - self._subscribed_s > _ROUND_S
                quiet = now_s - self._retained_at_s > _RETAINED_QUIET_S
                asking = self._asking or self._unasked()
                if listed and quiet and not asking and (not health or self._roster.all_heard()):
                    break
            time.sleep(0.1)
        if not self.connected:
            raise EdgetrackError(f"the connection to the broker at {self.broker} was lost")

    def report(self) -> Report:
        with self._lock:
            return self._roster.report(time.monotonic())


def roll_call(settings: MqttSettings, expected: Iterable[str] = ()) -> dict[str, bool]:
    """Every device on the broker, and whether it is online."""
    with Watch(settings, expected) as watch:
        watch.settle(2 * _ROUND_S, health=False)
        return {row.id: row.online for row in watch.report().devices}
