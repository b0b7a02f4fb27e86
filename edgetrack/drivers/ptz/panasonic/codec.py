"""AW commands as request paths, and their replies. No I/O. Positive is right, up and in."""

import re
from typing import Literal

_CENTRE = 0x8000
_PAN = (0x2D09, 0xD2F5)
_TILT = (0x1C71, 0x8E38)
_WIDE, _TELE = 0x555, 0xFFF
TOP_SPEED = 49
UNKNOWN, BUSY, OUT_OF_RANGE = 1, 2, 3


def _ptz(command: str) -> str:
    return f"/cgi-bin/aw_ptz?cmd=%23{command}&res=1"


def _camera(command: str) -> str:
    return f"/cgi-bin/aw_cam?cmd={command}&res=1"


POWER_ON, STANDBY = _ptz("O1"), _ptz("O0")
HOME = _ptz("APC80008000")
ENABLE_LAMP = _ptz("TAE1")
STOP_TRACKING = (_camera("OSL:BC:0"), _camera("OSL:B6:0"))
QUESTIONS = {
    "position": _ptz("APC"),
    "zoom": _ptz("GZ"),
    "power": _ptz("O"),
    "tracking": _camera("QSL:B6"),
    "slows": _ptz("SWZ"),
}
_SWITCHES = {"power": r"p([0-3])", "tracking": r"OSL:B6:([01])", "slows": r"sWZ([01])"}


def _within(value: int, limits: tuple[int, int]) -> int:
    return min(max(value, limits[0]), limits[1])


def _speed(signed: int) -> str:
    return f"{50 + _within(signed, (-TOP_SPEED, TOP_SPEED)):02d}"


def drive(pan: int, tilt: int) -> str:
    return _ptz(f"PTS{_speed(pan)}{_speed(tilt)}")


def zoom(speed: int) -> str:
    return _ptz(f"Z{_speed(speed)}")


def move_to(pan: int, tilt: int, speed: float | None = None) -> str:
    """Counts from the centre. Tilt falls on the wire as the camera looks up."""
    place = f"{_within(_CENTRE + pan, _PAN):04X}{_within(_CENTRE - tilt, _TILT):04X}"
    return _ptz(f"APC{place}" if speed is None else f"APS{place}{round(speed * 0x1D):02X}2")


def move_by(pan: int, tilt: int) -> str:
    across, down = (_within(_CENTRE + counts, (0, 0xFFFF)) for counts in (pan, -tilt))
    return _ptz(f"RPC{across:04X}{down:04X}")


def zoom_to(share: float) -> str:
    return _ptz(f"AXZ{round(_WIDE + share * (_TELE - _WIDE)):03X}")


def preset(verb: Literal["recall", "save", "clear"], number: int) -> str:
    """Numbered from 1, as in the camera's menus."""
    if not 1 <= number <= 100:
        raise ValueError("not expressible in AW")
    letter = {"recall": "R", "save": "M", "clear": "C"}[verb]
    return _ptz(f"{letter}{number - 1:02d}")


def tally(state: str) -> tuple[str, str]:
    """Every model has the red lamp, and newer ones the green."""
    return _ptz(f"DA{int(state == 'program')}"), _camera(f"TLG:{int(state == 'preview')}")


def read_error(body: str) -> int | None:
    found = re.match(r"ER([0-9])", body, re.IGNORECASE)
    return int(found[1]) if found else None


def read_position(body: str) -> tuple[int, int] | None:
    found = re.fullmatch(r"aPC([0-9A-F]{4})([0-9A-F]{4})", body, re.IGNORECASE | re.ASCII)
    return (int(found[1], 16) - _CENTRE, _CENTRE - int(found[2], 16)) if found else None


def read_zoom(body: str) -> float | None:
    found = re.fullmatch(r"gz([0-9A-F]{3})", body, re.IGNORECASE | re.ASCII)
    return max(int(found[1], 16) - _WIDE, 0) / (_TELE - _WIDE) if found else None


def read_switch(about: str, body: str) -> bool | None:
    """A camera that is still starting does not count as on."""
    found = re.fullmatch(_SWITCHES[about], body, re.IGNORECASE)
    return found[1] == "1" if found else None
