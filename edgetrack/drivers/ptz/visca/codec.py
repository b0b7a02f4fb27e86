"""VISCA frames: meanings in and bytes out, and back. No I/O."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

END = 0xFF
MAX_FRAME = 16
ADDRESS_SET = b"\x88\x30\x01\xff"
IF_CLEAR = b"\x88\x01\x00\x01\xff"
_INQUIRIES = {
    "position": (6, 0x12),
    "zoom": (4, 0x47),
    "power": (4, 0),
    "version": (0, 2),
    "flip": (4, 0x66),
    "tracking": (0x7E, 4, 0x3A),
}
_STOP_TRACKING: dict[str, tuple[tuple[int, ...], ...]] = {
    "sony": ((1, 0x7E, 4, 0x3A, 0),),
    "ptzoptics": ((0x0A, 0x11, 0x54, 3),),
    "aver": ((1, 4, 0x7D, 3), (1, 4, 0x7D, 3, 0)),  # firmware differs
    "preset 81": ((1, 4, 0x3F, 2, 81),),
}
_SWITCHES = {"power": (2, 3), "flip": (2, 3), "tracking": (1, 0)}
"""The codes for on and off."""
_SONY = (b"\x00\x01", b"\x00\x20")
OPTICAL_END = 0x4000
_DIGITAL_END = 0x7AC0


class ViscaError(IntEnum):
    LENGTH = 0x01
    SYNTAX = 0x02
    BUFFER_FULL = 0x03
    CANCELLED = 0x04
    NO_SOCKET = 0x05
    NOT_NOW = 0x41


def _frame(address: int, *body: int) -> bytes:
    if not 1 <= address <= 7 or END in body:
        raise ValueError("not expressible in VISCA")
    return bytes((0x80 | address, *body, END))


def _nibbles(value: int, count: int) -> list[int]:
    return [(value >> shift) & 0xF for shift in range(4 * count - 4, -1, -4)]


def _signed(value: int, count: int) -> list[int]:
    """Saturates: wrapping round would send the camera the other way."""
    half = 1 << (4 * count - 1)
    return _nibbles(min(max(value, -half), half - 1), count)


def drive(address: int, pan: int, tilt: int) -> bytes:
    """Signed steps, positive right and up. A still axis gets speed 1: some cameras refuse 0."""
    pan_way = 3 if pan == 0 else 2 if pan > 0 else 1
    tilt_way = 3 if tilt == 0 else 1 if tilt > 0 else 2
    return _frame(address, 1, 6, 1, abs(pan) or 1, abs(tilt) or 1, pan_way, tilt_way)


def zoom(address: int, step: int) -> bytes:
    """Steps 1 to 8 are VISCA's speeds 0 to 7; positive is in."""
    code = 0 if step == 0 else (0x20 if step > 0 else 0x30) | (abs(step) - 1)
    return _frame(address, 1, 4, 7, code)


def zoom_to(address: int, position: int) -> bytes:
    return _frame(address, 1, 4, 0x47, *_nibbles(position, 4))


def move(
    address: int,
    counts: tuple[int, int],
    speeds: tuple[int, int],
    *,
    relative: bool = False,
    pan_nibbles: int = 4,
    tilt_nibbles: int = 4,
) -> bytes:
    position = _signed(counts[0], pan_nibbles) + _signed(counts[1], tilt_nibbles)
    return _frame(address, 1, 6, 3 if relative else 2, *speeds, *position)


def home(address: int) -> bytes:
    return _frame(address, 1, 6, 4)


def preset(address: int, verb: Literal["clear", "save", "recall"], number: int) -> bytes:
    return _frame(address, 1, 4, 0x3F, ("clear", "save", "recall").index(verb), number)


def cancel(address: int, socket: int) -> bytes:
    return _frame(address, 0x20 | socket)


def inquire(address: int, about: str) -> bytes:
    return _frame(address, 9, *_INQUIRIES[about])


def clear_interface(address: int) -> bytes:
    """IF_Clear for one camera of a chain."""
    return _frame(address, 1, 0, 1)


def power(address: int, *, on: bool) -> bytes:
    return _frame(address, 1, 4, 0, 2 if on else 3)


def stop_tracking(address: int, dialect: str) -> list[bytes]:
    return [_frame(address, *body) for body in _STOP_TRACKING.get(dialect, ())]


def tally(address: int, dialect: str, state: str) -> list[bytes]:
    """A camera without a green lamp shows preview as off."""
    red, green = (2 if state == lit else 3 for lit in ("program", "preview"))
    frames = [_frame(address, 1, 0x7E, 1, 0x0A, 0, red)]
    if dialect == "sony with green":
        frames.append(_frame(address, 1, 0x7E, 4, 0x1A, 0, green))
    if dialect == "ptzoptics":  # some of its models take Sony's command, and some this one
        frames.append(_frame(address, 0x0A, 2, 2, red))
    return frames


