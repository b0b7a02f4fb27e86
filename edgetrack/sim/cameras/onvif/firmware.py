"""The camera's side of ONVIF's PTZ service, with fields as plain dictionaries."""

import itertools
from datetime import timedelta
from typing import Any

from edgetrack.sim.cameras.firmware import Firmware
from edgetrack.sim.cameras.motors import PAN, TILT, ZOOM, SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks

SPACES = "http://www.onvif.org/ver10/tptz"
SLOW_QUERIES = ("GetStatus", "GetPresets")
_KINDS: dict[str, CommandKind] = {
    "Stop": "stop",
    "ContinuousMove": "drive",
    **dict.fromkeys(("AbsoluteMove", "RelativeMove", "GotoHomePosition"), "move"),
    **dict.fromkeys(("SetPreset", "GotoPreset", "RemovePreset"), "preset"),
    "GetStatus": "inquiry",
}
_DEFAULT_TIMEOUT = timedelta(seconds=60)


class SoapFaultError(Exception):
    """Becomes a SOAP fault; its text is the fault's subcode."""


def _triple(vector: dict[str, Any], span: float = 1.0) -> list[float | None]:
    pan_tilt, zoom = vector.get("PanTilt", {}), vector.get("Zoom", {})
    given = (pan_tilt.get("x"), pan_tilt.get("y"), zoom.get("x"))
    values = [None if value is None else float(value) / span for value in given]
    if any(value is not None and not -1 <= value <= 1 for value in values):
        raise SoapFaultError("InvalidArgVal")
    return values


class OnvifFirmware(Firmware):
    def __init__(self, ptz: SimPtz, quirks: Quirks) -> None:
        super().__init__("onvif", ptz, quirks)
        self._names: dict[int, str] = {}
        self._move: object = None
        spec = ptz.spec
        self._reach = (max(map(abs, spec.pan_range_deg)), max(map(abs, spec.tilt_range_deg)), 1.0)

    def handle(self, operation: str, fields: dict[str, Any]) -> Any:
        return self.take(_KINDS.get(operation), lambda: self._dispatch(operation, fields))

    def _dispatch(self, operation: str, fields: dict[str, Any]) -> Any:
        match operation:
            case "GetStatus":
                return self._status()
            case "GetPresets":
                names = {n: self._names.get(n, f"Preset {n}") for n in self.ptz.presets}
                return [{"token": f"p{n}", "Name": name} for n, name in names.items()]
            case "GetConfigurationOptions":
                return self._options()
            case "SetPreset":
                return self._save(fields)
            case "RemovePreset":
                self.ptz.preset("clear", self._slot(fields), self.top_speeds)
            case "Stop":
                self._stop(fields)
            case _ if self.quirks.menu_open:
                pass
            case "ContinuousMove":
                self._drive(fields)
            case "GotoPreset":
                self.ptz.preset("recall", self._slot(fields), self.top_speeds)
            case "GotoHomePosition":
                self.ptz.go_to((0.0, 0.0, 0.0), self.top_speeds)
            case "AbsoluteMove" | "RelativeMove":
                self._go(fields)
            case _:
                raise SoapFaultError("ActionNotSupported")
        return None

    def _options(self) -> dict[str, Any]:
        span = self.quirks.onvif_span
        both = {"Min": -span, "Max": span}
        plane = {"XRange": both, "YRange": both}
        spaces = {
            "AbsolutePanTiltPositionSpace": ("PanTiltSpaces/Position", plane),
            "AbsoluteZoomPositionSpace": (
                "ZoomSpaces/Position",
                {"XRange": {"Min": 0, "Max": span}},
            ),
            "RelativePanTiltTranslationSpace": ("PanTiltSpaces/Translation", plane),
            "ContinuousPanTiltVelocitySpace": ("PanTiltSpaces/Velocity", plane),
            "ContinuousZoomVelocitySpace": ("ZoomSpaces/Velocity", {"XRange": both}),
        }
        return {
            "Spaces": {
                name: [{"URI": f"{SPACES}/{uri}GenericSpace", **ranges}]
                for name, (uri, ranges) in spaces.items()
            },
            "PTZTimeout": {"Min": "PT1S", "Max": "PT60S"},
        }

    def _status(self) -> dict[str, Any]:
        busy = self.ptz.moving or self.quirks.onvif_stuck_status
        status: dict[str, Any] = {"MoveStatus": {"PanTilt": "MOVING" if busy else "IDLE"}}
        if not self.quirks.no_position:
            x, y, zoom = (
                round(a / b * self.quirks.onvif_span, 6)
                for a, b in zip(self.ptz.position, self._reach, strict=True)
            )
            status["Position"] = {"PanTilt": {"x": x, "y": y}, "Zoom": {"x": zoom}}
        return status

    def _slot(self, fields: dict[str, Any]) -> int:
        slots = {f"p{number}": number for number in self.ptz.presets}
        if fields["PresetToken"] not in slots:
            raise SoapFaultError("NoToken")
        return slots[fields["PresetToken"]]

    def _save(self, fields: dict[str, Any]) -> str:
        free = next(number for number in itertools.count(1) if number not in self.ptz.presets)
        slot = self._slot(fields) if "PresetToken" in fields else free
        self._names[slot] = fields.get("PresetName", "")
        self.ptz.preset("save", slot, self.top_speeds)
        return f"p{slot}"

    def _stop(self, fields: dict[str, Any]) -> None:
        if self.quirks.onvif_no_stop:
            raise SoapFaultError("ActionNotSupported")
        if not self.loses_stop((PAN, TILT, ZOOM)):
            asked = [fields.get(name, True) in (True, "true", "1") for name in ("PanTilt", "Zoom")]
            self.ptz.drive(*(0.0 if asked[axis == ZOOM] else None for axis in (PAN, TILT, ZOOM)))

    def _drive(self, fields: dict[str, Any]) -> None:
        if "Timeout" in fields and self.quirks.onvif_timeout == "refused":
            raise SoapFaultError("TimeoutNotSupported")
        if self.quirks.onvif_separate_zoom and len(fields["Velocity"]) > 1:
            raise SoapFaultError("InvalidArgVal")
        shares = _triple(fields["Velocity"], self.quirks.onvif_span)
        if not any(shares) and self.loses_stop((PAN, TILT, ZOOM)):
            return
        self.ptz.drive(*(s and s * top for s, top in zip(shares, self.top_speeds, strict=True)))
        self._move = move = object()

        def expire() -> None:
            if self._move is move and self.ptz.driven:
                self.ptz.drive(0.0, 0.0, 0.0)

        if self.quirks.onvif_timeout == "obeyed":
            lasts = fields.get("Timeout", _DEFAULT_TIMEOUT)
            self.ptz.at(self.ptz.time_s + lasts.total_seconds(), expire)

    def _go(self, fields: dict[str, Any]) -> None:
        relative = "Translation" in fields
        shares = _triple(fields["Translation" if relative else "Position"], self.quirks.onvif_span)
        goals = tuple(
            None if share is None else share * reach + (now if relative else 0.0)
            for share, reach, now in zip(shares, self._reach, self.ptz.position, strict=True)
        )
        paces = _triple(fields.get("Speed", {}))
        speeds = tuple((pace or 1) * top for pace, top in zip(paces, self.top_speeds, strict=True))
        self.ptz.go_to(goals, speeds)
