"""JPEGs of the live video for viewers, and the picture that a selection refers to."""

import asyncio
import contextlib
import math
import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import cv2
import numpy as np

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.frame import Frame
from edgetrack.pipeline.ipc.history import SPAN_S, FrameHistory, resized
from edgetrack.pipeline.ipc.messages import Still
from edgetrack.pipeline.ipc.ring import Ring

T = TypeVar("T")
VIEWING_QUALITY = 80
LEARNING_QUALITY = 95
SQUEEZED_QUALITIES = (60, 40)
"""Tried before a picture that is too large loses pixels. Below these, blocks show."""
LIVE_S = 2.0
"""An older newest frame means that there is no video."""
_MAX_SERVED_BYTES = 16 << 20


def encode_still(frame: Frame, quality: int, max_width: int | None = None) -> Still:
    image = frame.image
    if max_width and frame.width > max_width:
        image = resized(image, (max_width, max(1, round(frame.height * max_width / frame.width))))
    _, jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])
    return Still(frame.number, frame.time_s, (image.shape[1], image.shape[0]), jpeg.tobytes())


def decode_still(still: Still) -> Frame:
    image = cv2.imdecode(np.frombuffer(still.jpeg, np.uint8), cv2.IMREAD_COLOR)
    return Frame(np.asarray(image, np.uint8), still.time_s, still.number)


def squeezed(still: Still, max_bytes: int) -> Still:
    frame = decode_still(still)
    for quality in SQUEEZED_QUALITIES:
        if len(still.jpeg) > max_bytes:
            still = encode_still(frame, quality)
    while len(still.jpeg) > max_bytes and still.size[0] > 16:
        width = int(still.size[0] * 0.95 * (max_bytes / len(still.jpeg)) ** 0.5)
        still = encode_still(frame, SQUEEZED_QUALITIES[-1], max(16, width))
    return still


def _give_way() -> None:
    """Keeps the calling thread's encoding from taking the core away from the tracker."""
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        os.nice(10)


class Pictures:
    """All the work is done on one thread, away from the event loop."""

    def __init__(self, ring: int, history: int) -> None:
        self.viewed_s = -math.inf
        self._ring = Ring(ring)
        self._history = FrameHistory(history)
        self._thread = ThreadPoolExecutor(1, "pictures", initializer=_give_way)
        self._served: deque[tuple[int | None, Still]] = deque()

    def last_size(self) -> tuple[int, int] | None:
        """Of the newest frame, however old."""
        headers = self._ring.headers()
        return (headers[-1].width, headers[-1].height) if headers else None

    def size(self) -> tuple[int, int] | None:
        """Of the newest frame; None when there is no live video."""
        headers = self._ring.headers()
        if not headers or time.monotonic() - headers[-1].time_s > LIVE_S:
            return None
        return headers[-1].width, headers[-1].height

    async def live_size(self) -> tuple[int, int]:
        """Waits a moment, for a command that comes in just ahead of the first frame."""
        end_s = time.monotonic() + LIVE_S
        while (size := self.size()) is None:
            if time.monotonic() > end_s or self._ring.newest_number():
                raise EdgetrackError("there is no video from the camera")
            await asyncio.sleep(0.02)
        return size

    async def for_viewer(self, max_width: int | None) -> Still | None:
        self.viewed_s = time.monotonic()
        return await self._aside(lambda: self._serve(max_width))

    async def within(self, still: Still, max_bytes: int) -> Still:
        if len(still.jpeg) <= max_bytes:
            return still
        return await self._aside(lambda: squeezed(still, max_bytes))

    async def for_selection(self, number: int | None) -> Still:
        await self.live_size()
        return await self._aside(lambda: self._find(number))

    async def from_history(self, number: int) -> Frame | None:
        return await self._aside(lambda: self._history.get(number))

    async def jpeg_from_history(self, number: int, quality: int) -> bytes | None:
        def encode() -> bytes | None:
            frame = self._history.get(number)
            return encode_still(frame, quality).jpeg if frame else None

        return await self._aside(encode)

    async def _aside(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _serve(self, max_width: int | None) -> Still | None:
        with self._ring.read(bool) as held:
            if held is None or time.monotonic() - held[0].time_s > LIVE_S:
                return None
            frame = held[0]
            for width, still in self._served:
                if (width, still.number) == (max_width, frame.number):
                    return still
            still = encode_still(frame, VIEWING_QUALITY, max_width)
        self._served.append((max_width, still))
        while (
            still.time_s - self._served[0][1].time_s > SPAN_S
            or sum(len(each.jpeg) for _, each in self._served) > _MAX_SERVED_BYTES
        ) and len(self._served) > 1:
            self._served.popleft()
        return still

    def _find(self, number: int | None) -> Still:
        newest = self._ring.newest_number()
        if number is not None and number > newest:
            raise InputError(f"there is no frame {number} yet; the newest is {newest}")
        with self._ring.read(bool if number is None else number.__eq__) as held:
            if held is not None and time.monotonic() - held[0].time_s <= SPAN_S:
                return encode_still(held[0], LEARNING_QUALITY)
        if number is None:
            raise EdgetrackError("there is no video from the camera")
        still = self._recall(number)
        # The extra second is for the command's journey.
        if still is None or time.monotonic() - still.time_s > SPAN_S + 1:
            raise InputError(
                f"frame {number} is more than {SPAN_S:g} s old; select in a newer picture"
            )
        return still

    def _recall(self, number: int) -> Still | None:
        served = [still for _, still in self._served if still.number == number]
        if served:
            return max(served, key=lambda still: len(still.jpeg))
        kept = self._history.numbers()
        if not kept or number < kept[0] - 1:
            return None
        frame = self._history.get(min(kept, key=lambda each: abs(each - number)))
        return encode_still(frame, LEARNING_QUALITY) if frame else None