@dataclass(frozen=True, slots=True)
class ViscaReply:
    kind: Literal["ack", "done", "data", "error", "network", "broadcast", "echo", "noise"]
    address: int = 0
    socket: int = 0
    data: bytes = b""


def decode(frame: bytes) -> ViscaReply:
    """Any bytes at all; what is no VISCA frame comes back as noise."""
    if not 3 <= len(frame) <= MAX_FRAME or frame[-1] != END or frame[0] < 0x80:
        return ViscaReply("noise")
    header, body = frame[0], frame[2:-1]
    if header == 0x88:
        return ViscaReply("broadcast", data=frame[1:-1])
    if 0x81 <= header <= 0x87:
        return ViscaReply("echo")
    if header & 0x0F:
        return ViscaReply("noise")
    address, group, socket = (header >> 4) - 8, frame[1] >> 4, frame[1] & 0x0F
    if frame[1] == 0x38 and not body:
        return ViscaReply("network", address)
    if group in (4, 5) and not body:
        return ViscaReply("ack" if group == 4 else "done", address, socket)
    if group == 5:  # some cameras put a socket number on an answer
        return ViscaReply("data", address, data=body)
    if group == 6 and len(body) == 1:
        return ViscaReply("error", address, socket, body)
    return ViscaReply("noise")


def _number(nibbles: bytes, *, signed: bool) -> int:
    value = int("".join(f"{nibble:x}" for nibble in nibbles), 16)
    return value - (1 << 4 * len(nibbles)) if signed and nibbles[0] >= 8 else value


def read_position(data: bytes) -> tuple[int, int, int] | None:
    """Pan counts, tilt counts and the number of pan nibbles; None if it is something else."""
    if len(data) not in (8, 9, 10) or max(data) > 0xF:
        return None
    pan = 4 if len(data) == 8 else 5
    return _number(data[:pan], signed=True), _number(data[pan:], signed=True), pan


def read_switch(about: str, data: bytes) -> bool | None:
    on, off = _SWITCHES[about]
    return data[0] == on if len(data) == 1 and data[0] in (on, off) else None


def read_model(data: bytes) -> int | None:
    """Sony's model id, or 0 for another maker's camera, whose ids mean something else."""
    if len(data) != 7:
        return None
    return int.from_bytes(data[2:4]) if data[:2] in _SONY else 0


def digital_zoom(position: int) -> float:
    """The factor of Clear Image Zoom and of plain digital zoom, which go on past the lens."""
    return OPTICAL_END / (2 * OPTICAL_END - min(max(position, OPTICAL_END), _DIGITAL_END))


def read_zoom(data: bytes) -> int | None:
    return _number(data, signed=False) if len(data) == 4 and max(data) <= 0xF else None


class ViscaSplitter:
    """Cuts a byte stream into replies, however the reads fell."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[ViscaReply]:
        *frames, rest = (self._rest + data).split(b"\xff")
        self._rest = rest[-MAX_FRAME:]
        return [reply for frame in frames for reply in self._recover(frame[-MAX_FRAME:] + b"\xff")]

    @staticmethod
    def _recover(frame: bytes) -> list[ViscaReply]:
        """Noise, or a frame that lost its end, must not take the next reply with it."""
        whole = decode(frame)
        starts = [
            at for at in range(1, len(frame) - 2) if frame[at] >= 0x90 and frame[at] % 16 == 0
        ]
        if starts and (tail := decode(frame[starts[-1] :])).kind != "noise":
            return [ViscaReply("noise"), tail]
        return [whole]


class Payload(IntEnum):
    """What a packet in Sony's IP form carries."""

    COMMAND = 0x0100
    INQUIRY = 0x0110
    REPLY = 0x0111
    CONTROL = 0x0200
    CONTROL_REPLY = 0x0201


RESET_SEQUENCE = b"\x01"
BAD_SEQUENCE = b"\x0f\x01"
_HEADER = struct.Struct(">HHI")


def wrap(kind: int, sequence: int, payload: bytes) -> bytes:
    return _HEADER.pack(kind, len(payload), sequence & 0xFFFFFFFF) + payload


def unwrap(data: bytes) -> list[tuple[int, int | None, bytes]]:
    """Type, sequence number and payload of each packet. A bare reply has no number."""
    packets: list[tuple[int, int | None, bytes]] = []
    while len(data) > _HEADER.size and data[0] < 0x80:
        kind, length, sequence = _HEADER.unpack_from(data)
        packets.append((kind, sequence, data[_HEADER.size : _HEADER.size + length]))
        data = data[_HEADER.size + length :]
    if data:
        packets.append((Payload.REPLY, None, data))
    return packets
