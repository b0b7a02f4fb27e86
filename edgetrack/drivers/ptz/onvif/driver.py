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
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Job, VelocityChannel
from edgetrack.drivers.ptz.driver import PendingRequest
from edgetrack.drivers.ptz.driver.calls import CallDriver
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.onvif.calls import (
    CALL_TIMEOUT_S,
    QUERY_TIMEOUT_S,
    Call,
    OnvifCarrier,
    OnvifFault,
    PtzConfiguration,
    dig,
)
from edgetrack.drivers.ptz.onvif.session import ThreadedSession
from edgetrack.drivers.ptz.onvif.spaces import Range, Spaces, read_spaces
from edgetrack.settings.ptz import PtzSettings

_OPTIONS, _PRESETS = "GetConfigurationOptions", "GetPresets"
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


class OnvifDriver(CallDriver[list[Call], list[Any]]):
    reply_timeout_s = QUERY_TIMEOUT_S + 2 * CALL_TIMEOUT_S  # the session gives up first

    def __init__(self, settings: PtzSettings, session: OnvifCarrier) -> None:
        question = Question("position", (PAN, TILT, ZOOM))
        super().__init__(settings, [VelocityChannel(PAN, TILT, ZOOM)], [question], session)
        self._session = session
        self._camera, self._spaces = PtzConfiguration(), Spaces()
        self._awaited: set[str] = set()
        """The queries made on connecting that are still open. Moves and stops do not wait."""
        self._tokens: dict[int, str] = {}
        self._timeout_refused = self._apart = False
        self._lens_driven = True
        """As far as is known. An idle lens is left out of moves, which suits every camera."""
        self._pan_scale = self.profile.pan_sign * self.profile.pan_counts_per_deg
        self._tilt_scale = self.profile.tilt_sign * self.profile.tilt_counts_per_deg

    @property
    def _zooms(self) -> bool:
        # A camera that names no spaces at all may still zoom.
        defaults = self._camera.defaults
        return self._spaces.zooms and bool(
            defaults.get("DefaultContinuousZoomVelocitySpace")
            or not defaults.get("DefaultContinuousPanTiltVelocitySpace")
        )

    def abilities(self) -> set[str]:
        located = {"position", "absolute", "relative"} if self.can_ask("position") else set()
        return {"drive", "presets", "home"} | located | ({"zoom"} if self._zooms else set())

    def open_line(self, now_s: float) -> bool:
        if (camera := self._session.open(now_s)) is None:
            return False
        self._camera, self._awaited = camera, {_OPTIONS, _PRESETS}
        for call in ((_OPTIONS, {"ConfigurationToken": camera.configuration}), (_PRESETS, {})):
            self.start(PendingRequest(None, now_s, self.queue.epoch), [call])
        self.heard(now_s)
        return True

    def saved_presets(self) -> frozenset[int] | None:
        return frozenset(self._tokens) or None  # some cameras list none of theirs

    def ready_for(self, job: Job, now_s: float) -> bool:
        placed = isinstance(job.action, MoveTo | MoveBy | ZoomTo)
        if (_OPTIONS if placed else _PRESETS) not in self._awaited:
            return True
        self.queue.keep_waiting(now_s)
        return False

    def send_steps(
        self, channel: VelocityChannel, steps: tuple[int, ...], request: PendingRequest
    ) -> float:
        model, profile = self.model, self.profile
        shares = (
            _share(steps[PAN] * profile.pan_sign, model.pan_speeds_dps),
            _share(steps[TILT] * profile.tilt_sign, model.tilt_speeds_dps),
            _share(steps[ZOOM], model.zoom_speeds_per_s),
        )
        x, y, zoom = map(Range.signed, self._spaces.velocity, shares)
        parts = [{"PanTilt": {"x": x, "y": y}}]
        self._lens_driven = self._lens_driven or bool(zoom)
        if self._zooms and self._lens_driven:
            parts.append({"Zoom": {"x": zoom}})
        if not self._apart:
            parts = [parts[0] | parts[-1]]
        timed = any(steps) and self.settings.onvif_timeout and not self._timeout_refused
        limit = {"Timeout": _MOVE_TIMEOUT} if timed else {}
        calls: list[Call] = [("ContinuousMove", {"Velocity": part, **limit}) for part in parts]
        if not any(steps):  # cameras ignore or refuse one or the other
            calls.insert(0, ("Stop", {"PanTilt": True, "Zoom": self._zooms}))
        return self.start(request, calls)

    def send_question(self, question: Question, request: PendingRequest) -> float:
        return self.start(request, [("GetStatus", {})])

    def send_job(self, action: Action, job: Job, request: PendingRequest) -> float:
        return self.start(request, [self._encode(action)])

    def _token(self, number: int) -> str:
        # Not in the list read on connecting: saved since, or on a camera that lists none.
        guess = str(number)
        return self._tokens.get(
            number, f"preset-{guess}" if guess in self._tokens.values() else guess
        )

    def _encode(self, action: Action) -> Call:
        spaces = self._spaces
        match action:
            case RecallPreset(number):
                return "GotoPreset", {"PresetToken": self._token(number)}
            case ClearPreset(number):
                return "RemovePreset", {"PresetToken": self._token(number)}
            case SavePreset(number):
                known = {"PresetToken": self._tokens[number]} if number in self._tokens else {}
                return "SetPreset", {"PresetName": str(number), **known}
            case ZoomTo(zoom):
                lens = {"x": spaces.position[ZOOM].place(zoom, 0.0)}
                return "AbsoluteMove", {"Position": {"Zoom": lens}}
            case MoveTo(pan_deg, tilt_deg, speed) | MoveBy(pan_deg, tilt_deg, speed):
                shares = (pan_deg * self._pan_scale, tilt_deg * self._tilt_scale)
                pace = {"PanTilt": {"x": speed, "y": speed}}
                if isinstance(action, MoveBy):
                    x, y = map(Range.signed, spaces.translation, shares)
                    by = {"PanTilt": {"x": x, "y": y}}
                    return "RelativeMove", {"Translation": by, "Speed": pace}
                x, y = map(Range.place, spaces.position, shares)
                return "AbsoluteMove", {"Position": {"PanTilt": {"x": x, "y": y}}, "Speed": pace}
        return "GotoHomePosition", {}

    def on_any(self, request: PendingRequest, result: list[Any], now_s: float) -> None:
        super().on_any(request, result, now_s)
        assert isinstance(request.tag, list)
        operation, found = request.tag[0][0], result[0]
        self._awaited.discard(operation)
        if operation == _PRESETS and isinstance(found, list):
            listed = tuple((str(each["token"]), str(each["Name"] or "")) for each in found)
            self._tokens = number_presets(listed)
        elif operation == _OPTIONS and not isinstance(found, OnvifFault):
            self._spaces = read_spaces(found, self._camera.defaults)
            if any(self.queue.channels[0].sent):
                self.queue.channels[0].doubt(resend=True)

    def on_result(self, request: PendingRequest, result: list[Any], now_s: float) -> None:
        assert isinstance(request.tag, list)
        operation, fields = request.tag[0]
        faults = [each for each in result if isinstance(each, OnvifFault)]
        if isinstance(request.about, VelocityChannel):
            # Either Stop or the velocities of zero after it will do.
            obeyed = [not isinstance(each, OnvifFault) for each in result]
            stopped = operation == "Stop" and (obeyed[0] or all(obeyed[1:]))
            if not faults or stopped:
                self._lens_driven = bool(request.about.sent[ZOOM])
                faults = []
            elif self._try_another_form(request.tag[-1][1], now_s):
                return
        if faults:
            self.rejected(now_s, f"the camera refused {operation}: {faults[0].reason}")
            return
        self.accepted(now_s)
        if operation == "SetPreset" and isinstance(result[0], str):
            self._tokens[int(fields["PresetName"])] = result[0]
        elif operation == "RemovePreset":
            self._tokens = {n: t for n, t in self._tokens.items() if t != fields["PresetToken"]}

    def _try_another_form(self, refused: dict[str, Any], now_s: float) -> bool:
        """Some cameras refuse pan, tilt and zoom in one move, and some refuse a time-out."""
        if len(refused["Velocity"]) > 1:
            self._apart = True
        elif "Timeout" in refused:
            self._timeout_refused = True
        else:  # refused without Timeout too, so that was not the cause
            self._timeout_refused = False
            return False
        self.rejected(now_s, None)
        return True

    def on_answer(self, question: Question, result: list[Any], now_s: float) -> None:
        """MoveStatus is not read: on many cameras it never changes."""
        spans, position = self._spaces.position, dig(result[0], "Position")
        x, y = map(Range.share, spans, (dig(position, "PanTilt", axis) for axis in "xy"))
        if _OPTIONS in self._awaited:  # its scale is not known yet
            self.inquiry = None
        elif x is None or y is None:
            self.unanswered(now_s, refused=True)
        else:
            axes = {"pan_deg": x / self._pan_scale, "tilt_deg": y / self._tilt_scale}
            if (zoom := spans[ZOOM].share(dig(position, "Zoom", "x"), 0.0)) is not None:
                axes["zoom"] = zoom
            self.located(now_s, trusted=True, **axes)


def create(settings: PtzSettings, *, lock: bool) -> OnvifDriver:
    return OnvifDriver(settings, ThreadedSession(settings, lock=lock))
