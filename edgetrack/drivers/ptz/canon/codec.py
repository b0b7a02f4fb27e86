"""XC commands as request paths, and their replies. No I/O. Angles are hundredths of a degree."""

import re
from collections.abc import Mapping

_ROOT = "/-wvhttp-01-/"
_WAYS = {"pan": ("left", "right"), "tilt": ("down", "up"), "zoom": ("wide", "tele")}
WAKE = f"{_ROOT}standby.cgi?cmd=idle"
SLEEP = f"{_ROOT}standby.cgi?cmd=standby"
_TRACKER = "/cgi-addon/Auto_Tracking_RA-AT001/app_ctrl/"
STOP_TRACKING = f"{_TRACKER}update_config.cgi?trackingEnable=0"
QUESTIONS = {
    "limits": f"{_ROOT}info.cgi",
    "position": f"{_ROOT}info.cgi?item=c.1.pan,c.1.tilt,c.1.zoom",
    "power": f"{_ROOT}info.cgi?item=f.standby",
    "tracking": f"{_TRACKER}get_config.cgi",
}
MISSING_PARAMETER = 406
STANDBY = (509, 510, 511)
REFUSALS = {
    301: "another client has control of it",
    302: "it is unavailable",
    303: "it cannot be controlled just now",
    401: "it does not know the command",
    403: "a value is out of its range",
    404: "it timed out",
    406: "a parameter is missing",
    503: "it has too many clients",
    507: "this user may not control it; check ptz.username and the user's rights",
    **dict.fromkeys(STANDBY, "it is in standby"),
}


def control(**fields: object) -> str:
    return f"{_ROOT}control.cgi?" + "&".join(f"{key}={value}" for key, value in fields.items())


def drive(**axes: tuple[int, int]) -> str:
    """For each axis its way (negative, 0 or positive) and its speed in the camera's own unit."""
    fields: dict[str, object] = {}
    for axis, (way, speed) in axes.items():
        fields[axis] = _WAYS[axis][way > 0] if way else "stop"
        if way:
            fields[f"{axis}.speed.dir"] = speed
        if way and axis != "zoom":  # otherwise the camera slows down as it zooms in
            fields[f"{axis}.speed.mode.dir"] = "manual"
    return control(**fields)


def save_preset(number: int, *, named: bool) -> str:
    return f"{_ROOT}preset/set?p={number}{f'&name={number}' * named}&ptz=enabled"


def clear_preset(number: int) -> str:
    return f"{_ROOT}preset/set?p={number}&all=disabled"


def tally(state: str) -> str:
    return control(tally="off") if state == "off" else control(tally="on", **{"tally.mode": state})


def read_status(headers: Mapping[str, str]) -> int:
    """Errors come with HTTP status 200, and only this header tells."""
    found = re.match(r"\s*([0-9]{1,4})", headers.get("livescope-status", ""))
    return int(found[1]) if found else 0


def read_items(body: str) -> dict[str, str]:
    """Without the `c.1.` before some names. Items that the camera ignored are left out."""
    pairs = re.findall(r"^(?:c\.1\.)?([\w.]+)[:=]=(.*?)\s*$", body, re.MULTILINE)
    return {name: value for name, value in pairs if value != "?"}


def read_numbers(body: str) -> dict[str, int]:
    items = read_items(body).items()
    return {name: int(value) for name, value in items if re.fullmatch(r"-?[0-9]{1,7}", value)}


def read_awake(body: str) -> bool | None:
    return {"idle": True, "standby": False}.get(read_items(body).get("f.standby", ""))


def read_tracking(body: str) -> bool | None:
    found = re.search(r"trackingEnable\W{1,6}([01])", body)
    return found[1] == "1" if found else None
