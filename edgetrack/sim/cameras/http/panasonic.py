"""The camera's side of Panasonic's AW protocol."""

import math
import re
from typing import ClassVar

from edgetrack.sim.cameras.http.firmware import NOT_FOUND, HttpFirmware, HttpReply
from edgetrack.sim.cameras.motors import PAN, TILT, ZOOM, SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks

_PER_DEG = (0xD2F5 - 0x2D09) / 350
_GAP_S = 0.115
"""130 ms, less what a busy computer's threads can add to the request before."""
_HEX = "([0-9A-F]{4})"


class PanasonicFirmware(HttpFirmware):
    kinds: ClassVar[dict[str, CommandKind]] = {
        "%23(PTS5050|Z50)": "stop",
        "%23(PTS|Z)": "drive",
        "%23(APC|GZ|O|SWZ)&|QSL": "inquiry",
        "%23(APC|APS|RPC|AXZ)": "move",
        "%23[MRC][0-9]": "preset",
        "%23O": "power",
    }

    def __init__(self, ptz: SimPtz, quirks: Quirks) -> None:
        super().__init__("panasonic", ptz, quirks)
        self._lamp_enabled = False

    def _ask(self, path: str, fields: dict[str, str]) -> HttpReply | None:
        pan, tilt, zoom = self.ptz.position
        quirks = self.quirks
        answers = {
            "#APC": f"aPC{round(0x8000 + pan * _PER_DEG):04X}{round(0x8000 - tilt * _PER_DEG):04X}",
            "#GZ": "gz---" if quirks.standby else f"gz{round(0x555 + zoom * 0xAAA):03X}",
            "#O": "p0" if quirks.standby else "p1",
            "#SWZ": "sWZ0",
            "QSL:B6": "ER1:QSL" if quirks.old_firmware else f"OSL:B6:{quirks.own_tracking:d}",
        }
        command = self._command_in(path, fields)
        if command not in answers:
            return None
        return HttpReply(200, "eR2" if self._early(command) else answers[command])

    @staticmethod
    def _command_in(path: str, fields: dict[str, str]) -> str | None:
        command = fields.get("cmd", "")
        wanted = "/cgi-bin/aw_ptz" if command.startswith("#") else "/cgi-bin/aw_cam"
        return command if path == wanted and fields.get("res") == "1" else None

    def _early(self, command: str) -> bool:
        return command.startswith("#") and self.too_soon(_GAP_S)

    def _command(self, path: str, fields: dict[str, str]) -> HttpReply | None:
        if (command := self._command_in(path, fields)) is None:
            return NOT_FOUND
        if self._early(command) or (self.quirks.standby and command not in ("#O0", "#O1")):
            return HttpReply(200, f"eR2:{command[1:4]}")
        halted = {"#PTS5050": (PAN, TILT), "#Z50": (ZOOM,)}.get(command)
        if halted and self.loses_stop(halted):
            return HttpReply(200, "eR2")
        if self.quirks.menu_open and not halted:
            return HttpReply(200, command[1:])
        return HttpReply(200, self._move(command) or self._switch(command) or "ER1")

    def _speed(self, axis: int, code: str) -> float:
        away = int(code) - 50
        return away and math.copysign(self.speeds[axis][abs(away) - 1], away)

    def _move(self, command: str) -> str | None:
        ptz = self.ptz
        if found := re.fullmatch(r"#PTS(?!00)([0-9]{2})(?!00)([0-9]{2})", command):
            ptz.drive(self._speed(PAN, found[1]), self._speed(TILT, found[2]), None)
        elif found := re.fullmatch(r"#Z(?!00)([0-9]{2})", command):
            ptz.drive(None, None, self._speed(ZOOM, found[1]))
            return f"zS{found[1]}"
        elif found := re.fullmatch(r"#AXZ([0-9A-F]{3})", command):
            ptz.go_to((None, None, (int(found[1], 16) - 0x555) / 0xAAA), self.top_speeds)
            return f"axz{found[1]}"
        elif found := re.fullmatch(r"#([MRC])([0-9]{2})", command):
            verb = {"M": "save", "R": "recall", "C": "clear"}[found[1]]
            ptz.preset(verb, int(found[2]) + 1, self.top_speeds)
            return f"s{found[2]}"
        elif found := re.fullmatch(f"#(APC|RPC|APS){_HEX}{_HEX}(?:([01][0-9A-F])[012])?", command):
            verb, across, down = found[1], int(found[2], 16), int(found[3], 16)
            if (verb == "APS") != bool(found[4]) or (self.quirks.old_firmware and verb != "APC"):
                return None
            if verb != "RPC" and not (0x2D09 <= across <= 0xD2F5 and 0x1C71 <= down <= 0x8E38):
                return "eR3"
            pan, tilt, _ = ptz.position if verb == "RPC" else (0, 0, 0)
            goals = (pan + (across - 0x8000) / _PER_DEG, tilt - (down - 0x8000) / _PER_DEG, None)
            share = (int(found[4] or "1D", 16) + 1) / 30
            ptz.go_to(goals, tuple(share * top for top in self.top_speeds))
        else:
            return None
        return command[1].lower() + command[2:]

    def _switch(self, command: str) -> str | None:
        if command in ("#O0", "#O1"):
            self.switch_power(on=command == "#O1")
            return f"p{command[2]}"
        if command == "#TAE1":
            self._lamp_enabled = True
        elif command in ("#DA0", "#DA1"):
            self.ptz.lamps["red"] = self._lamp_enabled and command == "#DA1"
        elif self.quirks.old_firmware:
            return None
        elif command in ("TLG:0", "TLG:1"):
            self.ptz.lamps["green"] = self._lamp_enabled and command == "TLG:1"
        elif command == "OSL:B6:0" and not self.quirks.tracking_is_read_only:
            self.quirks.own_tracking = False
        elif command != "OSL:BC:0":
            return None
        return command[1].lower() + command[2:] if command[0] == "#" else command
