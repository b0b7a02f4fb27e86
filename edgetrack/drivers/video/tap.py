"""A live source's own sound, put on the clock of its pictures."""

from collections import deque
from contextlib import suppress
from typing import Any

import av

from edgetrack.drivers.video.base import Heard, Listener

AHEAD_S = 0.1
"""Sound goes out this far ahead of its picture, so that the encoder's delay holds no picture up."""
UNRELATED_S = 3.0
"""Sound whose stamps are further from the picture's has a clock of its own, and plays as it comes.
Less would wrong a source that sends its sound in long pieces."""
_WAITING = 500
_PIECE = 4096  # samples; so that each fits a datagram


class SoundTap:
    """Without a listener or a sound track it does nothing."""

    def __init__(self, container: av.container.InputContainer, listener: Listener | None) -> None:
        tracks = [each for each in container.streams.audio if listener and each.codec_context]
        default = av.stream.Disposition.default
        self._stream = max(tracks, key=lambda each: bool(each.disposition & default), default=None)
        self._listener = listener
        self._waiting: deque[Heard] = deque(maxlen=_WAITING)
        self._resamplers: dict[object, av.AudioResampler] = {}
        self._end_s = self._shift_s = 0.0

    def take(self, packet: "av.Packet[Any]") -> None:
        """Any packet of the container, from any one thread."""
        if packet.stream is self._stream:
            with suppress(av.FFmpegError):
                for frame in packet.decode():
                    self._keep(frame)

    def pass_on(self, stamp_s: float, time_s: float) -> None:
        """The picture with this stamp was given this time."""
        while self._listener and self._waiting:
            ahead_s = self._waiting[0].time_s - stamp_s
            if abs(ahead_s) < UNRELATED_S:
                self._shift_s = 0.0
            elif abs(ahead_s + self._shift_s) > UNRELATED_S / 6:
                self._shift_s = -ahead_s
            if (ahead_s := ahead_s + self._shift_s) > AHEAD_S:
                return
            self._listener(self._waiting.popleft()._replace(time_s=time_s + ahead_s))

    def _keep(self, frame: av.AudioFrame) -> None:
        if (shape := (frame.format.name, frame.layout.name, frame.rate)) not in self._resamplers:
            self._resamplers = {shape: av.AudioResampler("s16", "stereo", threads=1)}
        if frame.time is not None:
            self._end_s = frame.time
        for stereo in self._resamplers[shape].resample(frame):
            samples = stereo.to_ndarray().reshape(-1, 2)
            for first in range(0, len(samples), _PIECE):
                piece = samples[first : first + _PIECE]
                self._waiting.append(Heard(self._end_s, frame.rate, 2, piece.tobytes()))
                self._end_s += len(piece) / frame.rate
