"""The whole settings file."""

import os
import socket
from pathlib import Path
from typing import Literal

from pydantic import Field

from edgetrack.core.model import Typed
from edgetrack.core.zones import MAX_ZONES, Zone
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.mqtt import DeviceId, HandoffSettings, MqttSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.settings.web import WebSettings


def _state_dir() -> Path:
    return Path(os.environ.get("STATE_DIRECTORY", "/var/lib/edgetrack"))


class Settings(Typed):
    version: int = Field(default=1, ge=1, le=1)
    """The version of this file's format."""
    id: DeviceId = Field(default_factory=socket.gethostname)
    state_dir: Path = Field(default_factory=_state_dir)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    camera: CameraSettings
    tracker: TrackerSettings = Field(default_factory=TrackerSettings)
    ptz: PtzSettings = Field(default_factory=PtzSettings)
    framing: FramingSettings = Field(default_factory=FramingSettings)
    people: PeopleSettings = Field(default_factory=PeopleSettings)
    zones: tuple[Zone, ...] = Field(default=(), max_length=MAX_ZONES)
    mqtt: MqttSettings | None = None
    handoff: HandoffSettings = Field(default_factory=HandoffSettings)
    web: WebSettings = Field(default_factory=WebSettings)
