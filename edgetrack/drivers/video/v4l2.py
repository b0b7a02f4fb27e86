"""USB cameras and capture cards."""

import logging
import os
from pathlib import Path

import cv2

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.opencv import grab, grabbed_image, silence_logs, stderr_muted
from edgetrack.settings.camera import CameraSettings

log = logging.getLogger(__name__)

LINKS = Path("/dev/v4l")
DAMAGED_FRAMES = 5
"""So many undecodable frames in a row are passed over; cameras send a few as they start."""


def stable_link(device: Path) -> Path:
    """The name that a numbered device keeps when it is plugged in again; else `device`."""
    if device.is_symlink():
        return device
    links = (link for kind in ("by-id", "by-path") for link in sorted(LINKS.glob(f"{kind}/*")))
    return next((link for link in links if link.resolve() == device), device)


def _check_access(device: Path) -> None:
    try:
        os.close(os.open(device, os.O_RDWR | os.O_NONBLOCK))
    except OSError as error:
        advice = ""
        if isinstance(error, PermissionError):
            advice = "; add the user to the group video"
        elif isinstance(error, FileNotFoundError):
            present = ", ".join(map(str, sorted(LINKS.glob("by-id/*"))))
            advice = f"; plugged in: {present}" if present else "; is it plugged in?"
        raise EdgetrackError(f"cannot open the camera {device}: {error.strerror}{advice}") from None


class V4l2Source:
    def __init__(self, device: Path, settings: CameraSettings) -> None:
        self._name = str(device)
        self._wait_s = settings.open_timeout_s  # many cameras are slow with their first frame
        _check_access(device)
        silence_logs()
        # Whole seconds, read once in a process; the default is 10.
        os.environ["OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT"] = str(max(1, round(settings.timeout_s)))
        self._capture = cv2.VideoCapture(str(device), cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise EdgetrackError(
                f"cannot open the camera {device}: another program is using it, or it is not a "
                "capture device (of a camera's links, take the one ending in index0)"
            )
        self._configure(settings)

    def _configure(self, settings: CameraSettings) -> None:
        code = settings.format and cv2.VideoWriter.fourcc(*settings.format.ljust(4))
        # In this order: the format decides the sizes on offer, and the size the rates.
        wanted = [
            ("format", cv2.CAP_PROP_FOURCC, code),
            ("width", cv2.CAP_PROP_FRAME_WIDTH, settings.width),
            ("height", cv2.CAP_PROP_FRAME_HEIGHT, settings.height),
            ("fps", cv2.CAP_PROP_FPS, settings.fps),
        ]
        asked = [(name, key, float(value)) for name, key, value in wanted if value]
        for _, key, value in asked:
            self._capture.set(key, value)
        # One buffer halves the rate, and each beyond two can hold a stale frame.
        self._capture.set(cv2.CAP_PROP_BUFFERSIZE, 2)
        for name, key, value in asked:
            if abs((got := self._capture.get(key)) - value) > 0.5:
                shown = f"{got:g}"
                if name == "format":
                    shown = (int(got) % 2**32).to_bytes(4, "little").decode("latin-1")
                log.warning("%s does not offer camera.%s as set; using %s", self._name, name, shown)

    def read(self) -> Image:
        for _ in range(DAMAGED_FRAMES + 1):
            if not grab(self._capture, self._wait_s):
                raise EdgetrackError(f"the camera {self._name} gives no frames; is it plugged in?")
            self._wait_s = 0.0
            with stderr_muted():
                image = grabbed_image(self._capture, self._name)
            if image is not None:
                return image
        raise EdgetrackError(
            f"the frames of {self._name} cannot be decoded; set camera.format to MJPG or YUYV"
        )

    def close(self) -> None:
        self._capture.release()
