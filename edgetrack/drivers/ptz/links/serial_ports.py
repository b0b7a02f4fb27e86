"""Which serial ports there are, and the names by which each stays the same port."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from edgetrack.settings.ptz import PtzSettings

STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))
_VIDEO_FOLDERS = (Path("/dev/v4l/by-id"), Path("/dev/v4l/by-path"))
_ROOT = Path("/")


@dataclass(frozen=True, slots=True)
class SerialPort:
    name: str
    """The name that survives replugging, where there is one."""
    device: str
    description: str


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _usb_device(tty: Path) -> Path | None:
    parents = (tty / "device").resolve().parents
    return next((each for each in parents if _text(each / "idVendor")), None)


def _real_ttys(root: Path) -> list[Path]:
    """Those with hardware behind them. The kernel lists spare UARTs too, with a type of 0."""
    ttys = sorted((root / "sys/class/tty").glob("*"))
    return [tty for tty in ttys if (tty / "device").exists() and _text(tty / "type") != "0"]


def _look_alikes(root: Path) -> tuple[set[str], set[str]]:
    """The USB ports that have a twin plugged in, and those that have no serial number."""
    usb = {tty.name: device for tty in _real_ttys(root) if (device := _usb_device(tty))}
    ids = {
        device: tuple(_text(device / key) for key in ("idVendor", "idProduct", "serial"))
        for device in usb.values()
    }
    counts = Counter(ids.values())
    twins = {name for name, device in usb.items() if counts[ids[device]] > 1}
    return twins, {name for name, device in usb.items() if not ids[device][2]}


def _stable_names(folders: tuple[Path, ...], root: Path) -> dict[str, str]:
    """Adapters that look alike share one by-id link, so only their USB socket tells them apart."""
    ambiguous = set.union(*_look_alikes(root))
    names: dict[str, str] = {}
    for folder in folders:
        for link in sorted(folder.glob("*")):
            device = link.resolve()
            if folder.name != "by-id" or device.name not in ambiguous:
                names.setdefault(str(device), str(link))
    return names


def pinned_port(
    settings: PtzSettings,
    folders: tuple[Path, ...] = STABLE_FOLDERS + _VIDEO_FOLDERS,
    root: Path = _ROOT,
) -> PtzSettings:
    """The settings with a name that can move replaced by one that cannot. Keep them to reopen."""
    port = settings.port.strip()
    if Path(port).parent.name == "by-id" and Path(port).resolve().name in _look_alikes(root)[0]:
        port = str(Path(port).resolve())
    link = _stable_names(folders, root).get(port)
    return settings.model_copy(update={"port": link}) if link else settings


def held_by_console(port: Path, root: Path = _ROOT) -> str | None:
    """The cause and the cure, if a console reads the port and writes to it."""
    name = Path(os.path.realpath(port)).name
    unit = f"serial-getty@{name}.service"
    if name in _text(root / "sys/class/tty/console/active").split():
        return (
            f"a login console holds {name}; take its console= entry out of the kernel's command "
            "line (on a Raspberry Pi: raspi-config, Serial Port) and reboot"
        )
    if os.path.lexists(root / "run/systemd/units" / f"invocation:{unit}"):
        return f"a login console holds {name}; run `systemctl mask --now {unit}`"
    return None


def list_serial_ports(
    folders: tuple[Path, ...] = STABLE_FOLDERS, root: Path = _ROOT
) -> list[SerialPort]:
    described = {}
    for tty in _real_ttys(root):
        if os.path.lexists(device := root / "dev" / tty.name):
            usb = _usb_device(tty)
            described[str(device)] = _text(usb / "product") if usb else ""
    names = _stable_names(folders, root)
    return [
        SerialPort(
            names.get(path, path),
            path,
            held_by_console(Path(path), root) or described.get(path, ""),
        )
        for path in sorted(described.keys() | names.keys())
    ]
