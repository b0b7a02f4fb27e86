"""The Canon XC driver."""

import math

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
from edgetrack.drivers.ptz.canon import codec
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Job, VelocityChannel
from edgetrack.drivers.ptz.driver import PendingRequest, UpkeepMessage, UpkeepTask
from edgetrack.drivers.ptz.http import carrier
from edgetrack.drivers.ptz.http.driver import HttpCarrier, HttpDriver
from edgetrack.drivers.ptz.http.response import HttpResponse
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.profiles import mirrored
from edgetrack.settings.ptz import PtzSettings

_PER_DEG = 100
_USUAL_LIMITS = {
    "pan": (-17_000, 17_000),
    "tilt": (-9000, 9000),
    "zoom": (570, 7300),
    "pan.speed": (10, 10_000),
    "tilt.speed": (10, 10_000),
    "zoom.speed": (0, 15),
}
"""Until the camera has told its own. The zoom position is the horizontal view."""


def _width(view: float) -> float:
    return math.tan(math.radians(view / _PER_DEG) / 2)


class CanonDriver(HttpDriver):
    maker = "Canon XC"
    stop_path = codec.control(pan="stop", tilt="stop", zoom="stop")

    def __init__(self, settings: PtzSettings, carrier: HttpCarrier) -> None:
        questions = [
            Question("limits"),
            Question("position", (PAN, TILT, ZOOM)),
            Question("power", every_s=3.0),
            Question("tracking", every_s=5.0, while_driving=True),
        ]
        super().__init__(settings, [VelocityChannel(PAN, TILT, ZOOM)], questions, carrier)
        self._limits = dict(_USUAL_LIMITS)
        self._signs = {"pan": self.profile.pan_sign, "tilt": self.profile.tilt_sign}
        self._names_presets = False
        """Only if the camera insists, since the name that an operator gave would be lost."""

    def abilities(self) -> set[str]:
        always = {"drive", "zoom", "presets", "home", "absolute", "relative", "tally", "power"}
        return always | ({"position"} if self.can_ask("position") else set())

    def messages_for(self, task: UpkeepTask) -> list[UpkeepMessage]:
        if task == "wake":
            return self.upkeep_messages(codec.WAKE)
        if task == "stop tracking":
            return self.upkeep_messages(codec.STOP_TRACKING) if self.upkeep.tracks_itself else []
        return self.upkeep_messages(codec.tally(task))

    def _within(self, name: str, value: float) -> int:
        low, high = self._limits[name]
        return round(min(max(value, low), high))

    def _view(self, zoom: float) -> float:
        tele, wide = map(_width, self._limits["zoom"])
        return 2 * math.degrees(math.atan(wide * (tele / wide) ** zoom)) * _PER_DEG

    def _zoom(self, view: int) -> float:
        tele, wide = map(_width, self._limits["zoom"])
        return math.log(wide / _width(self._within("zoom", view))) / math.log(wide / tele)

    def send_steps(
        self, channel: VelocityChannel, steps: tuple[int, ...], request: PendingRequest
    ) -> float:
        model, axes = self.model, {}
        tables = (model.pan_speeds_dps, model.tilt_speeds_dps)
        for (axis, sign), step, table in zip(self._signs.items(), steps, tables, strict=False):
            speed = self._within(f"{axis}.speed", table[abs(step) - 1] * _PER_DEG)
            axes[axis] = (step * sign, speed)
        slowest, fastest = self._limits["zoom.speed"]
        share = (abs(steps[ZOOM]) - 1) / (len(model.zoom_speeds_per_s) - 1)
        axes["zoom"] = (steps[ZOOM], round(slowest + share * (fastest - slowest)))
        return self.start(request, codec.drive(**axes))

    def send_question(self, question: Question, request: PendingRequest) -> float:
        return self.start(request, codec.QUESTIONS[question.name])

    def send_job(self, action: Action, job: Job, request: PendingRequest) -> float:
        return self.start(request, self._encode(action))

    def _encode(self, action: Action) -> str:
        match action:
            case RecallPreset(number):
                return codec.control(p=number)
            case SavePreset(number):
                return codec.save_preset(number, named=self._names_presets)
            case ClearPreset(number):
                return codec.clear_preset(number)
            case Power(on):
                return codec.WAKE if on else codec.SLEEP
            case ZoomTo(zoom):
                return codec.control(zoom=self._within("zoom", self._view(zoom)))
            case MoveTo(pan_deg, tilt_deg) | MoveBy(pan_deg, tilt_deg):
                pan = round(pan_deg * self._signs["pan"] * _PER_DEG)
                tilt = round(tilt_deg * self._signs["tilt"] * _PER_DEG)
                if isinstance(action, MoveBy):
                    return codec.control(pan=f"d{pan}", tilt=f"d{tilt}")
                return codec.control(pan=self._within("pan", pan), tilt=self._within("tilt", tilt))
        return codec.control(pan=0, tilt=0)

    def on_answer(self, question: Question, result: HttpResponse, now_s: float) -> None:
        name, body = question.name, result.body if result.status == 200 else ""
        numbers = codec.read_numbers(body)
        has_limits = self._read_limits(numbers)
        asleep = codec.read_status(result.headers) in codec.STANDBY
        if name == "limits" and has_limits:
            self.learned(True, now_s)
        elif name == "position" and "pan" in numbers and "tilt" in numbers:
            axes = {f"{axis}_deg": numbers[axis] * s / _PER_DEG for axis, s in self._signs.items()}
            if "zoom" in numbers:
                axes["zoom"] = self._zoom(numbers["zoom"])
            self.located(now_s, trusted=True, **axes)
        elif name == "power" and (awake := False if asleep else codec.read_awake(body)) is not None:
            self.learned(awake, now_s)
            self.found_asleep(not awake, now_s)
        elif name == "tracking" and (tracks := codec.read_tracking(body)) is not None:
            self.learned(tracks, now_s)
            self.upkeep.tracks_itself = tracks
        else:
            self.unanswered(now_s, refused=True)

    def _read_limits(self, numbers: dict[str, int]) -> bool:
        reported = {}
        for name in _USUAL_LIMITS:
            low, high = numbers.get(f"{name}.min", 0), numbers.get(f"{name}.max", 0)
            whole = f"{name}.min" in numbers and f"{name}.max" in numbers
            if whole and low < high and (name != "zoom" or (low > 0 and high < 180 * _PER_DEG)):
                reported[name] = (low, high)
        self._limits |= reported
        for axis, sign in self._signs.items():
            if axis in reported:
                travel = (reported[axis][0] / _PER_DEG, reported[axis][1] / _PER_DEG)
                self.amend_model(**{f"{axis}_range_deg": mirrored(travel, sign)})
        if "zoom" in reported:
            views = tuple((n / 8, self._view(n / 8) / _PER_DEG) for n in range(9))
            self.amend_model(hfov_by_zoom=views)
        return bool(reported)

    def on_result(self, request: PendingRequest, result: HttpResponse, now_s: float) -> None:
        about, status = request.about, codec.read_status(result.headers)
        saves = isinstance(about, Job) and isinstance(about.action, SavePreset)
        if about is None:
            self.command = None
        elif result.status >= 300:
            self.rejected(now_s, f"the camera answered with HTTP status {result.status}")
        elif status == 0:
            self.accepted(now_s)
        elif status == codec.MISSING_PARAMETER and saves and not self._names_presets:
            self._names_presets = True
            self.rejected(now_s, None)
        else:
            if status in codec.STANDBY:
                self.found_asleep(True, now_s)
            why = codec.REFUSALS.get(status, "it gives no known reason")
            self.rejected(now_s, f"the camera refused a command (status {status}): {why}")


def create(settings: PtzSettings, *, lock: bool) -> CanonDriver:
    return CanonDriver(settings, carrier.HttpCarrier(settings, lock=lock))
