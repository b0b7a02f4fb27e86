"""V4L2 devices: their lasting names, the modes that they list, and the best of those."""

import fcntl
import math
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.video.base import MAX_PIXELS, MAX_SIDE_PX
from edgetrack.settings.camera import CameraSettings

LINKS = Path("/dev/v4l")
SMOOTH_FPS = 23.5
"""Up to this rate a faster mode beats a larger one, as a slow picture makes steering lag."""
WANTED_FPS = 30.0
WANTED_SIZE = (1920, 1080)
"""Larger or faster modes cost more CPU time, and follow no better."""
FORMATS = ("YUYV", "UYVY", "NV12", "YU12", "YV12", "NV21", "BGR3", "RGB3", "MJPG", "JPEG", "GREY")
"""Those that OpenCV decodes, the cheaper first."""

# The requests and the sizes of their structures, from linux/videodev2.h.
ENUM_FORMATS, ENUM_SIZES, ENUM_INTERVALS = 0xC0405602, 0xC02C564A, 0xC034564B
_CAPTURE = _DISCRETE = 1
# struct v4l2_format as far as its matrix: the pixel format, the colour space and the encoding.
_FORMAT = struct.Struct("I0P8x4s12xI8xI160x")
GET_FORMAT = 0xC0005604 | _FORMAT.size << 16
_SPACE_709, _ENCODING_709 = 3, 2
_YUV = (b"YUYV", b"UYVY", b"NV12", b"YU12", b"YV12", b"NV21")


class CaptureMode(NamedTuple):
    format: str
    width: int
    height: int
    fps: float
    """0 where the device lists no rates."""

    def __str__(self) -> str:
        rate = f" at {self.fps:.4g} fps" if self.fps else ""
        return f"{self.format} {self.width}x{self.height}{rate}"


def stable_link(device: Path) -> Path:
    """The name that a numbered device keeps when it is plugged in again; else `device`."""
    if device.is_symlink():
        return device
    links = (link for kind in ("by-id", "by-path") for link in sorted(LINKS.glob(f"{kind}/*")))
    return next((link for link in links if link.resolve() == device), device)


def _open(device: Path) -> int:
    try:
        return os.open(device, os.O_RDWR | os.O_NONBLOCK)
    except OSError as error:
        advice = ""
        if isinstance(error, PermissionError):
            advice = "; add the user to the group video"
        elif isinstance(error, FileNotFoundError):
            present = ", ".join(map(str, sorted(LINKS.glob("by-id/*"))))
            advice = f"; plugged in: {present}" if present else "; is it plugged in?"
        raise EdgetrackError(f"cannot open the camera {device}: {error.strerror}{advice}") from None


def _entries(descriptor: int, request: int, *key: int) -> Iterator[tuple[int, ...]]:
    """The answers as 32-bit words. Each structure starts with an index and then `key`."""
    words = (request >> 16 & 0x3FFF) // 4
    for index in range(256):
        entry = bytearray(struct.pack(f"{1 + len(key)}I", index, *key).ljust(4 * words, b"\0"))
        try:
            fcntl.ioctl(descriptor, request, entry)
        except OSError:
            return
        yield struct.unpack(f"{words}I", entry)


def _sizes(descriptor: int, code: int, wanted: tuple[int, int]) -> Iterator[tuple[int, int]]:
    for _, _, kind, *size in _entries(descriptor, ENUM_SIZES, code):
        if kind == _DISCRETE:
            yield size[0], size[1]
        else:
            yield _within(wanted[0], *size[0:3]), _within(wanted[1], *size[3:6])


def _within(wanted: int, least: int, most: int, step: int) -> int:
    steps = (min(max(wanted, least), most) - least) // max(step, 1)
    return least + steps * max(step, 1)


def _rates(descriptor: int, code: int, size: tuple[int, int], wanted: float) -> Iterator[float]:
    for _, _, _, _, kind, *times in _entries(descriptor, ENUM_INTERVALS, code, *size):
        fastest, slowest = (times[at + 1] / max(times[at], 1) for at in (0, 2))
        yield fastest if kind == _DISCRETE else min(max(wanted, slowest), fastest)


def list_modes(device: Path, settings: CameraSettings) -> list[CaptureMode]:
    """Of a range of sizes or rates, the one nearest to what is wanted is listed."""
    size = (settings.width or WANTED_SIZE[0], settings.height or WANTED_SIZE[1])
    descriptor = _open(device)
    try:
        return [
            CaptureMode(code.to_bytes(4, "little").decode("latin-1").strip(), *each, fps)
            for code in (entry[11] for entry in _entries(descriptor, ENUM_FORMATS, _CAPTURE))
            for each in _sizes(descriptor, code, size)
            for fps in list(_rates(descriptor, code, each, settings.fps or WANTED_FPS)) or [0.0]
        ]
    finally:
        os.close(descriptor)


def sends_bt709(device: Path) -> bool:
    """Whether the format that is set is YUV by that matrix, as many capture cards' is."""
    form, descriptor = bytearray(_FORMAT.pack(_CAPTURE, b"", 0, 0)), _open(device)
    with suppress(OSError):
        fcntl.ioctl(descriptor, GET_FORMAT, form)
    os.close(descriptor)
    _, code, space, encoding = _FORMAT.unpack(form)
    return code in _YUV and (encoding == _ENCODING_709 if encoding else space == _SPACE_709)


def best_mode(modes: list[CaptureMode], settings: CameraSettings) -> CaptureMode | None:
    """What is set comes first, then a smooth rate, then size. None if no mode can be used."""
    wanted_pixels = math.prod(WANTED_SIZE)
    if settings.width and settings.height:
        wanted_pixels = settings.width * settings.height
    wanted_fps = settings.fps or WANTED_FPS

    def cost(mode: CaptureMode) -> tuple[float, ...]:
        fps, pixels = mode.fps or wanted_fps, mode.width * mode.height
        return (
            mode.format != settings.format,
            (mode.width, mode.height) != (settings.width, settings.height),
            mode.format == "GREY",
            -min(fps, settings.fps * 0.99 if settings.fps else SMOOTH_FPS),
            pixels > wanted_pixels,
            abs(pixels - wanted_pixels),
            round(abs(math.log(fps / wanted_fps)), 2),
            FORMATS.index(mode.format) if mode.format in FORMATS else 0,
        )

    usable = (
        mode
        for mode in modes
        if mode.format in (*FORMATS, settings.format)
        and max(mode.width, mode.height) <= MAX_SIDE_PX
        and mode.width * mode.height <= MAX_PIXELS
    )
    return min(usable, key=cost, default=None)
