"""The device's tie to the broker. paho's thread does all the waiting.

Messages go out with QoS 0 and are dropped while the broker is away. paho would queue QoS 1
messages and send them again after a reconnect, on top of the fresh retained state.
"""

import asyncio
import contextlib
import json
import logging
import socket
import sys
import threading
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from edgetrack import __version__
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.mqtt.connection import make_client
from edgetrack.telemetry.mqtt.home_assistant import discovery

log = logging.getLogger(__name__)
Receiver = Callable[[str, bytes, bool], Awaitable[None]]
"""Takes the topic below the device's own, the payload, and whether it was retained."""

_MAX_UNSENT_BYTES = 8 << 20
"""Pictures may take half of it, so that there is room for the replies."""
_PICTURE_BYTES = 8192
_MAX_UNHANDLED = 256


class MqttLink:
    """Made and used on the event loop."""

    def __init__(
        self, settings: MqttSettings, device_id: str, instance: str, receiver: Receiver
    ) -> None:
        self._settings = settings
        self._device_id = device_id
        self._instance = instance
        self._receiver = receiver
        self._base = f"{settings.prefix}/{device_id}/"
        self._where = f"{settings.host}:{settings.port}"
        self._loop = asyncio.get_running_loop()
        self._retained: dict[str, bytes] = {}
        self._unsent: deque[tuple[MQTTMessageInfo, int]] = deque()
        self._unsent_bytes = 0
        self._room = threading.Semaphore(_MAX_UNHANDLED)
        self._tasks: set[asyncio.Task[None]] = set()
        self.connected = self._closing = False
        self._refusal: str | None = None
        self._twin: str | None = None
        self._twin_seen_s = 0.0
        self._problem: str | None = f"connecting to the broker at {self._where}"
        # A client id of its own keeps two boxes with one id from throwing each other out.
        self._client = client = make_client(settings, f"edgetrack-{instance}")
        client.will_set(self._base + "availability", "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 2)
        client.on_socket_open = _no_delay
        client.on_connect = lambda _c, _u, _f, code, _p: self._post(self._on_connect, code)
        client.on_connect_fail = lambda *_: self._post(self._on_away, _why(sys.exception()))
        client.on_disconnect = lambda *_: self._post(self._on_away, "the connection was closed")
        client.on_subscribe = lambda _c, _u, _m, codes, _p: self._post(self._on_subscribe, codes)
        client.on_message = self._on_message

    @property
    def problem(self) -> str | None:
        if self._twin and self._loop.time() - self._twin_seen_s < 600:
            return f"another box uses the id {self._device_id!r}; give each box its own id"
        return self._problem

    def start(self) -> None:
        settings = self._settings
        self._client.connect_async(settings.host, settings.port, settings.keepalive_s)
        self._client.loop_start()

    def publish(self, topic: str, payload: bytes, *, to: str | None = None) -> bool:
        """Below this device's topic, or that of the device `to`. False if it was dropped."""
        base = self._base if to is None else f"{self._settings.prefix}/{to}/"
        return self._send(base + topic, payload, retain=False)

    def retain(self, topic: str, payload: bytes) -> None:
        """Publish now and again after every reconnect."""
        self._retained[topic] = payload
        self._send(self._base + topic, payload, retain=True)

    async def close(self) -> None:
        self._closing = True
        self.retain("availability", b"offline")
        self._client.disconnect()  # queued behind what was published
        # paho's thread may be stuck in a connect; it is a daemon thread, so it can be left.
        stopper = threading.Thread(target=self._client.loop_stop, daemon=True)
        stopper.start()
        await asyncio.to_thread(stopper.join, 1.5)

    def _send(self, topic: str, payload: bytes, *, retain: bool) -> bool:
        if not self.connected:
            return False
        while self._unsent and _has_left(self._unsent[0][0]):
            self._unsent_bytes -= self._unsent.popleft()[1]
        limit = _MAX_UNSENT_BYTES // (2 if len(payload) > _PICTURE_BYTES else 1)
        if self._unsent_bytes > limit and not retain:
            return False
        info = self._client.publish(topic, payload, retain=retain)
        cost = len(payload) + 2000  # with paho's own bookkeeping
        self._unsent.append((info, cost))
        self._unsent_bytes += cost
        return info.rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def _post(self, callback: Callable[..., None], *arguments: Any) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _on_connect(self, code: ReasonCode) -> None:
        if self._closing:
            return
        if code.is_failure:
            self._refusal = f"it refused the log-in ({code}); check mqtt.username and the password"
            self._on_away(self._refusal)
            return
        log.info("connected to the broker at %s", self._where)
        self.connected, self._problem, self._refusal = True, None, None
        self._unsent.clear()
        self._unsent_bytes = 0
        topics = [self._base + each for each in ("cmd/+", "handoff/+", "info", "availability")]
        if self._settings.home_assistant:
            topics.append(f"{self._settings.home_assistant_prefix}/status")
        self._client.subscribe([(topic, 1) for topic in topics])
        self._announce()

    def _on_subscribe(self, codes: list[ReasonCode]) -> None:
        if codes and codes[0].is_failure:
            self._problem = (
                f"the broker at {self._where} refused the subscription to {self._base}cmd/+, "
                "so no command can arrive; check its access rules"
            )
            log.error("%s", self._problem)

    def _announce(self) -> None:
        if self._settings.home_assistant:
            self._send(*discovery(self._device_id, self._settings, __version__), retain=True)
        # Availability goes last, so that whoever waits for it finds the rest in place.
        for topic in sorted(self._retained, key=lambda topic: topic == "availability"):
            self.retain(topic, self._retained[topic])

    def _on_away(self, cause: str) -> None:
        self.connected = False
        problem = f"no broker at {self._where}: {self._refusal or cause}"
        if problem != self._problem and not self._closing:
            log.warning("%s; tracking goes on", problem)
        self._problem = problem

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        # Under a flood this holds paho back, so the backlog stays with the broker.
        self._room.acquire()
        self._post(self._take, message)

    def _take(self, message: MQTTMessage) -> None:
        task = self._loop.create_task(self._handle(message))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _handle(self, message: MQTTMessage) -> None:
        try:
            topic, payload = message.topic.removeprefix(self._base), bytes(message.payload)
            if self._closing:
                return
            if not message.topic.startswith(self._base):
                if payload.strip().lower() == b"online" and not message.retain:
                    self._announce()
            elif topic == "availability":
                # The will of an earlier life can come long after this one has started.
                if payload != b"online" and self._retained.get(topic) == b"online":
                    self.retain(topic, b"online")
            elif topic == "info":
                if not message.retain:
                    self._look_for_twin(payload)
            else:
                await self._receiver(topic, payload, bool(message.retain))
        finally:
            self._room.release()

    def _look_for_twin(self, payload: bytes) -> None:
        try:
            instance = str(json.loads(payload)["instance"])
        except (ValueError, KeyError, TypeError, RecursionError):
            return
        now_s = self._loop.time()
        if instance != self._instance and (not self._twin or now_s - self._twin_seen_s > 10):
            self._twin, self._twin_seen_s = instance, now_s
            log.error("%s", self.problem)
            self._announce()  # so that the other box finds out too


def _no_delay(_client: Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _has_left(info: MQTTMessageInfo) -> bool:
    return info.rc != MQTTErrorCode.MQTT_ERR_SUCCESS or info.is_published()


def _why(error: BaseException | None) -> str:
    """paho passes no reason, but calls back from inside its `except`."""
    return str(error) if error else "it cannot be reached"
