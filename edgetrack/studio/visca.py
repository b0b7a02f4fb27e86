"""VISCA from the camera's side: a controller's bytes in, and what it wants out. No I/O."""

import re
import struct
from dataclasses import dataclass
from typing import Literal

from edgetrack.core.ptz import (
    ClearPreset,
    Home,
    MoveBy,
    MoveTo,
    Power,
    RecallPreset,
    SavePreset,
    ZoomTo,
)

COUNTS_PER_DEG = 14.4
"""The scale of most cameras that report four nibbles."""
OPTICAL_END = 0x4000
PAN_STEPS, TILT_STEPS, ZOOM_STEPS = 0x18, 0x14, 8
MAX_FRAME = 16
COMMAND, INQUIRY, REPLY, SETTING, CONTROL, CONTROL_REPLY = 0x100, 0x110, 0x111, 0x120, 0x200, 0x201
_HEADER = struct.Struct(">HHI")
_PACKET = re.compile(
    rb"(?P<header>(?:\x01[\x00\x10\x11\x20]|\x02[\x00\x01])\x00[\x01-\x10])"
    rb"|[\x80-\x8f][^\xff]{1,%d}\xff" % (MAX_FRAME - 2)
)


@dataclass(frozen=True, slots=True)
class Packet:
    payload: bytes
    kind: int = COMMAND
    sequence: int | None = None
    """None for a frame without Sony's header."""

    def answer(self, payload: bytes) -> bytes:
        """In the form in which this came."""
        if self.sequence is None:
            return payload
        kind = CONTROL_REPLY if self.kind == CONTROL else REPLY
        return _HEADER.pack(kind, len(payload), self.sequence) + payload


class PacketSplitter:
    """Cuts a byte stream into packets of either form, however the reads fell."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Packet]:
        data, at, packets = self._rest + data, 0, []
        while at < len(data):
            found = _PACKET.match(data, at)
            if found and found["header"]:
                end = at + _HEADER.size + data[at + 3]
                if end > len(data):
                    break
                kind, _, sequence = _HEADER.unpack_from(data, at)
                packets.append(Packet(data[at + _HEADER.size : end], kind, sequence))
                at = end
            elif found:
                packets.append(Packet(found[0]))
                at = found.end()
            elif len(data) - at < MAX_FRAME and b"\xff" not in data[at:]:
                break
            else:
                at += 1
        self._rest = data[at:]
        return packets


def packets_in(datagram: bytes) -> list[Packet]:
    """A datagram that does not begin with a packet is not meant for us."""
    return PacketSplitter().feed(datagram) if _PACKET.match(datagram) else []


@dataclass(frozen=True, slots=True)
class Turn:
    """Shares of the top speed; positive is right and up."""

    pan: float
    tilt: float


@dataclass(frozen=True, slots=True)
class Zoom:
    speed: float


@dataclass(frozen=True, slots=True)
class Tracking:
    on: bool


@dataclass(frozen=True, slots=True)
class Lamps:
    """None leaves a lamp as it is."""

    red: bool | None = None
    green: bool | None = None


Place = Home | RecallPreset | SavePreset | ClearPreset | MoveTo | MoveBy | ZoomTo
Order = Turn | Zoom | Tracking | Lamps | Power | Place | Literal["impossible"]


def _number(nibbles: bytes) -> int:
    return int(nibbles.hex()[1::2], 16)


def _degrees(nibbles: bytes) -> float:
    return ((_number(nibbles) ^ 0x8000) - 0x8000) / COUNTS_PER_DEG


def _share(speed: int, steps: int) -> float:
    return min(max(speed, 1), steps) / steps


def read_command(body: bytes) -> Order | None:
    """`body` lies between the address and the terminator. None if it is not understood."""
    match list(body):
        case [1, 6, 1, pan, tilt, 1 | 2 | 3 as across, 1 | 2 | 3 as up]:
            return Turn(
                (-1, 1, 0)[across - 1] * _share(pan, PAN_STEPS),
                (1, -1, 0)[up - 1] * _share(tilt, TILT_STEPS),
            )
        case [1, 4, 7, 0 | 2 | 3 as way]:
            return Zoom({0: 0.0, 2: 0.5, 3: -0.5}[way])
        case [1, 4, 7, code] if code >> 4 in (2, 3):
            return Zoom((1 if code >> 4 == 2 else -1) * _share((code & 0xF) + 1, ZOOM_STEPS))
        case [1, 6, 2 | 3 as kind, speed, _, *at] if len(at) == 8 and max(at) <= 0xF:
            move = MoveTo if kind == 2 else MoveBy
            return move(_degrees(body[5:9]), _degrees(body[9:]), _share(speed, PAN_STEPS))
        case [1, 4, 0x47, *at] if len(at) in (4, 8) and max(at) <= 0xF:  # with or without focus
            return ZoomTo(min(_number(body[3:7]) / OPTICAL_END, 1.0))
        case [1, 6, 4]:
            return Home()
        case [1, 4, 0x3F, 0 | 1 | 2 as verb, number]:
            presets: list[Place] = [ClearPreset(number), SavePreset(number), RecallPreset(number)]
            return presets[verb]
        case [1, 0x7E, 4, 0x3A, 0 | 1 as switch]:  # Sony
            return Tracking(switch == 1)
        case (
            [0x0A, 0x11, 0x54, 2 | 3 as switch]  # PTZOptics
            | [1, 4, 0x7D, 2 | 3 as switch]  # AVer
            | [1, 4, 0x7D, 2 | 3 as switch, 0]
            | [0x0A, 2, 1, 0x87, 1, 2 | 3 as switch]  # some NDI cameras
        ):
            return Tracking(switch == 2)
        case [1, 0x7E, 1, 0x0A, 0, 2 | 3 as red] | [0x0A, 2, 2, 1 | 2 | 3 as red]:
            return Lamps(red=red != 3)
        case [1, 0x7E, 4, 0x1A, 0, 2 | 3 as green]:
            return Lamps(green=green == 2)
        case [1, 0x7E, 1, 0x0A, 0, 2 | 3 as red, 2 | 3 as green]:  # Avonic
            return Lamps(red == 2, green == 2)
        case [1, 4, 0, 2 | 3 as switch]:
            return Power(on=switch == 2)
        case [1, 6, 5] | [1, 6, 1, _, _] | [1, 6, 1, _] | [1, 0x7E, 1, 0x0B, _, _]:
            return "impossible"  # the motors' self-test, and the speeds of presets
    return None


def nibbles(value: float) -> bytes:
    count = min(max(round(value), -0x8000), 0x7FFF)
    return bytes(count >> shift & 0xF for shift in (12, 8, 4, 0))
