"""Takes V4L2's ioctls as the kernel lays them out."""

import errno
import sys

from edgetrack.sim.cameras.firmware import Firmware, HangUpError
from edgetrack.sim.cameras.motors import PAN, TILT, ZOOM, SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks

_QUERYCTRL, _G_CTRL, _S_CTRL = 0xC0445624, 0xC008561B, 0xC008561C
_S_EXT_CTRLS, _CTRL_QUERY = (0xC0205648, 0xC0185648), (0xC0107521, 0xC00C7521)
_ABSOLUTE = {0x9A0908: PAN, 0x9A0909: TILT, 0x9A090D: ZOOM}
_SPEED = {0x9A0920: PAN, 0x9A0921: TILT}
_WIDE, _TELE = 100, 1100
_LOGITECH_UNIT = 11
_REQBUFS, _STREAMON = 0xC0145608, 0x40045612
_PRO_STATE = bytes(range(1, 60))
_TRACKING_OFF = {
    (0x3564, 0xFEF8): ((2, 6, 1), b"\x16\x02" + bytes(58)),
    (0x2E1A, 0x4C04): ((9, 2, 1), bytes(52)),
    (0x2E1A, 0x4C06): ((9, 2, 1), bytes(2) + _PRO_STATE),
}


def _word(data: bytes, at: int) -> int:
    return int.from_bytes(data[at : at + 4], sys.byteorder, signed=True)


def _words(*values: int) -> bytes:
    return b"".join(value.to_bytes(4, sys.byteorder, signed=True) for value in values)


