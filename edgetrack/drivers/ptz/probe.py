"""Finds out whether a camera answers and, if not, what to change. It never moves the camera."""

import time
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports

from edgetrack.core.ptz import Pose
from edgetrack.drivers.ptz.direct import DirectPtz
from edgetrack.drivers.ptz.links import LinkError, PortBusyError
from edgetrack.settings.ptz import PtzSettings

BAUD_RATES = (9600, 2400, 4800, 19200, 38400, 115_200)
_LISTEN_S = 0.7
_STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))


@dataclass(frozen=True, slots=True)
class Probe:
    ok: bool
    """The camera answered, or it is set up as one that never does."""
    message: str
    """What was found, and what to change."""
    busy: bool = False
    """Another process has the port, so nothing was tried."""
    baud: int | None = None
    """The rate at which it answered, if not the one that is set."""


@dataclass(frozen=True, slots=True)
class SerialPort:
    name: str
    """The name that survives replugging, where there is one."""
    device: str
    description: str


def _stable_names(folders: tuple[Path, ...]) -> dict[str, str]:
    names: dict[str, str] = {}
    for folder in folders:
        for link in sorted(folder.glob("*")):
            names.setdefault(str(link.resolve()), str(link))
    return names


def pinned_port(settings: PtzSettings, folders: tuple[Path, ...] = _STABLE_FOLDERS) -> PtzSettings:
    """The settings with /dev/ttyUSBn replaced by its stable link. Keep them for every reopening."""
    link = _stable_names(folders).get(settings.port.strip())
    return settings.model_copy(update={"port": link}) if link else settings


def list_serial_ports(folders: tuple[Path, ...] = _STABLE_FOLDERS) -> list[SerialPort]:
    described = {port.device: port.description for port in comports()}
    names = _stable_names(folders)
    return [
        SerialPort(
            names.get(device, device), device, described.get(device, "n/a").replace("n/a", "")
        )
        for device in sorted(described.keys() | names.keys())
    ]


def describe(pose: Pose) -> str:
    parts = [
        f"{name} {round(value, 2) + 0.0:.2f}"
        for name, value in (("pan", pose.pan_deg), ("tilt", pose.tilt_deg), ("zoom", pose.zoom))
        if value is not None
    ]
    return ", ".join(parts)


def _ask(settings: PtzSettings, *, locate: bool) -> Pose | None:
    """None if nothing answers."""
    with DirectPtz(settings) as head:
        if not head.wait(lambda: bool(head.driver.status.answering), _LISTEN_S * (1 + locate)):
            return None
        return head.locate() if locate else head.pose


def _search(settings: PtzSettings) -> int | None:
    for baud in BAUD_RATES:
        if baud != settings.baud:
            time.sleep(0.05)  # lets the camera drop the half frame that the last rate left it
            if _ask(settings.model_copy(update={"baud": baud}), locate=False) is not None:
                return baud
    return None


def probe(settings: PtzSettings, *, search: bool = True) -> Probe:
    """Takes about a second, or seven with a search of baud rates. Raises InputError only."""
    if not settings.has_port:
        return Probe(True, "no head is set up, so the camera stays fixed")
    port, serial = settings.port, settings.endpoint.scheme == "serial"
    try:
        if settings.send_only:
            with DirectPtz(settings):
                return Probe(True, f"{port} opens; with send_only the head itself is not asked")
        if (pose := _ask(settings, locate=True)) is not None:
            return Probe(True, f"the head on {port} answers; {describe(pose) or 'no position'}")
        if serial and search and (baud := _search(settings)):
            return Probe(
                False, f"the head on {port} answers at another rate: set baud = {baud}", baud=baud
            )
    except LinkError as error:
        return Probe(False, str(error), busy=isinstance(error, PortBusyError))
    causes = settings.kind.usual_causes
    return Probe(
        False,
        f"nothing answers on {port}{' at any usual baud rate' * (serial and search)}; check "
        f"{causes}. If `edgetrack ptz move --pan 0.3` turns the head, set send_only = true",
    )
