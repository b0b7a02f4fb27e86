"""What some makers' USB cameras need beyond the standard controls."""

import errno
from dataclasses import dataclass

from edgetrack.drivers.ptz.uvc import codec
from edgetrack.drivers.ptz.uvc.device import UvcDevice

_OBSBOT, _EARLY_OBSBOT, _INSTA360 = 0x3564, 0x6E30, 0x2E1A


@dataclass(frozen=True, slots=True)
class TrackingControl:
    """A vendor control whose first bytes choose the camera's own tracking."""

    unit: int
    selector: int
    size: int
    off: bytes
    holds_state: bool = False
    """Its other bytes must be written back as they were read."""

    def end_tracking(self, device: UvcDevice) -> None:
        data = bytes(self.size)
        if self.holds_state:
            data = device.node.ioctl(codec.vendor_get(self.unit, self.selector, self.size))
        data = self.off + data[-self.size :][len(self.off) :]
        device.node.ioctl(codec.vendor_set(self.unit, self.selector, data))


@dataclass(frozen=True, slots=True)
class Maker:
    needs_video: bool = False
    """It takes every command and obeys none, unless some process has its stream open."""
    pan_position_sign: int = 1
    """-1 where positions count leftwards, although speeds count rightwards."""
    mode: TrackingControl | None = None


def maker_of(descriptors: bytes) -> Maker:
    """By the vendor and product in the device descriptor."""
    vendor, product = (int.from_bytes(descriptors[at : at + 2], "little") for at in (8, 10))
    if vendor == _OBSBOT:
        return Maker(True, -1, TrackingControl(2, 6, 60, bytes.fromhex("16 02 00 00")))
    if vendor == _INSTA360 and product in (0x4C01, 0x4C02, 0x4C04):  # Link and Link 2
        return Maker(True, mode=TrackingControl(9, 2, 52, bytes(2)))
    if vendor == _INSTA360 and product == 0x4C06:  # Link 2 Pro
        return Maker(True, mode=TrackingControl(9, 2, 61, bytes(2), holds_state=True))
    return Maker(needs_video=vendor in (_INSTA360, _EARLY_OBSBOT))


def start_stream(device: UvcDevice) -> bool:
    """Until the device is closed; no frame is read. False if another process has the stream."""
    try:
        for call in codec.START_STREAM:
            device.node.ioctl(call)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        return False
    return True
