"""Sends one command to some devices and gathers their replies."""

import json
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode
from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.messages import Candidates, Message, Reply
from edgetrack.telemetry.mqtt.connection import (
    MAX_FILTERS,
    explain_failure,
    explain_refusal,
    explain_silence,
    in_packets,
    make_client,
    passing_client_id,
)

_M = TypeVar("_M", bound=Message)


@dataclass
class RemoteResult:
    replies: dict[str, Reply] = field(default_factory=dict)
    snapshots: dict[str, bytes] = field(default_factory=dict)
    availability: dict[str, str] = field(default_factory=dict)
    candidates: dict[str, Candidates] = field(default_factory=dict)

    def silence(self, device_id: str, timeout_s: float, awaited: str = "reply") -> str:
        known = self.availability.get(device_id, "unknown to the broker")[:20]
        return f"no {awaited} within {timeout_s:g} s; the device is {known}"


def send_command(
    settings: MqttSettings,
    device_ids: Sequence[str],
    verb: str | None,
    fields: dict[str, Any],
    timeout_s: float,
    *,
    candidates: bool = False,
) -> RemoteResult:
    """A device that does not reply in time is missing from the outcome's replies.

    With `candidates`, it also waits for those of each device; with no verb, for them alone.
    """
    fields = {"request_id": uuid.uuid4().hex[:16]} | fields
    outcome, refusals, asked = RemoteResult(), [], set(device_ids)
    client_id = settings.client_id or passing_client_id("edgetrack")
    kinds = ["reply", "availability", *(["snapshot"] if verb == "snapshot" else [])]
    kinds += ["candidates"] * candidates
    levels = device_ids if len(device_ids) * len(kinds) <= MAX_FILTERS else ["+"]
    filters = [(f"{settings.prefix}/{each}/{kind}", 0) for each in levels for kind in kinds]
    unanswered: set[int | None] = set()
    closed_on = explain_silence(client_id)

    def on_connect(client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
        nonlocal closed_on
        if code.is_failure:
            refusals.append(explain_refusal(code, client_id))
            return
        closed_on = f"it closed the connection on the subscription to {filters[0][0]} and the like"
        unanswered.update(client.subscribe(packet)[1] for packet in in_packets(filters))

    def on_subscribe(client: Client, _data: Any, mid: int, codes: list[ReasonCode], _: Any) -> None:
        nonlocal closed_on
        if codes[0].is_failure:  # the command goes out all the same: it may be a stop
            refusals.append("the command was sent, but it refused the subscription to the reply")
        unanswered.discard(mid)
        if verb and not unanswered:
            closed_on = f"it closed the connection after the command to {settings.prefix}/+/cmd/"
            for each in device_ids:
                client.publish(f"{settings.prefix}/{each}/cmd/{verb}", json.dumps(fields), qos=1)

    def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
        _, device_id, kind = message.topic.rsplit("/", 2)
        if device_id not in asked:
            return
        if kind == "availability":
            outcome.availability[device_id] = message.payload.decode(errors="replace")
        elif kind == "snapshot":
            outcome.snapshots[device_id] = bytes(message.payload)
        elif kind == "candidates":
            if survey := _read(Candidates, message):
                outcome.candidates[device_id] = survey
        elif (reply := _read(Reply, message)) and reply.request_id == fields["request_id"]:
            outcome.replies[device_id] = reply

    def is_complete() -> bool:
        if verb and len(outcome.replies) < len(asked):
            return False
        refused = {each for each, reply in outcome.replies.items() if not reply.ok}
        return not candidates or asked <= {*outcome.candidates, *refused}

    client = make_client(settings, client_id)
    client.on_connect, client.on_subscribe, client.on_message = on_connect, on_subscribe, on_message
    client.connect_timeout = timeout_s
    where = f"the broker at {settings.address}"
    try:
        client.connect(settings.host, settings.port)
    except (OSError, ValueError) as error:
        raise EdgetrackError(f"cannot reach {where}: {explain_failure(error)}") from None
    end_s, replied = time.monotonic() + timeout_s, 0
    while not is_complete() and time.monotonic() < end_s:
        if len(outcome.replies) > replied:  # a large fleet's replies take their time
            end_s, replied = time.monotonic() + timeout_s, len(outcome.replies)
        if client.loop(0.05) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            cause = refusals[0] if refusals else closed_on
            raise EdgetrackError(f"cannot use {where}: {cause}")
    if not client.is_connected():
        raise EdgetrackError(f"cannot use {where}: {explain_silence(client_id)}")
    client.disconnect()
    if refusals and not outcome.replies:
        raise EdgetrackError(f"cannot use {where}: {refusals[0]}")
    return outcome


def _read(model: type[_M], message: MQTTMessage) -> _M | None:
    try:
        return model.model_validate_json(message.payload)
    except ValidationError:
        return None
