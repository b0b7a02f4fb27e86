"""One connection to the broker, used from the event loop. paho's thread does all the waiting."""

import asyncio
import contextlib
import socket
from collections.abc import Callable, Sequence
from typing import Any

from paho.mqtt.client import MQTTMessage, MQTTMessageInfo
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.mqtt import connection
from edgetrack.telemetry.mqtt.connection import Credentials, make_client

ANSWER_S = 3.0
"""How long an acknowledgement is waited for; after that, things go on without it."""
_LIVE_ONLY = 2
"""Marks the subscription that gets no stored messages."""


class BrokerError(EdgetrackError):
    """The broker cannot be reached, refuses, or has closed the connection."""


class RefusedError(BrokerError):
    """It was reached, and did not take the log-in."""


class _UnansweredError(RefusedError):
    """As a broker from before MQTT 5 does with that version."""


def came_live(message: MQTTMessage) -> bool:
    """Whether it came through `Session.see_retain_flags`."""
    return _LIVE_ONLY in getattr(message.properties, "SubscriptionIdentifier", [])


class Session:
    def __init__(
        self, settings: MqttSettings, credentials: Credentials, client_id: str, *, mqtt5: bool
    ) -> None:
        self._settings, self._client_id = settings, client_id
        self._loop = asyncio.get_running_loop()
        self._client = client = make_client(
            settings, client_id, credentials=credentials, mqtt5=mqtt5, reconnects=False
        )
        self._answers: dict[int, asyncio.Future[Any]] = {}
        """By packet id; the answer to the log-in is at 0."""
        self._reached = self._closing = False
        self._farewell: str | None = None
        self.ended: asyncio.Future[str] = self._loop.create_future()
        """Gives the cause."""
        self.max_packet_bytes = settings.max_message_kb * 1000
        self.tells_clears_apart = False
        client.on_socket_open = self._on_socket_open
        client.on_connect = lambda _c, _u, _f, code, properties: self._post(
            self._answer, 0, (code, properties)
        )
        client.on_subscribe = lambda _c, _u, mid, codes, _p: self._post(self._answer, mid, codes)
        client.on_unsubscribe = client.on_subscribe
        client.on_publish = self._on_publish
        client.on_disconnect = self._on_disconnect
        client.on_end = lambda error: self._post(self._on_end, error)

    @classmethod
    async def open(
        cls,
        settings: MqttSettings,
        credentials: Credentials,
        client_id: str,
        on_message: Callable[[MQTTMessage], None],
        *,
        will_topic: str | None = None,
        timeout_s: float = 10.0,
    ) -> "Session":
        """With MQTT 5, or else 3.1.1. `on_message` is called on paho's thread."""

        async def attempt(mqtt5: bool) -> "Session":
            session = cls(settings, credentials, client_id, mqtt5=mqtt5)
            session._client.on_message = lambda _c, _u, message: on_message(message)
            if will_topic:
                session._client.will_set(will_topic, "offline", qos=1, retain=True)
            try:
                await session._log_in(timeout_s)
            except BaseException:
                session.close()
                raise
            return session

        with contextlib.suppress(_UnansweredError):
            return await attempt(mqtt5=True)
        return await attempt(mqtt5=False)

    async def subscribe(self, filters: Sequence[str]) -> list[str]:
        """Those that were refused."""
        _, mid = self._client.subscribe([(each, 1) for each in filters])
        codes = await self._answer_to(mid) or []
        return [each for each, code in zip(filters, codes, strict=False) if code.is_failure]

    async def see_retain_flags(self, topic_filter: str) -> None:
        """Renews a subscription so that messages keep the retain flag they were published with."""
        options = SubscribeOptions(
            1, retainAsPublished=True, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND
        )
        mark = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
        mark.SubscriptionIdentifier = _LIVE_ONLY
        # Mosquitto would keep the options of a subscription that is merely repeated.
        await self._answer_to(self._client.unsubscribe(topic_filter)[1])
        codes = await self._answer_to(self._client.subscribe(topic_filter, 0, options, mark)[1])
        if codes and codes[0].is_failure:
            await self.subscribe([topic_filter])

    def publish(self, topic: str, payload: bytes, *, retain: bool) -> MQTTMessageInfo:
        return self._client.publish(topic, payload, retain=retain)

    async def deliver(self, topic: str, payload: bytes, *, retain: bool) -> str | None:
        """Publishes and waits for the broker's word. Gives the reason if it refuses."""
        code = await self._answer_to(self._client.publish(topic, payload, 1, retain).mid)
        return str(code) if code is not None and code.is_failure else None

    def close(self) -> None:
        """Queued behind what was published; `ended` follows."""
        self._closing = True
        if not self.ended.done():
            self._client.disconnect()

    async def _log_in(self, timeout_s: float) -> None:
        settings, client = self._settings, self._client
        client.connect_timeout = timeout_s / 2
        client.connect_async(settings.host, settings.port, settings.keepalive_s)
        client.loop_start()
        try:
            answer = await self._answer_to(0, timeout_s)
        except BrokerError:
            if not self._reached:
                raise
            answer = None
        if answer is None:
            if not self._reached:
                raise BrokerError(connection.explain_failure(TimeoutError("timed out")))
            raise _UnansweredError(connection.explain_silence(self._client_id))
        code, properties = answer
        if code.is_failure:
            kind = _UnansweredError if code == "Unsupported protocol version" else RefusedError
            raise kind(connection.explain_refusal(code, self._client_id))
        announced = getattr(properties, "MaximumPacketSize", self.max_packet_bytes)
        self.max_packet_bytes = min(self.max_packet_bytes, announced)
        marks = getattr(properties, "SubscriptionIdentifierAvailable", 1)
        self.tells_clears_apart = client.protocol == 5 and bool(marks)

    async def _answer_to(self, mid: int | None, timeout_s: float = ANSWER_S) -> Any:
        """None if it takes too long."""
        key = -1 if mid is None else mid  # paho gives no id once the socket is closed
        self._answers[key] = answer = self._loop.create_future()
        try:
            await asyncio.wait(
                [answer, self.ended], timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED
            )
        finally:
            del self._answers[key]
        if self.ended.done() and not answer.done():
            raise BrokerError(self.ended.result())
        return answer.result() if answer.done() else None

    def _post(self, callback: Callable[..., None], *arguments: Any) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _answer(self, mid: int, answer: Any) -> None:
        if mid in self._answers and not self._answers[mid].done():
            self._answers[mid].set_result(answer)

    def _on_socket_open(self, _client: Any, _data: Any, opened: Any) -> None:
        if self._closing:  # while paho was still looking the name up
            raise ConnectionAbortedError
        self._reached = True
        if isinstance(opened, socket.socket):  # paho's WebSocket hides its socket
            opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_publish(self, _client: Any, _data: Any, mid: int, code: ReasonCode, _: Any) -> None:
        self._post(self._answer, mid, code)

    def _on_disconnect(self, _client: Any, _data: Any, flags: Any, code: Any, _: Any) -> None:
        if flags.is_disconnect_packet_from_server and code.is_failure:
            self._farewell = f"it closed the connection ({code})"
        elif code == "Keep alive timeout":
            self._farewell = "it stopped answering"

    def _on_end(self, error: Exception | None) -> None:
        cause = connection.explain_failure(error) if error else "the connection was closed"
        self.ended.set_result(self._farewell or cause)
        # paho closes its descriptors only when it is freed, which these would put off.
        client = self._client
        client.on_socket_open = client.on_connect = client.on_subscribe = None
        client.on_unsubscribe = client.on_publish = client.on_disconnect = client.on_end = None
