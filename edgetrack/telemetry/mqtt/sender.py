"""Publishes in order over one connection, within a bound on what is still unsent.

Messages go out with QoS 0 and end with their connection: sent again after a reconnect, they would
land on top of the fresh retained state.
"""

import asyncio
from collections import deque
from typing import Any

from paho.mqtt.client import MQTTMessageInfo
from paho.mqtt.enums import MQTTErrorCode

from edgetrack.telemetry.mqtt.access import TopicAccess
from edgetrack.telemetry.mqtt.session import Session

_MAX_UNSENT_BYTES = 8 << 20
"""Pictures may take half of it, so that there is room for the replies."""
_PICTURE_BYTES = 8192
_BOOKKEEPING_BYTES = 2000
"""What paho holds beside each message."""
_HEADER_BYTES = 16


def room_for_payload(session: Session, topic: str) -> int:
    return session.max_packet_bytes - len(topic.encode()) - _HEADER_BYTES


def _has_left(info: MQTTMessageInfo) -> bool:
    return info.rc != MQTTErrorCode.MQTT_ERR_SUCCESS or info.is_published()


class Sender:
    """Holds messages back until `run` is called, and while a topic is on trial."""

    def __init__(self, session: Session, access: TopicAccess) -> None:
        self.session, self._access = session, access
        self._held: deque[tuple[str, bytes, bool]] = deque()
        self._unsent: deque[tuple[MQTTMessageInfo, int]] = deque()
        self._bytes = 0
        self._wake: asyncio.Future[None] | None = None

    def send(self, topic: str, payload: bytes, *, retain: bool) -> bool:
        """False if it was dropped."""
        if not self._access.allows(topic) or len(payload) > room_for_payload(self.session, topic):
            return False
        while self._unsent and _has_left(self._unsent[0][0]):
            self._bytes -= self._unsent.popleft()[1]
        limit = _MAX_UNSENT_BYTES // (2 if len(payload) > _PICTURE_BYTES else 1)
        if self._bytes > limit and not retain:
            return False
        self._bytes += len(payload) + _BOOKKEEPING_BYTES
        idle = self._wake is not None and not self._wake.done()
        if idle and not self._access.needs_trial(topic):
            self._publish(topic, payload, retain)
        else:
            self._held.append((topic, payload, retain))
            if self._wake and idle:
                self._wake.set_result(None)
        return True

    async def run(self) -> None:
        """Until the connection ends."""
        while not self.session.ended.done():
            if not self._held:
                self._wake = asyncio.get_running_loop().create_future()
                either: list[asyncio.Future[Any]] = [self._wake, self.session.ended]
                await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
                continue
            topic, payload, retain = self._held.popleft()
            if not self._access.needs_trial(topic):
                self._publish(topic, payload, retain)
                continue
            self._access.on_trial = topic
            await self.session.deliver(topic, payload, retain=retain)
            self._access.passed(topic)  # a refusal that leaves the connection up does no harm
            self._bytes -= len(payload) + _BOOKKEEPING_BYTES

    def _publish(self, topic: str, payload: bytes, retain: bool) -> None:
        info = self.session.publish(topic, payload, retain=retain)
        self._unsent.append((info, len(payload) + _BOOKKEEPING_BYTES))
