"""The last ten seconds as small pictures, so that a late selection can catch up."""

import math

import cv2
import numpy as np

from edgetrack.core.frame import Frame, Image
from edgetrack.pipeline.ipc.ring import Ring, create_ring

SPAN_S = 10.0
INTERVAL_S = 0.155
"""Shorter follows a crowd better when catching up, and takes more memory."""
_MAX_PIXELS = 640 * 360


def create_history() -> int:
    return create_ring(math.ceil(SPAN_S / INTERVAL_S) + 4, _MAX_PIXELS * 3 // 2)


def resized(image: Image, size: tuple[int, int]) -> Image:
    if (image.shape[1], image.shape[0]) == size:
        return image
    return np.asarray(cv2.resize(image, size), np.uint8)


class FrameHistory:
    def __init__(self, descriptor: int) -> None:
        self._ring = Ring(descriptor)
        self._added_s = -math.inf

    def is_due(self, frame: Frame) -> bool:
        return frame.time_s - self._added_s >= INTERVAL_S

    def add(self, frame: Frame) -> None:
        scale = min(1.0, math.sqrt(_MAX_PIXELS / (frame.width * frame.height)))
        width, height = (max(2, int(side * scale) & ~1) for side in (frame.width, frame.height))
        # 4:2:0 takes half the memory of BGR.
        packed = cv2.cvtColor(resized(frame.image, (width, height)), cv2.COLOR_BGR2YUV_I420)
        small = Frame(np.asarray(packed, np.uint8)[:, :, None], frame.time_s, frame.number)
        self._ring.write(small, keep_old=True)
        self._added_s = frame.time_s

    def numbers(self) -> list[int]:
        """Oldest first."""
        return [header.number for header in self._ring.headers()]

    def get(self, number: int, size: tuple[int, int] | None = None) -> Frame | None:
        with self._ring.read(number.__eq__) as held:
            if held is None:
                return None
            packed = held[0]
            image = np.asarray(cv2.cvtColor(packed.image, cv2.COLOR_YUV2BGR_I420), np.uint8)
        return Frame(resized(image, size) if size else image, packed.time_s, number)
