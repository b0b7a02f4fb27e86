"""OpenCV's picture decoders and V4L2 capture, kept quiet."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.drivers.video.base import check_size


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


def as_bgr(picture: cv2.typing.MatLike, name: str) -> Image:
    check_size(picture.shape[1], picture.shape[0], name)
    if picture.ndim == 2 or picture.shape[2] == 1:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    return np.ascontiguousarray(picture, np.uint8)
