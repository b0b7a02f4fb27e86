"""USB cameras and capture cards. OpenCV reads them, as FFmpeg's read has no time-out."""

import logging
import os
import time
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.opencv import as_bgr, silence_logs, stderr_muted
from edgetrack.drivers.video.usb.v4l2 import CaptureMode, best_mode, list_modes, sends_bt709
from edgetrack.settings.camera import CameraSettings

log = logging.getLogger(__name__)

DAMAGED_FRAMES = 5
"""So many undecodable frames in a row are passed over; cameras send a few as they start."""
FAILED_GRABS = 1000
"""Ends the wait for a first frame early where each try fails at once."""
_TURNS = {90: cv2.ROTATE_90_CLOCKWISE, 180: cv2.ROTATE_180, 270: cv2.ROTATE_90_COUNTERCLOCKWISE}
_AS_BT709 = np.array(
    [[1.0418, -0.0277, -0.0141], [0.0584, 0.8451, 0.0965], [-0.0141, -0.0723, 1.0864]]
)
"""OpenCV reads all YUV as BT.601. This gives the BGR that BT.709 would have given."""


class V4l2Source:
    def __init__(self, device: Path, settings: CameraSettings) -> None:
        self._name = str(device)
        self._wait_s = settings.open_timeout_s  # many cameras are slow with their first frame
        self._turn = _TURNS.get(settings.rotate)
        self.time_s = 0.0
        modes = list_modes(device, settings)
        mode = best_mode(modes, settings)
        if modes and mode is None:
            raise EdgetrackError(
                f"the camera {device} lists no mode that can be used, only such as {modes[0]}; "
                "MJPG or YUYV of up to 4K is needed"
            )
        silence_logs()
        # Whole seconds, read once in a process; the default is 10.
        os.environ["OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT"] = str(max(1, round(settings.timeout_s)))
        self._capture = cv2.VideoCapture(str(device), cv2.CAP_V4L2)
        if not self._capture.isOpened():
            cause = "another program is using it"
            if not modes:
                cause += (
                    ", or it is not a capture device (of a camera's links, take the one ending "
                    "in index0)"
                )
            raise EdgetrackError(f"cannot open the camera {device}: {cause}")
        self._configure(settings, mode)
        self._is_bt709 = sends_bt709(device)

    def _configure(self, settings: CameraSettings, mode: CaptureMode | None) -> None:
        chosen = mode or settings
        code = chosen.format and cv2.VideoWriter.fourcc(*chosen.format.ljust(4))
        # In this order: the format decides the sizes on offer, and the size the rates.
        wanted = [
            ("format", cv2.CAP_PROP_FOURCC, code),
            ("width", cv2.CAP_PROP_FRAME_WIDTH, chosen.width),
            ("height", cv2.CAP_PROP_FRAME_HEIGHT, chosen.height),
            ("fps", cv2.CAP_PROP_FPS, chosen.fps and round(chosen.fps)),  # OpenCV would round down
        ]
        for _, key, value in wanted:
            if value:
                self._capture.set(key, value)
        # One buffer halves the rate, and each beyond two can hold a stale frame.
        self._capture.set(cv2.CAP_PROP_BUFFERSIZE, 2)
        if mode:
            log.info("%s: asking for %s", self._name, mode)
        for name, key, _ in wanted:
            if not (given := getattr(settings, name)):
                continue
            got = self._capture.get(key)
            if name == "format":
                shown = (int(got) % 2**32).to_bytes(4, "little").decode("latin-1").strip()
                same = shown == given
            else:
                shown, same = f"{got:g}", abs(got - given) <= 0.5
            if not same:
                log.warning("%s does not offer camera.%s as set; using %s", self._name, name, shown)

    def skip(self) -> None:
        if not self._grab():
            raise EdgetrackError(f"the camera {self._name} gives no frames; is it plugged in?")
        self._wait_s, self.time_s = 0.0, time.monotonic()

    def read(self) -> Image:
        for _ in range(DAMAGED_FRAMES + 1):
            self.skip()
            with stderr_muted(), suppress(cv2.error):
                ok, picture = self._capture.retrieve()
                if ok and picture is not None and picture.size:
                    if self._is_bt709:
                        picture = cv2.transform(picture, _AS_BT709)
                    turned = picture if self._turn is None else cv2.rotate(picture, self._turn)
                    self.time_s = time.monotonic()
                    return as_bgr(turned, self._name)
        raise EdgetrackError(
            f"the frames of {self._name} cannot be decoded; set camera.format to MJPG or YUYV"
        )

    def _grab(self) -> bool:
        deadline_s = time.monotonic() + self._wait_s
        for _ in range(FAILED_GRABS):
            with suppress(cv2.error):
                if self._capture.grab():
                    return True
            if time.monotonic() >= deadline_s:
                break
        return False

    def close(self) -> None:
        self._capture.release()
