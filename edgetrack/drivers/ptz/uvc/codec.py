"""The kernel's structures for V4L2 controls. No I/O."""

import struct
from dataclasses import dataclass

POSITIONS = (0x009A0908, 0x009A0909, 0x009A090D)
"""The controls for pan, tilt and zoom. The first two count arc seconds."""
SPEEDS = (0x009A0920, 0x009A0921, 0x009A090F)
_DISABLED, _READ_ONLY = 0x01, 0x04
_QUERY = struct.Struct("=II32s4iI8x")
_VALUE = struct.Struct("=Ii")
_MANY = struct.Struct("@IIIiIP")
_ONE_OF_MANY = struct.Struct("=I8xi4x")
_VENDOR = struct.Struct("@BBBHP")
_LOGITECH_UNIT = bytes.fromhex("212de5ff30802c4e82d9f587d00540bd")
_CAPTURE = _MAPPED = 1


@dataclass(frozen=True, slots=True)
class Ioctl:
    number: int
    argument: bytes
    behind: bytes = b""
    """What the pointer at the argument's end must point to."""


def _ioctl(group: str, number: int, argument: bytes, behind: bytes = b"") -> Ioctl:
    return Ioctl(3 << 30 | len(argument) << 16 | ord(group) << 8 | number, argument, behind)


@dataclass(frozen=True, slots=True)
class Control:
    low: int
    high: int
    step: int
    default: int

    def within(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def snap(self, value: float) -> int:
        """The value that the kernel would make of it."""
        steps = round((self.within(value) - self.low) / self.step)
        return self.low + min(steps, (self.high - self.low) // self.step) * self.step


def query(control: int) -> Ioctl:
    return _ioctl("V", 0x24, _QUERY.pack(control, 0, b"", 0, 0, 0, 0, 0))


def read_control(reply: bytes) -> Control | None:
    """None for one that cannot move anything."""
    *_, low, high, step, default, flags = _QUERY.unpack(reply)
    usable = low < high and not flags & (_DISABLED | _READ_ONLY)
    return Control(low, high, max(step, 1), default) if usable else None


def get(control: int) -> Ioctl:
    return _ioctl("V", 0x1B, _VALUE.pack(control, 0))


def read_value(reply: bytes) -> int:
    return int(_VALUE.unpack(reply)[1])


def put(values: dict[int, int]) -> Ioctl:
    """Pan and tilt must go together: the kernel fills in a missing one from a stale reading."""
    if len(values) == 1:
        return _ioctl("V", 0x1C, _VALUE.pack(*next(iter(values.items()))))
    controls = b"".join(_ONE_OF_MANY.pack(*pair) for pair in values.items())
    return _ioctl("V", 0x48, _MANY.pack(0, len(values), 0, 0, 0, 0), controls)


def vendor_set(unit: int, selector: int, data: bytes) -> Ioctl:
    return _ioctl("u", 0x21, _VENDOR.pack(unit, selector, 1, len(data), 0), data)


def vendor_get(unit: int, selector: int, size: int) -> Ioctl:
    return _ioctl("u", 0x21, _VENDOR.pack(unit, selector, 0x81, size, 0), bytes(size))


def logitech_unit(descriptors: bytes) -> int | None:
    """The number of the unit that holds its presets, which stands just before its GUID."""
    at = descriptors.find(_LOGITECH_UNIT)
    return descriptors[at - 1] if at > 0 else None


def logitech_home(unit: int) -> Ioctl:
    return vendor_set(unit, 2, b"\x03")


def logitech_preset(unit: int, number: int, *, save: bool) -> Ioctl:
    if not 1 <= number <= 8:
        raise ValueError("a Logitech camera has presets 1 to 8")
    return vendor_set(unit, 2, bytes([number + (0x03 if save else 0x0B)]))


START_STREAM = (
    _ioctl("V", 0x08, struct.pack("=3I8x", 2, _CAPTURE, _MAPPED)),
    Ioctl(0x40045612, struct.pack("=I", _CAPTURE)),
)
"""VIDIOC_REQBUFS and VIDIOC_STREAMON."""
