"""Writes pictures to a v4l2loopback device, which other programs then open as a webcam."""

import errno
import fcntl
import os
import struct

import cv2

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Image
from edgetrack.settings.output import OutputSettings

# struct v4l2_format from linux/videodev2.h: the type, then a union that is aligned as a pointer.
FORMAT = struct.Struct("I0PII4sIIII172x")
SET_FORMAT = 0xC0005605 | FORMAT.size << 16
_OUTPUT, _PROGRESSIVE, _BT601 = 2, 1, 1
_NO_LOOPBACK = "it is not a v4l2loopback device, or another program writes to it"
_ADVICE = {
    errno.ENOENT: "there is no such device; load the v4l2loopback module",
    errno.EACCES: "permission denied; add the user to the group video",
    errno.ENOTTY: "it is not a v4l2loopback device",
    errno.EINVAL: _NO_LOOPBACK,
    errno.EBUSY: _NO_LOOPBACK,
}


class LoopbackSink:
    def __init__(self, settings: OutputSettings) -> None:
        self._path, (width, height) = settings.url, settings.size_px
        wanted, row = (width, height, b"YUYV"), 2 * width
        form = bytearray(FORMAT.pack(_OUTPUT, *wanted, _PROGRESSIVE, row, row * height, _BT601))
        try:
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        except OSError as error:
            raise self._explained(error) from None
        try:
            fcntl.ioctl(self._descriptor, SET_FORMAT, form)
            if FORMAT.unpack(form)[1:4] != wanted:
                raise OSError(0, "it keeps another size or format; close the programs that read it")
        except OSError as error:
            self.close()
            raise self._explained(error) from None

    def write(self, image: Image, time_s: float, heard: object = ()) -> None:
        """A webcam has no sound."""
        try:
            os.write(self._descriptor, cv2.cvtColor(image, cv2.COLOR_BGR2YUV_YUY2).data)
        except BlockingIOError:
            return
        except OSError as error:
            raise self._explained(error) from None

    def close(self) -> None:
        os.close(self._descriptor)

    def _explained(self, error: OSError) -> EdgetrackError:
        cause = _ADVICE.get(error.errno or 0, error.strerror)
        return EdgetrackError(f"cannot send the shot to {self._path}: {cause}")
