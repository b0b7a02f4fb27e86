"""Pelco-D frames: meanings in and bytes out, and back. No I/O."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

SYNC = 0xFF
FRAME = 7
_GENERAL = 4
_SET = {"pan": 0x4B, "tilt": 0x4D, "zoom": 0x4F}
_QUERY = {"pan": 0x51, "tilt": 0x53, "zoom": 0x55}
_ANSWER = {0x59: "pan", 0x5B: "tilt", 0x5D: "zoom"}


def _frame(address: int, command: int, first: int, second: int, *, switches: int = 0) -> bytes:
    body = bytes((address, switches, command, first, second))
    return bytes((SYNC, *body, sum(body) % 256))


def _bit(step: int, positive: int, negative: int) -> int:
    return 0 if step == 0 else positive if step > 0 else negative


def drive(address: int, pan: int, tilt: int, zoom: int) -> bytes:
    """Signed steps, positive right, up and in. Zoom's speed is a command of its own."""
    command = _bit(pan, 0x02, 0x04) | _bit(tilt, 0x08, 0x10) | _bit(zoom, 0x20, 0x40)
    return _frame(address, command, abs(pan), abs(tilt))


def power(address: int, *, on: bool) -> bytes:
    return _frame(address, 0, 0, 0, switches=0x88 if on else 0x08)


def zoom_speed(address: int, speed: int) -> bytes:
    return _frame(address, 0x25, 0, speed)


def preset(address: int, verb: Literal["clear", "save", "recall"], number: int) -> bytes:
    return _frame(address, {"save": 3, "clear": 5, "recall": 7}[verb], 0, number)


def set_position(address: int, axis: str, value: int) -> bytes:
    return _frame(address, _SET[axis], *divmod(value, 256))


def query(address: int, axis: str) -> bytes:
    return _frame(address, _QUERY[axis], 0, 0)


def to_value(axis: str, degrees: float) -> int:
    """Hundredths of a degree, clockwise for pan and downwards for tilt."""
    return round(degrees * (-100 if axis == "tilt" else 100)) % 36000


def to_degrees(axis: str, value: int) -> float:
    """From -180 to 180, positive right and up."""
    return (((-value if axis == "tilt" else value) + 18000) % 36000 - 18000) / 100


@dataclass(frozen=True, slots=True)
class PelcoReply:
    kind: str
    """general, pan, tilt, zoom or noise."""
    value: int = 0


class PelcoSplitter:
    """Finds one camera's replies in a byte stream, among echoes, other cameras and noise."""

    def __init__(self, address: int) -> None:
        self._address = address
        self._rest = b""
        self._sent: deque[bytes] = deque(maxlen=4)
        self._general_due = False

    def sent(self, frame: bytes) -> None:
        """A reply's length is known only from what was sent."""
        self._sent.append(frame)
        self._general_due = frame[3] not in _QUERY.values()

    def feed(self, data: bytes) -> list[PelcoReply]:
        self._rest += data
        replies: list[PelcoReply] = []
        while self._rest:
            length, reply = self._cut(self._rest[:FRAME])
            if length == 0:
                break
            self._rest = self._rest[length:]
            if reply is not None:
                replies.append(reply)
        return replies

    def _cut(self, start: bytes) -> tuple[int, PelcoReply | None]:
        """How many bytes to take (none: wait for more), and what they mean."""
        if start[0] != SYNC:
            return 1, PelcoReply("noise")
        if len(start) < _GENERAL:
            return 0, None
        if any(frame.startswith(start) for frame in self._sent):
            return (FRAME if len(start) == FRAME else 0), None
        ours = start[1] == self._address
        whole = len(start) == FRAME and sum(start[1:6]) % 256 == start[6]
        if whole and ours and start[2] == 0 and start[3] in _ANSWER:
            axis, value = _ANSWER[start[3]], start[4] << 8 | start[5]
            return FRAME, PelcoReply(
                axis, value
            ) if axis == "zoom" or value <= 36000 else PelcoReply("noise")
        if ours and self._general_due:
            # Makers disagree on this sum, so it only tells the reply from a late position's start.
            usual_sum = (self._sent[-1][6] + start[2]) % 256
            if start[3] not in _ANSWER or start[3] == usual_sum:
                self._general_due = False
                return _GENERAL, PelcoReply("general", start[2])
        if len(start) < FRAME:
            return 0, None
        if whole:
            return FRAME, None
        if not ours and start[_GENERAL] == SYNC:  # a neighbour's acknowledgement
            return _GENERAL, None
        return 1, PelcoReply("noise")
