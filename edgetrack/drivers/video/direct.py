"""Converts 4:2:0 to BGR straight into the caller's memory, with FFmpeg's own scaler.

PyAV only converts into frames of its own, and copying one out takes as long as converting it.
"""

import ctypes
import weakref

import av
import av.video.reformatter

from edgetrack.core.frame import Image
from edgetrack.drivers.video.colour import FULL_RANGE

_SWSCALE = ctypes.CDLL(av.video.reformatter.__file__)  # which links to it
_SWSCALE.sws_getContext.restype = _SWSCALE.sws_getCoefficients.restype = ctypes.c_void_p
_Planes, _Strides = ctypes.c_void_p * 4, ctypes.c_int * 4
_FORMATS = "yuv420p", "bgr24"
_BICUBIC, _ONE = 4, 1 << 16
_BLOCK_PX = 16
"""The scaler writes so many pixels at a time, even past the end of a row."""


def is_suited(frame: av.VideoFrame) -> bool:
    whole_blocks = frame.width % _BLOCK_PX == 0 and frame.height % 2 == 0
    return whole_blocks and frame.format.name in ("yuv420p", "yuvj420p")


class DirectConverter:
    """For frames of the same size, format, matrix and range as `first`, which `is_suited`."""

    def __init__(self, first: av.VideoFrame) -> None:
        size = first.width, first.height
        self._shape = (first.height, first.width, 3)
        source, target = (int(av.VideoFormat(name)) for name in _FORMATS)  # type: ignore[call-overload]
        context = _SWSCALE.sws_getContext(*size, source, *size, target, _BICUBIC, None, None, None)
        if not context:
            raise MemoryError
        self._context = ctypes.c_void_p(context)
        weakref.finalize(self, _SWSCALE.sws_freeContext, self._context)
        matrix = ctypes.c_void_p(_SWSCALE.sws_getCoefficients(first.colorspace))
        full = first.color_range == FULL_RANGE or first.format.name == "yuvj420p"
        _SWSCALE.sws_setColorspaceDetails(self._context, matrix, full, matrix, True, 0, _ONE, _ONE)

    def convert(self, frame: av.VideoFrame, image: Image) -> None:
        if not (
            image.shape == self._shape == (frame.height, frame.width, 3) and image.flags.carray
        ):
            raise ValueError("the frame or the image does not fit this converter")
        planes = frame.planes
        _SWSCALE.sws_scale(
            self._context,
            _Planes(*(plane.buffer_ptr for plane in planes)),
            _Strides(*(plane.line_size for plane in planes)),
            0,
            frame.height,
            _Planes(image.ctypes.data),
            _Strides(image.strides[0]),
        )
