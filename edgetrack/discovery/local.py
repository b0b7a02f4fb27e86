"""Cameras and serial ports that are plugged into this box. None is opened."""

from pathlib import Path

from edgetrack.discovery.found import Found, label
from edgetrack.drivers.ptz.links.serial_ports import held_by_console, list_serial_ports
from edgetrack.drivers.video.usb.v4l2 import stable_link

V4L2_CLASS = Path("/sys/class/video4linux")


def _attribute(node: Path, name: str) -> str:
    try:
        return (node / name).read_text(errors="replace").strip()
    except OSError:
        return ""


def usb_cameras(nodes: Path = V4L2_CLASS) -> list[Found]:
    """A camera's further nodes carry metadata, and codecs have nodes too but no picture."""
    return [
        Found("usb", link, label(_attribute(node, "name")), video=link)
        for node in sorted(nodes.glob("video*"))
        if _attribute(node, "index") == "0" and (link := str(stable_link(Path("/dev", node.name))))
    ]


def serial_ports() -> list[Found]:
    found = []
    for port in list_serial_ports():
        held = held_by_console(Path(port.device))
        name = "" if held else label(port.description)
        found.append(Found("serial", port.name, name, port=port.name, note=held))
    return found
