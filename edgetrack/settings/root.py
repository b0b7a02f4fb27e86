"""The whole settings file."""

import os
import socket
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from edgetrack.core import tls
from edgetrack.core.model import Typed, respell
from edgetrack.core.zones import MAX_ZONES, Zone
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.mqtt import DeviceId, HandoffSettings, MqttSettings
from edgetrack.settings.output import OutputSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.ptz import PtzSettings, take_old_home
from edgetrack.settings.studio.tally import TallySettings
from edgetrack.settings.studio.visca_server import ViscaServerSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.settings.web import WebSettings

_CALENDAR_SCHEMES = ("http", "https", "webcal", "webcals")


def _state_dir() -> Path:
    return Path(os.environ.get("STATE_DIRECTORY", "/var/lib/edgetrack"))


class RecorderSettings(Typed):
    pictures: bool = False
    """Keep six small pictures a second for `edgetrack report`, in up to 25 MB of memory. They show
    whoever is in view; without them a report holds numbers only."""


class ScheduleSettings(Typed):
    calendar: SecretStr | None = None
    """An iCalendar file, or an http(s):// or webcal:// address. A relative name lies beside the
    settings file. Without one, only the `booking` command makes bookings."""
    location: str = ""
    """Only events whose location contains this, in any case; by default all."""
    before_s: float = Field(default=120, ge=0, le=7200)
    """A booking starts this long before its event."""
    after_s: float = Field(default=300, ge=0, le=7200)
    """A booking ends this long after its event."""
    idle: Literal["standby", "home", "stay"] = "standby"
    """What the camera does between bookings. With `home` and `stay` its video goes on."""
    ca_file: Path | None = None
    """The authority that signed the calendar server's certificate; by default the system's."""

    @field_validator("calendar")
    @classmethod
    def _check_calendar(cls, calendar: SecretStr | None) -> SecretStr | None:
        if calendar is None:
            return None
        text = calendar.get_secret_value().strip()
        scheme, is_address, _ = text.partition("://")
        if not text or (is_address and scheme.lower() not in _CALENDAR_SCHEMES):
            raise ValueError("give a file, or an address that starts with http, https or webcal")
        return SecretStr(text)


class Settings(Typed):
    version: int = Field(default=1, ge=1, le=1)
    """The version of this file's format."""
    id: DeviceId = Field(default_factory=socket.gethostname)
    """This camera's name in MQTT topics; by default the host name."""
    state_dir: Path = Field(default_factory=_state_dir)
    """For calibration, saved targets and zones; by default the service's, /var/lib/edgetrack."""
    models_dir: Path | None = None
    """The neural networks' folder; by default the package's own, else the user's cache."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least that is logged."""
    slow_down: bool = True
    """On a box that is too slow, look for people less often and track fewer frames."""
    camera: CameraSettings = Field(default_factory=CameraSettings)
    tracker: TrackerSettings = Field(default_factory=TrackerSettings)
    ptz: PtzSettings = Field(default_factory=PtzSettings)
    framing: FramingSettings = Field(default_factory=FramingSettings)
    output: OutputSettings = Field(default_factory=OutputSettings)
    """The shot that `ptz.protocol = "digital"` cuts from the picture; also at /output.mjpg."""
    people: PeopleSettings = Field(default_factory=PeopleSettings)
    zones: tuple[Zone, ...] = Field(default=(), max_length=MAX_ZONES)
    """Parts of the room, in degrees. They can also be drawn in the console."""
    schedule: ScheduleSettings | None = None
    """The room's timetable. Leave the table out and the box is always on duty."""
    mqtt: MqttSettings | None = None
    """Leave the table out to run without a broker."""
    handoff: HandoffSettings = Field(default_factory=HandoffSettings)
    """Passing a person on to other cameras."""
    web: WebSettings = Field(default_factory=WebSettings)
    visca_server: ViscaServerSettings | None = None
    """Lets a joystick steer through edgetrack. Leave the table out and nothing listens."""
    tally: TallySettings | None = None
    """Tally from a vision mixer. Leave the table out and nothing listens."""
    recorder: RecorderSettings = Field(default_factory=RecorderSettings)
    """The last minutes, kept in memory for a support bundle."""

    @model_validator(mode="wrap")
    @classmethod
    def _migrate(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """An old file's `ptz.home_preset` becomes the default of `framing.home_preset`."""
        if not isinstance(given, dict) or (key := respell("ptz", map(str, given))) not in given:
            return validate(given)
        ptz, home = take_old_home(given[key])
        settings = validate(given | {key: ptz})
        framing = settings.framing
        if home is not None and framing.home_preset is None:
            number = FramingSettings(home_preset=home).home_preset
            object.__setattr__(framing, "home_preset", number)  # so that it does not count as set
        return settings

    @field_validator("camera", "output")
    @classmethod
    def _place_pins(cls, table: CameraSettings | OutputSettings, info: ValidationInfo) -> Typed:
        if table.pins_file or "state_dir" not in info.data:
            return table
        return table.model_copy(update={"pins_file": info.data["state_dir"] / tls.FILE_NAME})

    @field_validator("ptz")
    @classmethod
    def _complete_ptz(cls, ptz: PtzSettings, info: ValidationInfo) -> PtzSettings:
        camera, state_dir = info.data.get("camera"), info.data.get("state_dir")
        if camera is None or state_dir is None:  # already refused
            return ptz
        return ptz.completed(camera.source if camera.kind == "device" else None, state_dir)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({zone.name for zone in self.zones}) < len(self.zones):
            raise ValueError("two zones have the same name")
        if self.handoff.neighbours and self.mqtt is None:
            raise ValueError("handoff.neighbours needs an [mqtt] table")
        if self.tracker.p2dhmm.person_independent and not self.tracker.model:
            raise ValueError("tracker.p2dhmm.person_independent needs a file in tracker.model")
        if self.tally and self.visca_server and self.tally.listen == self.visca_server.listen:
            raise ValueError("tally.listen and visca_server.listen need a port each")
        needs_finder = {
            "handoff.neighbours": self.handoff.neighbours,
            "people.auto_start": self.people.auto_start != "off",
            'tracker.color.start = "face"': self.tracker.color.start == "face",
        }
        for key, used in needs_finder.items():
            if used and not self.people.enabled:
                raise ValueError(f"{key} needs people.enabled = true")
        return self