class UvcFirmware(Firmware):
    def __init__(self, ptz: SimPtz, quirks: Quirks) -> None:
        super().__init__("uvc", ptz, quirks)
        kind, spec = ptz.spec.uvc, ptz.spec
        self.ranges = {0x9A090D: (_WIDE, _TELE, 1)}
        """Lowest, highest and step of each control."""
        travels = (spec.pan_range_deg, spec.tilt_range_deg)
        for control, (low, high) in zip(_ABSOLUTE, travels, strict=False):
            if kind != "one speed":
                step = 36 if kind == "speeds" else 3600
                self.ranges[control] = (round(low) * 3600, round(high) * 3600, step)
        for control, top in zip(_SPEED, (160, 120), strict=True):
            if kind != "whole degrees":
                lowest = -top if kind == "speeds" else -1
                self.ranges[control] = (lowest, 1 if kind == "one speed" else top, 1)
        self._sent: dict[int, int] = {}
        other = (0x2E1A, 0x4C04) if kind == "whole degrees" else (0x1D6B, 0x0102)
        known = {"obsbot": (0x3564, 0xFEF8), "link 2 pro": (0x2E1A, 0x4C06), "other": other}
        self._ids = known[spec.uvc_model]
        self._signs = (-1 if spec.uvc_model == "obsbot" else 1, 1)
        self._has_buffers = self._streaming = False

    def descriptors(self) -> bytes:
        """Asked for on opening the device, so a stream of an earlier opening is over."""
        self._has_buffers = self._streaming = False
        if self.ptz.spec.uvc == "one speed":
            unit = bytes([0x1C, 0x24, 6, _LOGITECH_UNIT])
            guid = b"\x21\x2d\xe5\xff\x30\x80\x2c\x4e\x82\xd9\xf5\x87\xd0\x05\x40\xbd"
            return bytes(8) + b"\x6d\x04\x5f\x08" + bytes(6) + unit + guid
        return bytes(8) + b"".join(each.to_bytes(2, "little") for each in self._ids) + bytes(6)

    def ioctl(self, number: int, data: bytes) -> bytes:
        """`data` is the argument, followed by what it points to. Raises OSError."""
        try:
            return self.take(self._kind(number, data), lambda: self._dispatch(number, data))
        except HangUpError:
            raise OSError(errno.ENODEV, "No such device") from None

    @staticmethod
    def _kind(number: int, data: bytes) -> CommandKind | None:
        if number not in _S_EXT_CTRLS:
            others: dict[int, CommandKind] = {_G_CTRL: "inquiry", _S_CTRL: "move"}
            return "preset" if number in _CTRL_QUERY else others.get(number)
        if _word(data, len(data) - 20) not in _SPEED:
            return "move"
        return "drive" if _word(data, len(data) - 28) or _word(data, len(data) - 8) else "stop"

    def _dispatch(self, number: int, data: bytes) -> bytes:
        size = number >> 16 & 0x3FFF
        argument, behind = data[:size], data[size:]
        if number == _QUERYCTRL:
            low, high, step = self._range(_word(argument, 0))
            return argument[:40] + _words(low, high, step, max(low, 0), 0, 0, 0)
        if number == _G_CTRL:
            return argument[:4] + _words(self._get(_word(argument, 0)))
        if number in (_REQBUFS, _STREAMON):
            self._stream(number)
        elif number in _CTRL_QUERY and (self._ids[1], *argument[:3]) == (0x4C06, 9, 2, 0x81):
            behind = bytes([self.quirks.own_tracking, 3]) + _PRO_STATE
        elif self.quirks.uvc_no_stream and not self._streaming:
            pass
        elif number == _S_CTRL:
            self._set({_word(argument, 0): _word(argument, 4)})
        elif number in _S_EXT_CTRLS and len(behind) == 20 * _word(argument, 4):
            starts = range(0, len(behind), 20)
            self._set({_word(behind, at): _word(behind, at + 12) for at in starts})
        elif number in _CTRL_QUERY and int.from_bytes(argument[4:6], sys.byteorder) == len(behind):
            self._vendor(tuple(argument[:3]), behind)
        else:
            raise OSError(errno.ENOTTY, "Inappropriate ioctl for device")
        return argument + behind

    def _stream(self, number: int) -> None:
        if not self.quirks.uvc_no_stream:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self._streaming, self._has_buffers = number == _STREAMON and self._has_buffers, True

    def _range(self, control: int) -> tuple[int, int, int]:
        if control not in self.ranges:
            raise OSError(errno.EINVAL, "Invalid argument")
        return self.ranges[control]

    def _rounded(self, control: int, value: float) -> int:
        low, high, step = self._range(control)
        return low + round((min(max(value, low), high) - low) / step) * step

    def _get(self, control: int) -> int:
        self._range(control)
        axis = _ABSOLUTE.get(control)
        if axis is None or self.quirks.no_position:
            raise OSError(errno.EIO, "Input/output error")
        if self.quirks.uvc_junk and axis != ZOOM:
            return 0x7F123456
        if self.quirks.uvc_cached and control in self._sent:
            return self._sent[control]
        at = self.ptz.position[axis]
        value = self._rounded(
            control, _WIDE + at * (_TELE - _WIDE) if axis == ZOOM else at * 3600 * self._signs[axis]
        )
        self._sent.setdefault(control, value)
        return value

    def _set(self, given: dict[int, int]) -> None:
        values = {control: self._rounded(control, value) for control, value in given.items()}
        if values.keys() & _SPEED.keys():
            pan, tilt = (
                values.get(control, 0) / self.ranges[control][1] * self.top_speeds[axis]
                for control, axis in _SPEED.items()
            )
            if not (pan or tilt) and self.loses_stop((PAN, TILT)):
                raise OSError(errno.EPIPE, "Broken pipe")
            if not (self.quirks.menu_open and (pan or tilt)):
                self.ptz.drive(pan, tilt, None)
            return
        goals: list[float | None] = [None] * 3
        if values.keys() & {0x9A0908, 0x9A0909}:  # one USB control: the other axis is read first
            for control in (0x9A0908, 0x9A0909):
                if control not in values:
                    values[control] = self._rounded(control, self._get(control))
            self.quirks.uvc_junk = False
        for control, value in values.items():
            axis = _ABSOLUTE[control]
            goals[axis] = (
                (value - _WIDE) / (_TELE - _WIDE)
                if axis == ZOOM
                else value / 3600 * self._signs[axis]
            )
        self._sent |= values
        if not self.quirks.menu_open:
            self.ptz.go_to(tuple(goals), self.top_speeds)

    def _vendor(self, address: tuple[int, ...], data: bytes) -> None:
        kind = self.ptz.spec.uvc
        if (address, data) == _TRACKING_OFF.get(self._ids):
            self.quirks.own_tracking = False
        elif (kind, address, len(data)) != ("one speed", (_LOGITECH_UNIT, 2, 1), 1):
            raise OSError(errno.ENOENT, "No such file or directory")
        elif data[0] == 3:
            self.ptz.go_to((0.0, 0.0, None), self.top_speeds)
        else:
            recalls, slot = divmod(data[0] - 4, 8)
            self.ptz.preset("recall" if recalls else "save", slot + 1, self.top_speeds)
