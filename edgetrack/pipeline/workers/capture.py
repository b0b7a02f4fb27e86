"""Reads the camera into the ring. It has a process to itself because a read can hang for good."""

import gc
import itertools
import os
import time

import numpy as np

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Frame, Image
from edgetrack.drivers.video.network import hangs
from edgetrack.drivers.video.source import EndOfVideo, VideoSource, longest_opening_s, open_source
from edgetrack.pipeline.ipc.messages import Pace, Play, Ready, Start, VideoStatus
from edgetrack.pipeline.ipc.ring import Ring
from edgetrack.pipeline.ipc.sound import sound_listener
from edgetrack.pipeline.memory import shed_start_up_memory
from edgetrack.pipeline.workers.link import BEAT_S, SupervisorLink

RETRY_S = (0.2, 0.5, 1.0, 2.0)
FROZEN_S = 3.0
"""Shorter flags a frozen source sooner, but also a still scene between a stream's key frames."""
REOPEN_FROZEN_S = 30.0
GIVE_UP_S = 0.5
"""What a read may take beyond camera.timeout_s to report its own failure."""
WARM_AFTER_FRAMES = 3
"""By then the decoder is set up, and most of FFmpeg will never run again."""
COLLECT_EVERY_S = 2.0
"""A filter graph of a closed source holds its pictures until a full collection, which Python would
put off for hundreds of them. One is quick, as all that was loaded at the start is frozen."""
SMOOTHING = 0.05
"""The weight of one frame in the mean interval. More follows a new rate sooner, and bursts too."""


def _identical(image: Image, other: Image) -> bool:
    # Nearly every pair differs in a few rows already.
    return np.array_equal(image[32::64], other[32::64]) and np.array_equal(image, other)


class _Capture:
    def __init__(self, link: SupervisorLink, start: Start) -> None:
        self._link = link
        self._camera = start.settings.camera
        self._listener = sound_listener(start)
        self._ring = Ring(start.descriptors["ring"])
        self._bell = start.descriptors["bell"]
        self._number = self._ring.newest_number()
        self._status: VideoStatus | None = None
        self._failures = 0
        self._changed_s = self._collected_s = time.monotonic()
        self._pace = Pace()
        self._interval_s = 0.1
        self._frames = itertools.count()

    def run(self) -> None:
        playing = self._camera.kind != "file"
        while not playing:
            self._link.beat()
            playing = Play() in self._listen(BEAT_S)
        while True:
            self._link.beat(longest_opening_s(self._camera))
            source, ended = None, False
            try:
                source = open_source(self._camera, self._listener, self._ring.canvas)
                self._stream(source)
            except EndOfVideo:
                self._report(VideoStatus("the video file has ended; camera.loop plays it again"))
                ended = True
            except EdgetrackError as error:
                self._report(VideoStatus(str(error)))
            if source is not None:  # after the report, as it may have to wait for a time-out
                self._link.beat(self._camera.timeout_s + GIVE_UP_S)
                self._listen(0)
                source.close()
            if ended:
                self._rest(float("inf"))
            self._rest(RETRY_S[min(self._failures, len(RETRY_S) - 1)])
            self._failures += 1

    def _stream(self, source: VideoSource) -> None:
        opened_s = time.monotonic()
        self._link.beat(longest_opening_s(self._camera))
        left_out = 0
        while True:
            if next(self._frames) == WARM_AFTER_FRAMES:
                shed_start_up_memory()
            before_s = source.time_s
            if before_s and (left_out + 2) * self._interval_s < self._pace.frame_gap_s:
                source.skip()
                left_out += 1
            else:
                self._publish(source.read(), source.time_s, left_out)
                left_out = 0
            if before_s:
                self._interval_s += SMOOTHING * (source.time_s - before_s - self._interval_s)
            now_s = time.monotonic()
            self._failures = 0
            if now_s - self._collected_s > COLLECT_EVERY_S:
                self._collected_s = now_s
                gc.collect()
            if now_s - self._changed_s < FROZEN_S:
                self._report(VideoStatus(None))
            else:
                problem = "the picture is frozen: every frame is the same; check camera and cable"
                self._report(VideoStatus(problem))
            if now_s - max(opened_s, self._changed_s) > REOPEN_FROZEN_S:
                return
            self._listen(0)
            if not left_out:  # each beat wakes the supervisor
                self._link.beat(self._pace.frame_gap_s + self._camera.timeout_s + GIVE_UP_S)

    def _listen(self, timeout_s: float) -> list[object]:
        messages = self._link.wait(timeout_s)
        for message in messages:
            if isinstance(message, Pace):
                self._pace = message
        return messages

    def _publish(self, image: Image, time_s: float, left_out: int) -> None:
        """The image is not kept, so the decoder can reuse its memory."""
        with self._ring.read(self._number.__eq__) as before:
            repeat = before is not None and _identical(image, before[0].image)
        self._number += 1 + left_out
        self._ring.write(Frame(image, time_s, self._number), repeat=repeat, left_out=left_out)
        os.eventfd_write(self._bell, 1)
        if not repeat:
            self._changed_s = time.monotonic()

    def _report(self, status: VideoStatus) -> None:
        if status != self._status:
            self._status = status
            self._link.send(status)

    def _rest(self, duration_s: float) -> None:
        end_s = time.monotonic() + duration_s
        while (left_s := end_s - time.monotonic()) > 0:
            self._link.beat()
            self._listen(min(left_s, BEAT_S))


def run(link: SupervisorLink, start: Start) -> None:
    hangs.share(start.descriptors["decoder"])
    link.send(Ready())
    _Capture(link, start).run()
