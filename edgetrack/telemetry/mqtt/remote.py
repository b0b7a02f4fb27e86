"""Sends one command to some devices and gathers their replies."""

import json
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode
from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.messages import Reply
from edgetrack.telemetry.mqtt.connection import (
    MAX_FILTERS,
    explain_failure,
    explain_refusal,
    explain_silence,
    in_packets,
    make_client,
    passing_client_id,
)


@dataclass
class Outcome:
    replies: dict[str, Reply] = field(default_factory=dict)
    snapshots: dict[str, bytes] = field(default_factory=dict)
    availability: dict[str, str] = field(default_factory=dict)


def send_command(
    settings: MqttSettings,
    device_ids: Sequence[str],
    verb: str,
    fields: dict[str, Any],
    timeout_s: float,
) -> Outcome:
    """A device that does not reply in time is missing from the outcome's replies."""
    fields = {"request_id": uuid.uuid4().hex[:16]} | fields
    outcome, refusals = Outcome(), []
    client_id = settings.client_id or passing_client_id("edgetrack")
    kinds = ["reply", "availability", *(["snapshot"] if verb == "snapshot" else [])]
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
        if not unanswered:
            closed_on = f"it closed the connection after the command to {settings.prefix}/+/cmd/"
            for each in device_ids:
                client.publish(f"{settings.prefix}/{each}/cmd/{verb}", json.dumps(fields), qos=1)

    def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
        _, device_id, kind = message.topic.rsplit("/", 2)
        if device_id not in device_ids:
            return
        if kind == "availability":
            outcome.availability[device_id] = message.payload.decode(errors="replace")
        elif kind == "snapshot":
            outcome.snapshots[device_id] = bytes(message.payload)
        elif (reply := _reply(bytes(message.payload))) and reply.request_id == fields["request_id"]:
            outcome.replies[device_id] = reply

    client = make_client(settings, client_id)
    client.on_connect, client.on_subscribe, client.on_message = on_connect, on_subscribe, on_message
    client.connect_timeout = timeout_s
    where = f"the broker at {settings.address}"
    try:
        client.connect(settings.host, settings.port)
    except (OSError, ValueError) as error:
        raise EdgetrackError(f"cannot reach {where}: {explain_failure(error)}") from None
    end_s = time.monotonic() + timeout_s
    while len(outcome.replies) < len(device_ids) and time.monotonic() < end_s:
        if client.loop(0.05) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            cause = refusals[0] if refusals else closed_on
            raise EdgetrackError(f"cannot use {where}: {cause}")
    if not client.is_connected():
        raise EdgetrackError(f"cannot use {where}: {explain_silence(client_id)}")
    client.disconnect()
    if refusals and not outcome.replies:
        raise EdgetrackError(f"cannot use {where}: {refusals[0]}")
    return outcome


def _reply(payload: bytes) -> Reply | None:
    try:
        return Reply.model_validate_json(payload)
    except ValidationError:
        return None
