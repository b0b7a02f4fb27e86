"""The sound track of a live stream. It never waits for sound: what is missing becomes silence."""

import math
from collections import deque
from collections.abc import Iterable

import av
import numpy as np

from edgetrack.drivers.output.aac import Aac
from edgetrack.drivers.video.base import Heard

RATE_HZ, BITS_PER_S = 48_000, 128_000
AHEAD_S = 0.1
"""The encoder is fed this far ahead of the picture, which makes up for its delay."""
PATIENCE_S = 1.5
"""With no sound for this long, silence takes its place. Less would cut into a source that sends a
second of sound at a time; more leaves the receiver without any for longer."""
LONGEST_FILL_S = 5.0
"""A longer break in the picture is a break in the sound too, and is not sent late as silence."""
_PRIMING_S = 1024 / RATE_HZ  # the encoder's first packet comes this long before its first sample


class LiveSound:
    """Times are those of the stream, whose first picture is at 0."""

    def __init__(self, container: av.container.OutputContainer, delay_s: float) -> None:
        self._track = Aac(container, RATE_HZ, "stereo", BITS_PER_S, _PRIMING_S)
        self._delay_s = delay_s
        self._waiting: deque[Heard] = deque()
        self._heard_s = -math.inf

    def write(self, heard: Iterable[Heard], picture_s: float) -> None:
        """Writes all that is due with this picture."""
        track, due_s = self._track, picture_s + AHEAD_S
        if picture_s - track.end_s > LONGEST_FILL_S:
            track.skip(picture_s)
        self._waiting.extend(heard)
        while self._waiting and self._waiting[0].time_s + self._delay_s <= due_s:
            time_s, rate_hz, channels, samples = self._waiting.popleft()
            layout = "mono" if channels == 1 else "stereo"
            frame = av.AudioFrame.from_ndarray(
                np.frombuffer(samples, np.int16)[None], "s16", layout
            )
            frame.rate, self._heard_s = rate_hz, picture_s
            track.write(frame, time_s + self._delay_s)
        if picture_s - self._heard_s > PATIENCE_S:
            track.fill(max(due_s + min(self._delay_s, 0.0), AHEAD_S))
