"""Puts the packets of a sound or subtitle track on the time line of the pictures."""

from typing import Any

import av

from edgetrack.drivers.video.timeline import BROADCAST_STEP_S, Part

FALL_S = 0.1
"""Stamps that fall back by more may be those of the next recording that was joined on."""
APART_S = 5.0
"""A recording's sound may begin this long before its picture, or end so long after it."""


class TrackClock:
    """Each of the recordings that were joined keeps its own sound in step. The last picture is at
    `last_s`."""

    def __init__(self, parts: list[Part], last_s: float) -> None:
        self._parts, self._index = parts, 0
        self._ends_s = [*(each.start_s for each in parts[1:]), last_s]
        self._offset_s = parts[0].offset_s
        self._time_s: float | None = None
        self._end_s = parts[0].start_s

    def time_of(self, packet: "av.Packet[Any]") -> float:
        tick, time_s = packet.time_base or 0, self._end_s
        if packet.pts is not None:
            stamp_s = float(packet.pts * tick)
            if self._time_s is None:
                self._leap(stamp_s, range(len(self._parts)))
            elif not -FALL_S < stamp_s + self._offset_s - self._time_s < BROADCAST_STEP_S:
                later = range(self._index + 1, len(self._parts))
                fell = stamp_s + self._offset_s < self._time_s
                self._leap(stamp_s, [*later, self._index] if fell else [self._index, *later])
            time_s = stamp_s + self._offset_s
        self._time_s, self._end_s = time_s, time_s + float((packet.duration or 0) * tick)
        return time_s

    def _leap(self, stamp_s: float, candidates: range | list[int]) -> None:
        """To the first of these parts that has pictures for the stamp. If none has, the track has
        a clock of its own, and just plays on."""
        for index in candidates:
            start_s, offset_s = self._parts[index]
            if start_s - APART_S < stamp_s + offset_s < self._ends_s[index] + APART_S:
                self._index, self._offset_s = index, offset_s
                return
        self._offset_s = self._end_s - stamp_s
