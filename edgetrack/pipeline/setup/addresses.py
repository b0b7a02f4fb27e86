"""What a browser may name as a camera or a port, and how those are shown to it."""

import os
import re
import stat
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from edgetrack.core.errors import InputError
from edgetrack.core.secrets import redact
from edgetrack.discovery.host import Host
from edgetrack.discovery.local import serial_ports
from edgetrack.drivers.video.address import Address
from edgetrack.settings.camera import CameraSettings

_URL = re.compile(r"([a-z][a-z0-9+.-]*)://", re.IGNORECASE)
_V4L2_MAJOR = 81
_PSEUDO_TERMINAL_MAJORS = range(136, 144)
"""As socat and serial servers' own drivers make them."""
_VIDEO_SCHEMES = ("rtsp", "rtsps", "http", "https")
_PORT_SCHEMES = ("socket", "tcp", "udp", "http", "https")


class Login(NamedTuple):
    username: str = ""
    password: str = ""

    def __repr__(self) -> str:
        return f"Login({self.username!r}, ***)"

    def into(self, address: str) -> str:
        if not (self.username and is_url(address)):
            return address
        password = f":{quote(self.password, safe='')}" if self.password else ""
        return address.replace("://", f"://{quote(self.username, safe='')}{password}@", 1)


def is_url(text: str) -> bool:
    return _URL.match(text) is not None


def split_login(address: str) -> tuple[str, Login]:
    """The address without its log-in, and the log-in."""
    if not is_url(address):
        if "@" not in address or address.startswith("/"):
            return address, Login()
        bare, login = split_login(f"rtsp://{address}")
        return bare.removeprefix("rtsp://"), login
    parsed = Address.parse(address)
    return parsed.without_login, Login(parsed.user or "", parsed.password)


def source_of(camera: CameraSettings) -> tuple[str, Login]:
    if camera.kind not in ("rtsp", "http"):
        return camera.source, Login()
    try:
        return split_login(camera.source)
    except InputError:  # where its password ends cannot be told
        return "", Login()


def shown(address: str) -> str:
    """Some cameras take their password in the query, so that is masked too."""
    return redact(split_login(address)[0])


def same_server(one: str, other: str) -> bool:
    return is_url(one) and is_url(other) and Host.parse(one) == Host.parse(other)


def _major(path: str) -> int | None:
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    return os.major(found.st_rdev) if stat.S_ISCHR(found.st_mode) else None


def is_video_device(path: str) -> bool:
    return path.startswith("/") and _major(path) == _V4L2_MAJOR


def _is_serial_port(path: str) -> bool:
    if (major := _major(path)) is None:
        return False
    listed = {os.path.realpath(port.address) for port in serial_ports()}
    return major in _PSEUDO_TERMINAL_MAJORS or os.path.realpath(path) in listed


def _checked_remote(address: str, schemes: tuple[str, ...]) -> str:
    if scheme := _URL.match(address):
        if scheme[1].lower() not in schemes:
            raise InputError(f"an address here starts with {', '.join(f'{s}://' for s in schemes)}")
        address = scheme[0].lower() + address[scheme.end() :]
    Host.parse(address)
    return address


# A file, a folder and a path that does not exist all get the same answer, so that a browser
# learns nothing of this box's files.


def checked_video(address: str) -> str:
    if not address.startswith("/"):
        return _checked_remote(address, _VIDEO_SCHEMES)
    if not is_video_device(address):
        raise InputError(f"no USB camera is plugged in at {address}; check its cable")
    return address


def checked_port(port: str) -> str:
    if not port.startswith("/"):
        return _checked_remote(port, _PORT_SCHEMES)
    if not (is_video_device(port) or _is_serial_port(port)):
        raise InputError(f"there is no serial port at {port}; check that its cable is plugged in")
    return port
