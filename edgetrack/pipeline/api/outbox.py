"""Where the supervisor puts what it has to say, with or without a broker."""

import logging
from collections.abc import Callable
from typing import Any

from edgetrack.telemetry.messages import Event, Message, encode
from edgetrack.telemetry.mqtt.link import MqttLink

log = logging.getLogger(__name__)


class Outbox:
    def __init__(self) -> None:
        self.link: MqttLink | None = None
        self.listeners: list[Callable[[str, dict[str, Any]], None]] = []
        """Each hears every event: its type and its details."""
        self._retained: dict[str, bytes] = {}

    def attach(self, link: MqttLink | None) -> None:
        self.link = link
        if link is not None:
            for topic, payload in self._retained.items():
                link.retain(topic, payload)
            link.start()

    def publish(self, topic: str, message: Message | bytes, *, to: str | None = None) -> bool:
        if self.link is None:
            return False
        payload = message if isinstance(message, bytes) else encode(message)
        return self.link.publish(topic, payload, to=to)

    def retain(self, topic: str, message: Message | bytes) -> None:
        """Published only when it has changed."""
        payload = message if isinstance(message, bytes) else encode(message)
        if self._retained.get(topic) != payload:
            self._retained[topic] = payload
            if self.link is not None:
                self.link.retain(topic, payload)

    def event(self, kind: str, *, level: int = logging.INFO, **details: Any) -> None:
        details = {key: value for key, value in details.items() if value is not None}
        words = "".join(f" {key}={value!r}" for key, value in details.items())
        log.log(level, "%s%s", kind, words, extra={"EDGETRACK_EVENT": kind})
        self.publish("event", Event(type=kind, **details))
        for listener in self.listeners:
            listener(kind, details)
