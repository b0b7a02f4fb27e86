"""The device's tie to the broker: it connects again and again, and drops messages in between."""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable

from paho.mqtt.client import MQTTMessage

from edgetrack import __version__
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.mqtt.access import TopicAccess
from edgetrack.telemetry.mqtt.connection import Credentials
from edgetrack.telemetry.mqtt.home_assistant import discovery
from edgetrack.telemetry.mqtt.inbox import Inbox, Incoming
from edgetrack.telemetry.mqtt.sender import Sender, room_for_payload
from edgetrack.telemetry.mqtt.session import BrokerError, Session, came_live

log = logging.getLogger(__name__)
Receiver = Callable[[str, bytes, bool, bool], Awaitable[None]]
"""Takes the topic below the device's own, the payload, whether the broker had it stored, and
whether a stop has overtaken it."""

SUBSCRIBED = ("cmd/+", "handoff/+", "info", "availability")
_READING = "a subscription to "
"""Keeps the right to read a topic apart from the right to write it."""
_RETRY_S = (1.0, 2.0)
"""After a connection that worked, and after one that did not."""
_STORED_ARRIVE_S = 1.0
"""A cluster may send stored messages this late, and through the renewed subscription."""
_FLAPPING_ENDS = 3
_FLAPPING_S = 10.0


