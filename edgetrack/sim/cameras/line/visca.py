"""The camera's side of VISCA, with or without Sony's IP header."""

import re
from collections.abc import Callable
from functools import partial

from edgetrack.sim.cameras.firmware import Firmware, HangUpError
from edgetrack.sim.cameras.motors import PAN, TILT, ZOOM, SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks

_ZOOM_END = 0x4000
_SYNTAX, _FULL, _CANCELLED, _NO_SOCKET, _NOT_NOW = 0x02, 0x03, 0x04, 0x05, 0x41
_TRACKING_OFF = {
    "sony": "017e043a00",
    "ptzoptics": "0a115403",
    "aver": "01047d0300",
    "preset 81": "01043f0251",
}
_KINDS: dict[str, CommandKind] = {
    "010601....0303|01040700": "stop",
    "010601|010407": "drive",
    "01060[234]|010447": "move",
    "01043f": "preset",
    "010400": "power",
    "09": "inquiry",
}
Order = tuple[Callable[[], None], tuple[int, ...], bool]
"""What to do, the axes it takes over, and whether it completes only on arrival."""


def _spread(value: int, digits: int) -> bytes:
    return bytes(int(digit, 16) for digit in f"{value % 16**digits:0{digits}x}")


def _gather(digits: bytes) -> int:
    value = 0
    for digit in digits:
        value = value * 16 + digit
    return value


def _gather_signed(digits: bytes) -> int:
    return _gather(digits) - (16 ** len(digits) if digits[0] & 8 else 0)


