"""The ONVIF driver: actions in, calls out. A session carries the calls."""

import re
from datetime import timedelta
from typing import Any

from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    MoveBy,
    MoveTo,
    RecallPreset,
    SavePreset,
    ZoomTo,
)
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Channel, Job
from edgetrack.drivers.ptz.driver import Driver, Request
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.onvif.calls import CALL_TIMEOUT_S, Call, Fault, Session
from edgetrack.drivers.ptz.onvif.session import ThreadedSession
from edgetrack.settings.ptz import PtzSettings

_MOVE_TIMEOUT = timedelta(seconds=1)  # many cameras take whole seconds only


def number_presets(presets: tuple[tuple[str, str], ...]) -> dict[int, str]:
    """Tokens by preset number: from a name that is a number, else the token's or name's end."""
    tokens: dict[int, str] = {}
    for field, pattern in ((1, r"^(\d{1,4})$"), (0, r"(\d{1,4})$"), (1, r"(\d{1,4})$")):
        for preset in presets:
            found = re.search(pattern, preset[field])
            if found and preset[0] not in tokens.values():
                tokens.setdefault(int(found[1]), preset[0])
    return tokens


def _share(step: int, speeds: tuple[float, ...]) -> float:
    return 0.0 if step == 0 else round(speeds[abs(step) - 1] / speeds[-1] * step / abs(step), 4)


def _unit(value: float) -> float:
    return round(min(max(value, -1.0), 1.0), 6)


def _dig(result: Any, *path: str) -> Any:
    for key in path:
        result = result.get(key) if isinstance(result, dict) else None
    return result


def _is_unit(value: Any) -> bool:
    return isinstance(value, int | float) and -1 <= value <= 1


