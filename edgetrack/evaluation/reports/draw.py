"""Draws a tracker's word on a picture, and writes such pictures as a video."""

import os
import shutil
import tempfile
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.drivers.video.file import probe
from edgetrack.drivers.video.opencv import silence_logs

Colour = tuple[int, int, int]
COLOURS: dict[State, Colour] = {
    State.TRACKING: (60, 220, 60),
    State.OCCLUDED: (0, 190, 255),
    State.LOST: (60, 60, 255),
    State.IDLE: (200, 200, 200),
}
_CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".mkv": "mp4v", ".avi": "MJPG"}


def draw_box(image: Image, box: Box, colour: Colour, label: str = "") -> None:
    height, width = image.shape[:2]
    scale = max(0.4, min(width, height) / 900)
    stroke = max(1, round(2 * scale))
    corners = np.nan_to_num([box.x, box.y, box.x + box.w, box.y + box.h]).clip(-1e5, 1e5)
    left, top, right, bottom = (round(value) for value in corners.tolist())
    cv2.rectangle(image, (left, top), (right, bottom), colour, stroke + 1)
    if label:
        font = cv2.FONT_HERSHEY_SIMPLEX
        (wide, tall), below = cv2.getTextSize(label, font, scale, stroke)
        x, y = max(0, min(left, width - wide)), min(max(top, tall + below + 2), height) - below
        cv2.rectangle(image, (x, y - tall - 2), (x + wide, y + below), colour, cv2.FILLED)
        cv2.putText(image, label, (x, y), font, scale, (0, 0, 0), stroke, cv2.LINE_AA)


def draw_mask(image: Image, box: Box, mask: NDArray[np.bool_], colour: Colour) -> None:
    """Tint the pixels of a mask of any resolution that covers `box`."""
    if not mask.size or not box.area > 0:
        return
    rows = np.floor((np.arange(image.shape[0]) + 0.5 - box.y) / box.h * mask.shape[0]).astype(int)
    columns = np.floor((np.arange(image.shape[1]) + 0.5 - box.x) / box.w * mask.shape[1]).astype(
        int
    )
    ys = np.flatnonzero((rows >= 0) & (rows < mask.shape[0]))
    xs = np.flatnonzero((columns >= 0) & (columns < mask.shape[1]))
    covered = image[np.ix_(ys, xs)]
    inside = mask[np.ix_(rows[ys], columns[xs])].astype(bool)
    covered[inside] = covered[inside] // 2 + np.array(colour, np.uint8) // 2
    image[np.ix_(ys, xs)] = covered


def check_video_name(path: Path) -> None:
    if path.suffix.lower() not in _CODECS:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(_CODECS)}")


class VideoWriter:
    """The file appears, or replaces an older one, only when `close` finds that it plays."""

    def __init__(self, path: Path, fps: float, width: int, height: int) -> None:
        check_video_name(path)
        silence_logs()
        self._path, self._frames = path, 0
        self._padding = ((0, height % 2), (0, width % 2), (0, 0))  # the encoder needs even sides
        try:
            self._folder = tempfile.TemporaryDirectory(prefix=".render-", dir=path.parent)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        self._draft = Path(self._folder.name, f"video{path.suffix.lower()}")
        # Through the folder's descriptor, as OpenCV takes only UTF-8 names.
        self._descriptor = os.open(self._folder.name, os.O_RDONLY)
        self._writer = cv2.VideoWriter(
            f"/dev/fd/{self._descriptor}/{self._draft.name}",
            cv2.CAP_FFMPEG,
            cv2.VideoWriter.fourcc(*_CODECS[self._draft.suffix]),
            round(fps, 2) if fps < 600 else round(fps),  # MPEG-4's clock has 16 bits
            (width + width % 2, height + height % 2),
        )

    def write(self, image: Image) -> None:
        self._writer.write(np.pad(image, self._padding, "edge"))
        self._frames += 1

    def close(self) -> None:
        self._writer.release()
        os.close(self._descriptor)
        with self._folder:
            if not self._frames:
                return
            try:
                probe(self._draft)  # OpenCV's writer reports no errors
                self._draft.replace(self._path)
            except OSError as error:
                raise EdgetrackError(f"cannot write {self._path}: {error.strerror}") from None
            except InputError:
                free_mb = shutil.disk_usage(self._folder.name).free / 1e6
                raise EdgetrackError(
                    f"cannot write {self._path}: the encoder left no readable video, and gives no "
                    f"reason; the disk has {free_mb:.0f} MB free"
                ) from None
