"""OpenCV's capture and decoders, kept quiet: their messages repeat addresses with passwords."""

import math
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.drivers.video.base import check_size

DAMAGED_PACKETS = 1000
"""So many in a row are passed over. At the true end each try takes only microseconds."""
_OPTIONS = "OPENCV_FFMPEG_CAPTURE_OPTIONS"


def silence_logs() -> None:
    os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"  # AV_LOG_QUIET; read at every open
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)


@contextmanager
def stderr_muted() -> Iterator[None]:
    """For libjpeg, which has no log level and complains of every frame of some cameras."""
    saved, null = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(null, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(null)


def open_ffmpeg(
    address: str, properties: Mapping[int, int], options: Mapping[str, object] | None = None
) -> cv2.VideoCapture:
    """`options` are FFmpeg's own, which OpenCV takes only from the environment."""
    silence_logs()
    before = os.environ.get(_OPTIONS)
    if options:
        ours = [f"{key};{value}" for key, value in options.items()]
        os.environ[_OPTIONS] = "|".join([*ours, before] if before else ours)
    try:
        flat = [number for pair in properties.items() for number in pair]
        capture = cv2.VideoCapture(address, cv2.CAP_FFMPEG, flat)
    finally:
        if before is not None:
            os.environ[_OPTIONS] = before
        elif options:
            del os.environ[_OPTIONS]
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # the default differs between releases
    return capture


def as_bgr(picture: cv2.typing.MatLike, name: str) -> Image:
    check_size(picture.shape[1], picture.shape[0], name)
    if picture.ndim == 2 or picture.shape[2] == 1:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    return np.ascontiguousarray(picture, np.uint8)


def grab(capture: cv2.VideoCapture, timeout_s: float = math.inf) -> bool:
    """Decode the next frame. OpenCV reports a damaged packet just as it does the end, so go on."""
    deadline_s = time.monotonic() + timeout_s
    for _ in range(DAMAGED_PACKETS):
        with suppress(cv2.error):
            if capture.grab():
                return True
        if time.monotonic() >= deadline_s:
            break
    return False


def grabbed_image(capture: cv2.VideoCapture, name: str) -> Image | None:
    try:
        ok, picture = capture.retrieve()
    except cv2.error:
        return None
    return as_bgr(picture, name) if ok and picture is not None and picture.size else None


def next_image(capture: cv2.VideoCapture, name: str, timeout_s: float = math.inf) -> Image | None:
    return grabbed_image(capture, name) if grab(capture, timeout_s) else None