class OnvifDriver(Driver):
    reply_timeout_s = 2 * CALL_TIMEOUT_S  # the session gives up first

    def __init__(self, settings: PtzSettings, session: Session) -> None:
        question = Question("position", (PAN, TILT, ZOOM))
        super().__init__(settings, [Channel(PAN, TILT, ZOOM)], [question])
        self._session = session
        self._zooms = True
        self._tokens: dict[int, str] = {}
        self._sends_timeout = settings.onvif_timeout
        self._timeout_refused = False
        self._pan_scale = self.profile.pan_sign * self.profile.pan_counts_per_deg
        self._tilt_scale = self.profile.tilt_sign * self.profile.tilt_counts_per_deg

    def abilities(self) -> set[str]:
        located = {"position", "absolute", "relative"} if self.can_ask("position") else set()
        return {"drive", "presets", "home"} | located | ({"zoom"} if self._zooms else set())

    def open_line(self, now_s: float) -> bool:
        camera = self._session.open(now_s)
        if camera is not None:
            self._zooms, self._tokens = camera.zooms, number_presets(camera.presets)
            self.heard(now_s)
        return camera is not None

    def close_line(self) -> None:
        self._session.close()

    def reply_expected(self, now_s: float) -> bool:
        # Commands travel on separate connections, so only waiting keeps them in order.
        return self.command is not None

    def _start(self, request: Request, *calls: Call) -> float:
        request.tag = calls
        self._session.start(list(calls), request, request.sent_s)
        return request.sent_s + min(self.link_health.latency_s / 2, 0.1)

    def send_steps(self, channel: Channel, steps: tuple[int, ...], request: Request) -> float:
        model, profile = self.model, self.profile
        velocity = {
            "PanTilt": {
                "x": _share(steps[PAN] * profile.pan_sign, model.pan_speeds_dps),
                "y": _share(steps[TILT] * profile.tilt_sign, model.tilt_speeds_dps),
            }
        }
        if self._zooms:
            velocity["Zoom"] = {"x": _share(steps[ZOOM], model.zoom_speeds_per_s)}
        fields: dict[str, Any] = {"Velocity": velocity}
        if not any(steps):  # cameras ignore or refuse one or the other
            stop = {"PanTilt": True, "Zoom": self._zooms}
            return self._start(request, ("Stop", stop), ("ContinuousMove", fields))
        if self._sends_timeout and not self._timeout_refused:
            fields["Timeout"] = _MOVE_TIMEOUT
        return self._start(request, ("ContinuousMove", fields))

    def send_question(self, question: Question, request: Request) -> float:
        self._start(request, ("GetStatus", {}))
        return request.sent_s

    def send_job(self, action: Action, job: Job, request: Request) -> float:
        return self._start(request, self._encode(action))

    def _token(self, number: int) -> str:
        # Not in the list read on connecting: saved since, or on a camera that lists none.
        guess = str(number)
        return self._tokens.get(
            number, f"preset-{guess}" if guess in self._tokens.values() else guess
        )

    def _encode(self, action: Action) -> Call:
        match action:
            case RecallPreset(number):
                return "GotoPreset", {"PresetToken": self._token(number)}
            case ClearPreset(number):
                return "RemovePreset", {"PresetToken": self._token(number)}
            case SavePreset(number):
                known = {"PresetToken": self._tokens[number]} if number in self._tokens else {}
                return "SetPreset", {"PresetName": str(number), **known}
            case ZoomTo(zoom):
                return "AbsoluteMove", {"Position": {"Zoom": {"x": zoom}}}
            case MoveTo(pan_deg, tilt_deg, speed) | MoveBy(pan_deg, tilt_deg, speed):
                x, y = _unit(pan_deg * self._pan_scale), _unit(tilt_deg * self._tilt_scale)
                where, pace = {"PanTilt": {"x": x, "y": y}}, {"PanTilt": {"x": speed, "y": speed}}
                if isinstance(action, MoveBy):
                    return "RelativeMove", {"Translation": where, "Speed": pace}
                return "AbsoluteMove", {"Position": where, "Speed": pace}
        return "GotoHomePosition", {}

    def receive(self, now_s: float) -> None:
        for request, results in self._session.finished(now_s):
            self.heard(now_s)
            if request is self.inquiry:
                self._on_status(results[0], now_s)
            elif request is self.command:
                self._on_result(request, results, now_s)
            elif isinstance(request.about, Channel | Job) and self.command is None:
                # A stop has overtaken this move, which may therefore be the one in force.
                self.queue.channels[0].urgent = True

    def _on_result(self, request: Request, results: list[Any], now_s: float) -> None:
        assert isinstance(request.tag, tuple)
        operation, fields = request.tag[0]
        moves = operation == "ContinuousMove"
        if all(isinstance(result, Fault) for result in results):
            if moves and "Timeout" in fields:
                self._timeout_refused = True
                self.rejected(now_s, None)
                return
            if moves:  # refused without Timeout too, so that was not the cause
                self._timeout_refused = False
            self.rejected(now_s, f"the camera refused {operation}: {results[0].reason}")
            return
        self.accepted(now_s)
        if operation == "SetPreset" and isinstance(results[0], str):
            self._tokens[int(fields["PresetName"])] = results[0]
        elif operation == "RemovePreset":
            self._tokens = {n: t for n, t in self._tokens.items() if t != fields["PresetToken"]}

    def _on_status(self, status: Any, now_s: float) -> None:
        """MoveStatus is not read: on many cameras it never changes."""
        x, y = (_dig(status, "Position", "PanTilt", axis) for axis in "xy")
        zoom = _dig(status, "Position", "Zoom", "x")
        if not (_is_unit(x) and _is_unit(y)):
            self.unanswered(now_s, refused=True)
            return
        axes = {"pan_deg": x / self._pan_scale, "tilt_deg": y / self._tilt_scale}
        if _is_unit(zoom):
            axes["zoom"] = max(zoom, 0.0)
        self.located(now_s, trusted=True, **axes)


def create(settings: PtzSettings, *, lock: bool) -> OnvifDriver:
    return OnvifDriver(settings, ThreadedSession(settings, lock=lock))
