"""Rising times for a recording's frames, however it was recorded or joined."""

from typing import NamedTuple

import av

LONGEST_STEP_S = 3600.0
BROADCAST_STEP_S = 10.0
"""Time stamps that leap by more belong to a recording that was joined on. The second is for
formats such as MPEG-TS, which are made to be joined, and is FFmpeg's own figure."""
JOIN_S, JOIN_FRAMES = 1.0, 2.5
"""So do stamps that fall back by so long, or at a key frame by so many frames."""
_LEAST_STEP_S = 0.001


class Part(NamedTuple):
    """One of the recordings that were joined."""

    start_s: float
    offset_s: float
    """Added to a time stamp of any of its tracks, this gives the time from the first frame."""


class Timeline:
    def __init__(self, stream: av.VideoStream, interval_s: float) -> None:
        form = stream.container.format
        self._tick_s, self._interval_s = float(stream.time_base or 0), interval_s
        # AVI stores no presentation times, and FFmpeg's guesses at them are out of order.
        self._by_dts = form.name == "avi"
        self._first_s = float(stream.start_time or 0) * self._tick_s
        joinable = av.format.Flags.ts_discont in av.format.Flags(form.flags)
        self.longest_step_s = BROADCAST_STEP_S if joinable else LONGEST_STEP_S
        self.parts: list[Part] = []
        self._time_s = -interval_s
        self._offset_s: float | None = None

    def time_of(self, frame: av.VideoFrame) -> float:
        stamp = frame.dts if self._by_dts or frame.pts is None else frame.pts
        next_s = self._time_s + self._interval_s
        if stamp is None:  # as in a raw stream
            self.parts = self.parts or [Part(0.0, -self._first_s)]
            self._time_s = next_s
            return next_s
        stamp_s = stamp * self._tick_s
        fall_s = min(JOIN_S, JOIN_FRAMES * self._interval_s) if frame.key_frame else JOIN_S
        if (
            self._offset_s is None
            or not -fall_s < stamp_s + self._offset_s - self._time_s < self.longest_step_s
        ):
            self._offset_s = next_s - stamp_s
            guessed = self._by_dts and not self.parts
            self.parts.append(Part(next_s, -self._first_s if guessed else self._offset_s))
        # A stamp that is repeated moves no later frame, or the sound would be out of step.
        self._time_s = max(stamp_s + self._offset_s, self._time_s + _LEAST_STEP_S)
        return self._time_s
