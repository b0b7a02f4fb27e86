"""The camera's side of Pelco-D."""

from functools import partial

from edgetrack.sim.cameras.firmware import Firmware
from edgetrack.sim.cameras.motors import PAN, TILT, ZOOM, SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks

_ZOOM_END = 0xFFFF
_SCANS = (97, 98, 99)


def _angle(hundredths: int) -> float:
    return hundredths / 100 - (360 if hundredths > 18000 else 0)


def _kind(switches: int, command: int) -> CommandKind:
    if switches:
        return "power"
    if not command & 1:
        return "drive" if command else "stop"
    return "preset" if command < 8 else "inquiry" if command > 0x50 else "move"


class PelcoFirmware(Firmware):
    def __init__(self, ptz: SimPtz, quirks: Quirks, address: int) -> None:
        super().__init__("pelco-d", ptz, quirks, address)
        self._window = b""
        self._zoom_speed = self.speeds[ZOOM][2]

    def receive(self, data: bytes) -> None:
        for byte in data:
            window = self._window = (self._window + bytes([byte]))[-7:]
            if len(window) == 7 and window[0] == 0xFF and sum(window[1:6]) & 0xFF == byte:
                self._window = b""
                if window[1] == self.address and window[2] in (0, 0x08, 0x88):
                    self.take(_kind(window[2], window[3]), partial(self._on_frame, *window[2:]))

    def _on_frame(self, switches: int, command: int, high: int, low: int, checksum: int) -> None:
        if command in (0x51, 0x53, 0x55):
            self._on_query(command)
            return
        if self.too_soon() or (command == 0 and self.loses_stop((PAN, TILT, ZOOM))):
            return
        if switches:
            self.switch_power(on=switches == 0x88)
        elif command and (self.quirks.menu_open or self.quirks.standby):
            pass
        elif command & 1:
            self._extended(command, high * 256 + low)
        else:
            self.ptz.drive(
                self._speed(PAN, high) * (bool(command & 0x02) - bool(command & 0x04)),
                self._speed(TILT, low) * (bool(command & 0x08) - bool(command & 0x10)),
                self._zoom_speed * (bool(command & 0x20) - bool(command & 0x40)),
            )
        if not self.quirks.no_ack:
            self.transmit(bytes([0xFF, self.address, 0, checksum]))

    def _speed(self, axis: int, step: int) -> float:
        return self.speeds[axis][min(max(step, 1), 63) - 1]

    def _on_query(self, command: int) -> None:
        pan, tilt, zoom = self.ptz.position
        value = {
            0x51: round(pan * 100) % 36000,
            0x53: round(-tilt * 100) % 36000,
            0x55: round(zoom * _ZOOM_END),
        }[command]
        body = bytes([self.address, 0, command + 8]) + value.to_bytes(2)
        self.answer(partial(self.transmit, b"\xff" + body + bytes([sum(body) & 0xFF])))

    def _extended(self, command: int, value: int) -> None:
        if command in (0x03, 0x07) and value in _SCANS:
            self.ptz.drive(self.speeds[PAN][20], 0.0, 0.0)
        elif command in (0x03, 0x05, 0x07):
            self.ptz.preset({3: "save", 5: "clear", 7: "recall"}[command], value, self.top_speeds)
        elif command == 0x25:
            self._zoom_speed = self.speeds[ZOOM][min(value, 3)]
        elif command == 0x4B and value < 36000:
            self.ptz.go_to((_angle(value), None, None), self.top_speeds)
        elif command == 0x4D and value < 36000:
            self.ptz.go_to((None, -_angle(value), None), self.top_speeds)
        elif command == 0x4F:
            self.ptz.go_to((None, None, value / _ZOOM_END), self.top_speeds)