class ViscaFirmware(Firmware):
    def __init__(self, ptz: SimPtz, quirks: Quirks, address: int, *, sony_header: bool) -> None:
        super().__init__("visca", ptz, quirks, address)
        self._sony_header = sony_header
        self._buffer = b""
        self._sequence = -1
        self._busy: dict[int, tuple[tuple[int, ...], int]] = {}
        """The axes and sequence number of the move in each socket."""
        self._pan_digits = 5 if ptz.spec.five_nibbles or ptz.spec.wide_positions else 4
        self._tilt_digits = 5 if ptz.spec.wide_positions else 4
        self._pan_counts = ptz.spec.counts_per_deg * (-1 if ptz.spec.five_nibbles else 1)

    def receive(self, data: bytes) -> None:
        if self._sony_header:
            self._on_packet(data)
            return
        for byte in data:
            if byte == 0xFF:
                message, self._buffer = self._buffer, b""
                self._on_message(message)
            else:
                self._buffer = (self._buffer + bytes([byte]))[-32:]

    def _on_packet(self, packet: bytes) -> None:
        kind, number, payload = packet[:2].hex(), int.from_bytes(packet[4:8]), packet[8:]
        if len(payload) < 1 or int.from_bytes(packet[2:4]) != len(payload):
            return
        if kind == "0200" and payload == b"\x01":
            self._sequence = -1
            self._packet("0201", number, b"\x01")
        elif kind != ("0110" if payload[1:2] == b"\x09" else "0100"):
            self._packet("0200", number, b"\x0f\x02")
        elif number <= self._sequence and self._sequence - number < 2**31:
            self._packet("0200", number, b"\x0f\x01")
        elif payload[-1] == 0xFF:
            before, self._sequence = self._sequence, number
            try:
                self._on_message(payload[:-1])
            except HangUpError:
                self._sequence = number if self.quirks.obeys_before_hanging_up else before
                raise

    def _packet(self, kind: str, number: int, payload: bytes) -> None:
        self.transmit(bytes.fromhex(kind) + len(payload).to_bytes(2) + number.to_bytes(4) + payload)

    def _reply(self, *body: int, sequence: int | None = None) -> None:
        header = 0xA0 if self.quirks.wrong_header else (self.address + 8) * 16
        frames = [b"\x80\x38\xff"] if self.quirks.wrong_header else []
        for frame in (*frames, bytes([header, *body, 0xFF])):
            if not self._sony_header or self.quirks.reply_sequence == "missing":
                self.transmit(frame)
            elif self.quirks.reply_sequence == "stuck":
                self._packet("0111", 1, frame)
            else:
                self._packet("0111", self._sequence if sequence is None else sequence, frame)

    def _on_message(self, message: bytes) -> None:
        kinds = (kind for start, kind in _KINDS.items() if re.match(start, message[1:].hex()))
        self.take(next(kinds, None), partial(self._dispatch, message))

    def _dispatch(self, message: bytes) -> None:
        if message == b"\x88\x30\x01" and not self._sony_header:
            self.transmit(bytes([0x88, 0x30, self.address + 1, 0xFF]))
        elif message == b"\x88\x01\x00\x01":
            self._busy.clear()
            if self.quirks.if_clear_unflips:
                self.ptz.reversed = not self.ptz.spec.ceiling
            self.transmit(message + b"\xff")
        elif len(message) < 2 or message[0] != 0x80 + self.address:
            return
        elif message[1] == 0x09:
            self._on_inquiry(message[2:].hex())
        elif len(message) == 2 and message[1] >> 4 == 2:
            self._cancel(message[1] & 0xF)
        elif message[1:] == b"\x01\x00\x01":
            self._busy.clear()
            self._reply(0x50)
        elif self._switch(message[1:].hex()):
            self._reply(0x41)
            self._reply(0x51)
        elif message[1] == 0x01 and (order := self._understand(message[2:])):
            self._obey(order, message[2:].hex())
        else:
            self._reply(0x60, _SYNTAX)

    def _switch(self, code: str) -> bool:
        """Commands that move nothing."""
        quirks = self.quirks
        lamp = {"017e010a00": "red", "017e041a00": "green", "0a0202": "red"}.get(code[:-2])
        if code in ("01040002", "01040003"):
            self.switch_power(on=code == "01040002")
        elif quirks.standby:
            return False
        elif code == _TRACKING_OFF[quirks.visca_dialect]:
            quirks.own_tracking = False
        elif lamp and code[-2:] in ("02", "03"):
            self.ptz.lamps[lamp] = code[-2:] == "02"
        else:
            return False
        return True

    def _state(self, about: str) -> bytes | None:
        quirks, model = self.quirks, self.ptz.spec.sony_model
        if about == "0400":
            return bytes([3 if quirks.standby else 2])
        if about == "0002" and model is not None:
            return b"\x00\x01" + model.to_bytes(2) + b"\x01\x00\x02"
        if about == "0466" and quirks.flipped is not None:
            return bytes([2 if quirks.flipped else 3])
        if about == "7e043a" and quirks.visca_dialect == "sony":
            return bytes([quirks.own_tracking])
        return None

    def _on_inquiry(self, about: str) -> None:
        pan, tilt, zoom = self.ptz.position
        data = {
            "0612": _spread(round(pan * self._pan_counts), self._pan_digits)
            + _spread(round(tilt * self.ptz.spec.counts_per_deg), self._tilt_digits),
            "0447": _spread(round(zoom * _ZOOM_END) + self.quirks.digital_zoom_counts, 4),
        }.get(about) or self._state(about)
        if data is None:
            self._reply(0x60, _SYNTAX)
        else:
            kind = 0x50 + self.quirks.socket_in_answers
            self.answer(partial(self._reply, kind, *data, sequence=self._sequence))

    def _cancel(self, socket: int) -> None:
        axes, _ = self._busy.pop(socket, ((), 0))
        if axes:
            self.ptz.drive(*(0.0 if axis in axes else None for axis in (PAN, TILT, ZOOM)))
        self._reply(0x60 + socket, _CANCELLED if axes else _NO_SOCKET)

    def _obey(self, order: Order, code: str) -> None:
        act, axes, takes_time = order
        stops = code == "040700" or (code.startswith("0601") and code.endswith("0303"))
        if stops and self.loses_stop(axes):
            return
        free = [1] if self.quirks.reuses_sockets else [z for z in (1, 2) if z not in self._busy]
        if not free or self.too_soon():
            self._reply(0x60, _FULL)
            return
        socket = 0 if self.quirks.no_ack else free[0]
        overruled = [z for z, (held, _) in self._busy.items() if set(held) & set(axes)]
        unwilling = self.quirks.standby or (self.quirks.menu_open and not stops)
        if unwilling or (overruled and self.quirks.moves_need_cancel):
            self._reply(0x60 + socket, _NOT_NOW)
            return
        if socket:
            self._reply(0x40 + socket)
        for other in overruled:
            self._reply(0x60 + other, _CANCELLED, sequence=self._busy.pop(other)[1])
        act()
        if self.quirks.reuses_sockets:
            self._reply(0x52)
        if takes_time and socket:
            self._busy[socket] = entry = (axes, self._sequence)
            self._complete_on_arrival(socket, entry)
        else:
            self._reply(0x50 + socket)

    def _complete_on_arrival(self, socket: int, entry: tuple[tuple[int, ...], int]) -> None:
        if self._busy.get(socket) is not entry:
            return
        if any(self.ptz.motors[axis].goal is not None for axis in entry[0]):
            self.ptz.at(self.ptz.time_s + 0.02, partial(self._complete_on_arrival, socket, entry))
        else:
            del self._busy[socket]
            self._reply(0x50 + socket, sequence=entry[1])

    def _understand(self, body: bytes) -> Order | None:
        code, rest, ptz = body[:2].hex(), body[2:], self.ptz
        if code == "0601" and len(rest) == 4:
            return self._drive(*rest)
        if code in ("0602", "0603") and len(rest) == 2 + self._pan_digits + self._tilt_digits:
            return self._move(rest, relative=code == "0603")
        if code == "0604" and not rest:
            return partial(ptz.go_to, (0.0, 0.0, None), self.top_speeds), (PAN, TILT), True
        if code == "0407" and len(rest) == 1:
            way, step = {2: (2, 3), 3: (3, 3)}.get(rest[0], divmod(rest[0], 16))
            if rest[0] and (way not in (2, 3) or step > 7):
                return None
            speed = self.speeds[ZOOM][step] * {0: 0, 2: 1, 3: -1}[way]
            return partial(ptz.drive, None, None, speed), (ZOOM,), False
        if code == "0447" and len(rest) == 4 and max(rest) < 16:
            goals = (None, None, _gather(rest) / _ZOOM_END)
            return partial(ptz.go_to, goals, self.top_speeds), (ZOOM,), True
        if code == "043f" and len(rest) == 2 and rest[0] <= 2:
            act = partial(
                ptz.preset, ("clear", "save", "recall")[rest[0]], rest[1], self.top_speeds
            )
            return (act, (PAN, TILT, ZOOM), True) if rest[0] == 2 else (act, (), False)
        return None

    def _speed(self, axis: int, step: int) -> float | None:
        if step > len(self.speeds[axis]) or (step == 0 and self.quirks.rejects_speed_zero):
            return None
        return self.speeds[axis][max(step, 1) - 1]

    def _drive(self, pan_step: int, tilt_step: int, pan_way: int, tilt_way: int) -> Order | None:
        pan, tilt = self._speed(PAN, pan_step), self._speed(TILT, tilt_step)
        if pan is None or tilt is None or not {pan_way, tilt_way} <= {1, 2, 3}:
            return None
        pan, tilt = pan * {1: -1, 2: 1, 3: 0}[pan_way], tilt * {1: 1, 2: -1, 3: 0}[tilt_way]
        return partial(self.ptz.drive, pan, tilt, None), (PAN, TILT), False

    def _move(self, rest: bytes, *, relative: bool) -> Order | None:
        pan_speed = self._speed(PAN, rest[0])
        tilt_speed = self._speed(TILT, rest[1])
        if self._pan_digits == 5:
            tilt_speed = None if rest[1] else pan_speed
        elif self.ptz.spec.sony_model and not rest[1]:
            tilt_speed = pan_speed
        if pan_speed is None or tilt_speed is None or max(rest[2:]) > 15:
            return None
        pan = _gather_signed(rest[2 : 2 + self._pan_digits]) / self._pan_counts
        tilt = _gather_signed(rest[2 + self._pan_digits :]) / self.ptz.spec.counts_per_deg
        if relative:
            pan, tilt = pan + self.ptz.position[PAN], tilt + self.ptz.position[TILT]
        act = partial(self.ptz.go_to, (pan, tilt, None), (pan_speed, tilt_speed, 0.0))
        return act, (PAN, TILT), True
