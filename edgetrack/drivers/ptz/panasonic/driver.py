"""The Panasonic AW driver."""

from dataclasses import replace

from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    MoveBy,
    MoveTo,
    Power,
    RecallPreset,
    SavePreset,
    ZoomTo,
)
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Job, VelocityChannel
from edgetrack.drivers.ptz.driver import PendingRequest, UpkeepMessage, UpkeepTask
from edgetrack.drivers.ptz.http import carrier
from edgetrack.drivers.ptz.http.driver import HttpCarrier, HttpDriver
from edgetrack.drivers.ptz.http.response import HttpResponse
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.panasonic import codec
from edgetrack.settings.ptz import PtzSettings

_BUSY_TRIES = 3
"""Refused as busy this often in a row, a command is not merely early."""
_REFUSALS = {
    codec.UNKNOWN: "the camera does not know a command",
    codec.BUSY: "the camera cannot obey just now: it is busy or in standby",
    codec.OUT_OF_RANGE: "the camera refused a value as out of its range",
}
_SLOWS = (
    "it turns more slowly as it zooms in, which makes following sluggish; switch off "
    '"Speed With Zoom POS" in its menu'
)


class PanasonicDriver(HttpDriver):
    maker = "Panasonic AW"
    stop_path = codec.drive(0, 0)

    def __init__(self, settings: PtzSettings, carrier: HttpCarrier) -> None:
        questions = [
            Question("position", (PAN, TILT)),
            Question("zoom", (ZOOM,)),
            Question("power", every_s=3.0),
            Question("tracking", every_s=10.0, while_driving=True),
            Question("slows"),
        ]
        super().__init__(
            settings, [VelocityChannel(PAN, TILT), VelocityChannel(ZOOM)], questions, carrier
        )
        # The wire has room for no more.
        self.adopt(replace(self.profile, presets=range(1, min(self.profile.presets.stop, 101))))
        self._scales = (
            self.profile.pan_sign * self.profile.pan_counts_per_deg,
            self.profile.tilt_sign * self.profile.tilt_counts_per_deg,
        )
        self._counts = (0, 0)
        self._plain_moves = False
        """Older models have neither a speed for position moves nor relative ones."""
        self._lamp_enabled = False
        self._busy = 0

    def abilities(self) -> set[str]:
        always = {"drive", "zoom", "presets", "home", "absolute", "relative", "tally", "power"}
        return always | ({"position"} if self.can_ask("position") else set())

    def messages_for(self, task: UpkeepTask) -> list[UpkeepMessage]:
        if task == "wake":
            return self.upkeep_messages(codec.POWER_ON)
        if task == "stop tracking":
            return self.upkeep_messages(*codec.STOP_TRACKING) if self.upkeep.tracks_itself else []
        enable = [] if self._lamp_enabled or task == "off" else [codec.ENABLE_LAMP]
        self._lamp_enabled = self._lamp_enabled or bool(enable)
        return self.upkeep_messages(*enable, *codec.tally(task))

    def send_steps(
        self, channel: VelocityChannel, steps: tuple[int, ...], request: PendingRequest
    ) -> float:
        if channel.axes == (ZOOM,):
            speed = round(steps[0] * codec.TOP_SPEED / len(self.model.zoom_speeds_per_s))
            return self.start(request, codec.zoom(speed))
        pan, tilt = steps[0] * self.profile.pan_sign, steps[1] * self.profile.tilt_sign
        return self.start(request, codec.drive(pan, tilt))

    def send_question(self, question: Question, request: PendingRequest) -> float:
        return self.start(request, codec.QUESTIONS[question.name])

    def send_job(self, action: Action, job: Job, request: PendingRequest) -> float:
        return self.start(request, self._encode(action))

    def _encode(self, action: Action) -> str:
        match action:
            case RecallPreset(number):
                return codec.preset("recall", number)
            case SavePreset(number):
                return codec.preset("save", number)
            case ClearPreset(number):
                return codec.preset("clear", number)
            case Power(on):
                return codec.POWER_ON if on else codec.STANDBY
            case ZoomTo(zoom):
                return codec.zoom_to(zoom)
            case MoveTo(pan_deg, tilt_deg, speed) | MoveBy(pan_deg, tilt_deg, speed):
                pan, tilt = round(pan_deg * self._scales[0]), round(tilt_deg * self._scales[1])
                if isinstance(action, MoveTo):
                    return codec.move_to(pan, tilt, None if self._plain_moves else speed)
                if self._plain_moves and self.can_ask("position"):
                    return codec.move_to(self._counts[0] + pan, self._counts[1] + tilt)
                return codec.move_by(pan, tilt)
        return codec.HOME

    def on_answer(self, question: Question, result: HttpResponse, now_s: float) -> None:
        name, body = question.name, result.body
        if name == "position" and (counts := codec.read_position(body)):
            self._counts = counts
            pan, tilt = counts[0] / self._scales[0], counts[1] / self._scales[1]
            self.located(now_s, trusted=True, pan_deg=pan, tilt_deg=tilt)
        elif name == "zoom" and (zoom := codec.read_zoom(body)) is not None:
            self.located(now_s, trusted=True, zoom=zoom)
        elif not question.axes and (on := codec.read_switch(name, body)) is not None:
            self.learned(on, now_s)
            if name == "power":
                self.found_asleep(not on, now_s)
            elif name == "tracking":
                self.upkeep.tracks_itself = on
            elif on:
                self.notes[name] = _SLOWS
        else:
            self.unanswered(now_s, refused=True)

    def on_result(self, request: PendingRequest, result: HttpResponse, now_s: float) -> None:
        about = request.about
        error = codec.UNKNOWN if result.status == 404 else codec.read_error(result.body)
        self._busy = self._busy + 1 if error == codec.BUSY else 0
        lacks_zoom = error == codec.UNKNOWN and request.tag == codec.zoom(0)
        moves_to = isinstance(about, Job) and isinstance(about.action, MoveTo | MoveBy)
        if about is None:
            self.command = None
        elif lacks_zoom or (error is None and result.status < 300):
            self.accepted(now_s)
        elif error == codec.UNKNOWN and moves_to and not self._plain_moves:
            self._plain_moves = True
            self.rejected(now_s, None)
        elif error == codec.BUSY and self._busy < _BUSY_TRIES and not self.upkeep.asleep:
            self.rejected(now_s, None)
        else:
            if error == codec.BUSY:
                self.may_be_asleep(now_s)
            other = f"error {error}" if error else f"HTTP status {result.status}"
            self.rejected(now_s, _REFUSALS.get(error or 0, f"the camera answered with {other}"))


def create(settings: PtzSettings, *, lock: bool) -> PanasonicDriver:
    return PanasonicDriver(settings, carrier.HttpCarrier(settings, lock=lock))
