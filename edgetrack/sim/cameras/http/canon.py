"""The camera's side of Canon's XC protocol."""

import json
import math
from typing import ClassVar

from edgetrack.sim.cameras.http.firmware import NOT_FOUND, HttpFirmware, HttpReply
from edgetrack.sim.cameras.motors import PAN, TILT, ZOOM, SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks

_XC = "/-wvhttp-01-/"
_ADD_ON = "/cgi-addon/Auto_Tracking_RA-AT001/app_ctrl/"
_AXES = ("pan", "tilt", "zoom")
_WAYS = ({"left": -1, "right": 1}, {"down": -1, "up": 1}, {"wide": -1, "tele": 1})


def _status(code: int, body: str = "") -> HttpReply:
    return HttpReply(200, body, (("livescope-status", f"{code} {'Error' if code else 'OK'}"),))


class CanonFirmware(HttpFirmware):
    kinds: ClassVar[dict[str, CommandKind]] = {
        "pan=stop&tilt=stop&zoom=stop": "stop",
        "speed.dir=": "drive",
        "[?](pan|zoom)=": "move",
        "[?]p=": "preset",
        "standby.cgi": "power",
        "info.cgi|get_config": "inquiry",
    }

    def __init__(self, ptz: SimPtz, quirks: Quirks) -> None:
        super().__init__("canon", ptz, quirks)

    def _items(self) -> dict[str, int]:
        spec, (pan, tilt, zoom) = self.ptz.spec, self.ptz.position
        items = {
            "c.1.zoom.speed.min": 0,
            "c.1.zoom.speed.max": 15 if self.quirks.old_firmware else 127,
        }
        for axis, now, (low, high) in (
            ("pan", pan, spec.pan_range_deg),
            ("tilt", tilt, spec.tilt_range_deg),
            ("zoom", spec.hfov_deg(zoom), (spec.hfov_deg(1), spec.hfov_deg(0))),
        ):
            for suffix, degrees in (("", now), (".min", low), (".max", high)):
                items[f"c.1.{axis}{suffix}"] = round(100 * degrees)
            if axis != "zoom":
                items |= {f"c.1.{axis}.speed.min": 10, f"c.1.{axis}.speed.max": 10_000}
        return items

    def _ask(self, path: str, fields: dict[str, str]) -> HttpReply | None:
        if path == f"{_ADD_ON}get_config.cgi" and not self.quirks.old_firmware:
            return HttpReply(200, json.dumps({"trackingEnable": f"{self.quirks.own_tracking:d}"}))
        if path != f"{_XC}info.cgi":
            return None
        items = {**self._items(), "f.standby": "standby" if self.quirks.standby else "idle"}
        wanted = tuple(fields.get("item", "").split(","))
        lines = [f"{name}:={value}\r\n" for name, value in items.items() if name.startswith(wanted)]
        return _status(0, "".join(lines))

    def _command(self, path: str, fields: dict[str, str]) -> HttpReply | None:
        if path == f"{_ADD_ON}update_config.cgi" and "trackingEnable" in fields:
            self.quirks.own_tracking = fields["trackingEnable"] != "0"
            return HttpReply(200, "{}")
        if not path.startswith(_XC):
            return NOT_FOUND
        if path == f"{_XC}standby.cgi" and fields.get("cmd") in ("idle", "standby"):
            self.switch_power(on=fields["cmd"] == "idle")
            return _status(0)
        if self.quirks.standby:
            return _status(509)
        try:
            if path == f"{_XC}control.cgi":
                return _status(self._control(fields))
            return _status(self._store(fields) if path == f"{_XC}preset/set" else 401)
        except ValueError:
            return _status(403)
        except KeyError:
            return _status(406)

    def _store(self, fields: dict[str, str]) -> int:
        number = self._number(fields["p"], 1, 100)
        if fields.get("all") == "disabled":
            self.ptz.preset("clear", number, self.top_speeds)
        elif fields["ptz"] == "enabled" and (not self.quirks.old_firmware or fields["name"]):
            self.ptz.preset("save", number, self.top_speeds)
        return 0

    @staticmethod
    def _number(text: str, low: int, high: int) -> int:
        if text == "-0" or text.startswith("+") or not low <= int(text) <= high:
            raise ValueError(text)
        return int(text)

    def _control(self, fields: dict[str, str]) -> int:
        speeds: list[float | None] = [None] * 3
        goals: list[float | None] = [None] * 3
        for axis, name in enumerate(_AXES):
            if (order := fields.get(name)) == "stop":
                speeds[axis] = 0.0
            elif order in _WAYS[axis]:
                speeds[axis] = _WAYS[axis][order] * self._speed(axis, fields)
            elif order is not None:
                goals[axis] = self._goal(axis, order)
        if speeds == [0, 0, 0]:
            if self.loses_stop((PAN, TILT, ZOOM)):
                return 404
        elif self.quirks.menu_open:
            return 0
        if any(speed is not None for speed in speeds):
            self.ptz.drive(*speeds)
        if any(goal is not None for goal in goals):
            self.ptz.go_to(tuple(goals), self.top_speeds)
        if "p" in fields:
            self.ptz.preset("recall", self._number(fields["p"], 1, 100), self.top_speeds)
        if "tally" in fields:
            mode = fields["tally.mode"] if fields["tally"] == "on" else None
            self.ptz.lamps = {"red": mode == "program", "green": mode == "preview"}
        return 0

    def _speed(self, axis: int, fields: dict[str, str]) -> float:
        name, items = _AXES[axis], self._items()
        top = items[f"c.1.{name}.speed.max"]
        value = self._number(fields[f"{name}.speed.dir"], items[f"c.1.{name}.speed.min"], top)
        if axis == ZOOM:
            return self.speeds[ZOOM][round(value * 15 / top)]
        slowed = fields.get(f"{name}.speed.mode.dir") != "manual"
        magnification: float = self.ptz.spec.max_zoom ** self.ptz.position[ZOOM]
        return self.top_speeds[axis] * value / top / (magnification if slowed else 1)

    def _goal(self, axis: int, order: str) -> float:
        name, items, spec = f"c.1.{_AXES[axis]}", self._items(), self.ptz.spec
        if order.startswith("d") and axis != ZOOM:
            return self.ptz.position[axis] + self._number(order[1:], -36_000, 36_000) / 100
        degrees = self._number(order, items[f"{name}.min"], items[f"{name}.max"]) / 100
        if axis != ZOOM:
            return degrees
        wide, asked = (math.tan(math.radians(each) / 2) for each in (spec.wide_hfov_deg, degrees))
        return math.log(wide / asked, spec.max_zoom)
