"""One thing that a search came upon."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal
from urllib.parse import quote

ONVIF_PATH = "/onvif/device_service"
"""Where the specification puts the device service. A port that names no path means this one."""
_MAX_LETTERS = 80


@dataclass(frozen=True, slots=True)
class Found:
    kind: Literal["usb", "serial", "network"]
    address: str
    """A device's path, or a host."""
    name: str = ""
    video: str | None = None
    """For `camera.source`; of a network camera, the start of it."""
    protocol: str | None = None
    """For `ptz.protocol`, where that is known without a log-in."""
    port: str | None = None
    """For `ptz.port`."""
    note: str | None = None


def label(*parts: str) -> str:
    """A name from what a device says of itself, fit for a terminal."""
    words = [" ".join("".join(c if c.isprintable() else " " for c in p).split()) for p in parts]
    kept = [w for n, w in enumerate(words) if w and not any(w in each for each in words[:n])]
    return " ".join(kept)[:_MAX_LETTERS]


def in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def unusual(path: str) -> str:
    """What a camera's ONVIF port must spell out of this path."""
    return "" if path.rstrip("/") in ("", ONVIF_PATH) else quote(path, safe="/%")


def merged(found: Iterable[Found]) -> list[Found]:
    """One entry for each way to steer a host; what tells only of its video joins those."""
    by_way: dict[tuple[str, str | None], Found] = {}
    entries = list(found)
    for each in entries:
        same_host = [other for other in entries if other.address == each.address]
        if each.protocol is None and any(other.protocol for other in same_host):
            continue
        name = each.name or next((other.name for other in same_host if other.name), "")
        video = each.video or next((other.video for other in same_host if other.video), None)
        # Two services on one host are two cameras only if both are ONVIF, as behind a router.
        way = each.port if each.protocol == "onvif" else each.protocol
        by_way.setdefault((each.address, way), replace(each, name=name, video=video))
    return list(by_way.values())
