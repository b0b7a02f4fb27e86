"""The one message from which Home Assistant makes a device with all its entities."""

import hashlib
import json
import re
from typing import Any, get_args

from edgetrack.core.target import State
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.mqtt import MqttSettings

_HEALTH_EXPIRES_S = 30


def object_id(device_id: str) -> str:
    """Home Assistant ignores a topic with other letters; a digest keeps changed ids apart."""
    plain = re.sub(r"[^a-zA-Z0-9_-]", "_", device_id)
    if plain == device_id:
        return plain
    return f"{plain}-{hashlib.sha256(device_id.encode()).hexdigest()[:8]}"


def _of(booking: str, field: str) -> str:
    """Home Assistant shows None as unknown."""
    return f"value_json.{booking}.{field} if value_json.{booking} is defined else None"


def _components(base: str) -> dict[str, dict[str, Any]]:
    def button(name: str, verb: str, icon: str, **fields: object) -> dict[str, Any]:
        press = {"command_topic": f"{base}/cmd/{verb}", "payload_press": json.dumps(fields)}
        return {"platform": "button", "name": name, "icon": f"mdi:{icon}", **press}

    def sensor(platform: str, name: str, icon: str, template: str) -> dict[str, Any]:
        shown = {"state_topic": f"{base}/state", "value_template": f"{{{{ {template} }}}}"}
        return {"platform": platform, "name": name, "icon": f"mdi:{icon}", **shown}

    health = {"state_topic": f"{base}/health", "expire_after": _HEALTH_EXPIRES_S}
    return {
        "state": {
            "platform": "sensor",
            "name": "State",
            "icon": "mdi:target-account",
            "device_class": "enum",
            "options": [state.value for state in State],
            "state_topic": f"{base}/state",
            "value_template": "{{ value_json.state }}",
        },
        "health": {
            "platform": "binary_sensor",
            "name": "Health",
            "device_class": "problem",
            "entity_category": "diagnostic",
            "value_template": "{{ 'OFF' if value_json.ok else 'ON' }}",
            **health,
        },
        "fps": {
            "platform": "sensor",
            "name": "Frame rate",
            "entity_category": "diagnostic",
            "enabled_by_default": False,
            "state_class": "measurement",
            "unit_of_measurement": "fps",
            "value_template": "{{ value_json.fps }}",
            **health,
        },
        "tracking": {
            "platform": "switch",
            "name": "Tracking",
            "icon": "mdi:cctv",
            "state_topic": f"{base}/state",
            "value_template": "{{ 'OFF' if value_json.mode == 'paused' else 'ON' }}",
            "state_on": "ON",
            "state_off": "OFF",
            # A switch has a single command topic, so it cannot use pause and resume.
            "command_topic": f"{base}/cmd/set",
            "payload_on": '{"tracking": true}',
            "payload_off": '{"tracking": false}',
        },
        "home": button("Home", "home", "home"),
        "release": button("Release", "release", "account-off"),
        "next": button("Next person", "select", "account-arrow-right", next=True),
        "standby": button("Standby", "standby", "sleep"),
        "wake": button("Wake", "wake", "sleep-off"),
        "awake": sensor(
            "binary_sensor", "Awake", "power", "'OFF' if value_json.activity == 'standby' else 'ON'"
        ),
        "booking": {
            **sensor(
                "switch", "Booking", "calendar", "'ON' if value_json.booking is defined else 'OFF'"
            ),
            "state_on": "ON",
            "state_off": "OFF",
            "command_topic": f"{base}/cmd/booking",
            "payload_on": '{"action": "start"}',
            "payload_off": '{"action": "end"}',
        },
        "booking_title": sensor(
            "sensor", "Booking title", "calendar-text", _of("booking", "title")
        ),
        "next_booking": {
            **sensor(
                "sensor",
                "Next booking",
                "calendar-clock",
                _of("next_booking", "started | timestamp_utc"),
            ),
            "device_class": "timestamp",
        },
        "shot": {
            "platform": "select",
            "name": "Shot size",
            "icon": "mdi:crop",
            "options": list(get_args(FramingSettings.model_fields["shot"].annotation)),
            "state_topic": f"{base}/config",
            "value_template": "{{ value_json.framing.shot }}",
            "command_topic": f"{base}/cmd/set",
            "command_template": '{"shot": "{{ value }}"}',
        },
        "snapshot": {
            "platform": "image",
            "name": "Snapshot",
            "image_topic": f"{base}/snapshot",
            "content_type": "image/jpeg",
        },
        "take_snapshot": button("Take snapshot", "snapshot", "camera"),
    }


def discovery(device_id: str, mqtt: MqttSettings, version: str) -> tuple[str, bytes]:
    """The topic and payload, to be published retained."""
    base, plain_id = f"{mqtt.prefix}/{device_id}", object_id(device_id)
    unique = f"edgetrack_{plain_id}"
    config = {
        "device": {
            "identifiers": [unique],
            "name": device_id,
            "model": "edgetrack",
            "sw_version": version,
        },
        "origin": {"name": "edgetrack", "sw_version": version},
        "availability_topic": f"{base}/availability",
        "components": {
            key: {**component, "unique_id": f"{unique}_{key}"}
            for key, component in _components(base).items()
        },
    }
    return f"{mqtt.home_assistant_prefix}/device/{plain_id}/config", json.dumps(config).encode()