class MqttLink:
    """Made and used on the event loop."""

    def __init__(
        self,
        settings: MqttSettings,
        device_id: str,
        client_id: str,
        instance: str,
        receiver: Receiver,
    ) -> None:
        self._settings = settings
        self._credentials = Credentials.of(settings)
        self._device_id = device_id
        self._client_id = client_id
        self._instance = instance
        self._receiver = receiver
        self._base = f"{settings.prefix}/{device_id}/"
        self._home_assistant_status = f"{settings.home_assistant_prefix}/status"
        self._discovery = discovery(device_id, settings, __version__)
        self._loop = asyncio.get_running_loop()
        self._retained: dict[str, bytes] = {}
        self._left_retained: set[str] = set()
        self._access = TopicAccess(self._is_home_assistants)
        self._sender: Sender | None = None
        self._inbox = Inbox(self._handle)
        self._running: list[asyncio.Task[None]] = []
        self._closing = False
        self._subscribed_s = 0.0
        self._twin: str | None = None
        self._twin_seen_s = 0.0
        self._problem: str | None = f"connecting to the broker at {settings.address}"

    @property
    def connected(self) -> bool:
        return self._sender is not None

    @property
    def problem(self) -> str | None:
        now_s = self._loop.time()
        if self._twin and now_s - self._twin_seen_s < 600:
            return f"another box uses the id {self._device_id!r}; give each box its own id"
        if self._access.early_ends >= _FLAPPING_ENDS and now_s - self._subscribed_s < _FLAPPING_S:
            return (
                f"the connection to the broker at {self._settings.address} keeps being closed; "
                f"check that nothing else uses the client id {self._client_id!r}, and "
                "mqtt.max_message_kb against the broker's limit"
            )
        return self._problem or self._forbidden()

    def start(self) -> None:
        self._running = list(
            map(self._loop.create_task, (self._stay_connected(), self._inbox.run()))
        )

    def max_payload_bytes(self, topic: str) -> int | None:
        """None while there is no connection."""
        return room_for_payload(self._sender.session, self._base + topic) if self._sender else None

    def publish(self, topic: str, payload: bytes, *, to: str | None = None) -> bool:
        """Below this device's topic, or that of the device `to`. False if it was dropped."""
        base = self._base if to is None else f"{self._settings.prefix}/{to}/"
        return self._send(base + topic, payload, retain=False)

    def retain(self, topic: str, payload: bytes) -> None:
        """Publish now and again after every reconnect."""
        self._retained[topic] = payload
        self._send(self._base + topic, payload, retain=True)

    async def close(self) -> None:
        self._closing, sender = True, self._sender
        for task in self._running:
            task.cancel()
        if sender is not None:
            sender.session.publish(self._base + "availability", b"offline", retain=True)
            sender.session.close()
            await asyncio.wait([sender.session.ended], timeout=1.5)

    def _is_home_assistants(self, topic: str) -> bool:
        return topic in (_READING + self._home_assistant_status, self._discovery[0])

    def _forbidden(self) -> str | None:
        topics = self._access.forbidden
        if not topics:
            return None
        cure = "allow that in its access rules"
        if any(map(self._is_home_assistants, topics)):
            cure += ", or set mqtt.home_assistant = false if Home Assistant is not used"
        return (
            f"the broker at {self._settings.address} closes the connection when this box uses "
            f"{', '.join(topics[:5])}, so the box does without; {cure}"
        )

    def _send(self, topic: str, payload: bytes, *, retain: bool) -> bool:
        return self._sender is not None and self._sender.send(topic, payload, retain=retain)

    async def _stay_connected(self) -> None:
        while True:
            worked = False
            try:
                session = await Session.open(
                    self._settings,
                    self._credentials,
                    self._client_id,
                    self._on_message,
                    will_topic=self._base + "availability",
                )
                worked = True
                cause = await self._serve(session)
            except BrokerError as error:
                cause = str(error)
            except Exception as error:  # such as no descriptor or thread to be had
                cause = f"{type(error).__name__}: {error}"
            if not worked:
                self._access.broker_went_away()
            problem = f"no broker at {self._settings.address}: {cause}"
            if problem != self._problem:
                log.warning("%s; tracking goes on", problem)
            self._problem = problem
            await asyncio.sleep(_RETRY_S[not worked])

    async def _serve(self, session: Session) -> str:
        """Until the connection ends; gives the cause."""
        log.info("connected to the broker at %s", self._settings.address)
        self._access.connected()
        self._sender, self._problem = Sender(session, self._access), None
        self._subscribed_s = self._loop.time()
        if self.problem:
            log.error("%s", self.problem)
        try:
            self._announce()
            await self._subscribe(session)
            await self._sender.run()
            return session.ended.result()
        finally:
            self._sender = None
            if not self._closing:
                session.close()
                self._access.dropped()

    async def _subscribe(self, session: Session) -> None:
        access, commands = self._access, self._base + "cmd/+"
        filters = [self._base + each for each in SUBSCRIBED]
        if self._settings.home_assistant:
            filters.append(self._home_assistant_status)
        filters = [each for each in filters if access.allows(_READING + each)]
        if any(access.needs_trial(_READING + each) for each in filters):
            refused = []
            for each in filters:
                access.on_trial = _READING + each
                refused += await session.subscribe([each])
                access.passed(_READING + each)
        else:
            refused = await session.subscribe(filters) if filters else []
        if commands in refused:
            self._problem = (
                f"the broker at {self._settings.address} refused the subscription to {commands}, "
                "so no command can arrive; check its access rules"
            )
            log.error("%s", self._problem)
        elif commands in filters and session.tells_clears_apart:
            await session.see_retain_flags(commands)
        self._subscribed_s = self._loop.time()

    def _announce(self) -> None:
        if self._settings.home_assistant:
            self._send(*self._discovery, retain=True)
        # Availability goes last, so that whoever waits for it finds the rest in place.
        for topic in sorted(self._retained, key=lambda topic: topic == "availability"):
            self.retain(topic, self._retained[topic])

    def _on_message(self, message: MQTTMessage) -> None:
        """On paho's thread."""
        topic, payload, retain = message.topic, bytes(message.payload), bool(message.retain)
        if retain and not payload:  # that clears a stored message
            return
        stored = self._was_stored(message)
        is_stop = topic.removeprefix(self._base).lower() == "cmd/stop" and not stored
        self._inbox.put(Incoming(topic, payload, retain, stored), is_stop=is_stop)

    async def _handle(self, message: Incoming, overtaken: bool) -> None:
        topic, payload = message.topic.removeprefix(self._base), message.payload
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
        elif not payload and topic in self._left_retained:
            self._left_retained.remove(topic)  # this broker passes its clearing on as a command
        else:
            blind = self._sender is not None and not self._sender.session.tells_clears_apart
            if message.stored and blind and not topic.lower().endswith("/stop"):
                self._left_retained.add(topic)
            await self._receiver(topic, payload, message.stored, overtaken)

    def _was_stored(self, message: MQTTMessage) -> bool:
        settled = self._loop.time() - self._subscribed_s > _STORED_ARRIVE_S
        live = came_live(message) and (settled or message.topic.endswith("/stop"))
        return bool(message.retain) and not live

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
