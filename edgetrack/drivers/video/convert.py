"""From a decoder's frame to the picture that a player shows, in one filter graph."""

import math
import struct
from collections.abc import Iterator
from fractions import Fraction

import av
import numpy as np
from av.filter import Graph

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.base import MAX_PIXELS, MAX_SIDE_PX, Canvas, check_size
from edgetrack.drivers.video.colour import BT709, Tone, take_tone, toned_chain
from edgetrack.drivers.video.direct import DirectConverter, is_suited
from edgetrack.drivers.video.filters import filtered, picture_chain

SQUARE_WITHIN = 0.01
"""A pixel aspect this near to 1 is the rounding of some encoder, and not worth resampling."""
_TURNS = {90: ["transpose=clock"], 180: ["hflip", "vflip"], 270: ["transpose=cclock"]}
_PLANAR = ("yuv420p", "yuvj420p", "yuv420p10le")


def _orientation(frame: av.VideoFrame, rotate: int) -> tuple[list[str], bool]:
    """The filters for the frame's display matrix and then `rotate`, and whether they swap sides."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    a, b, _, c, d = struct.unpack_from("5i", bytes(matrix)) if matrix else (1, 0, 0, 0, 1)
    filters = ["vflip"] if a * d < b * c else []
    degrees = round(math.degrees(math.atan2(b, a)))
    if degrees % 90:  # within the same frame, as FFmpeg shows it
        filters, degrees = [*filters, f"rotate={degrees}*PI/180"], 0
    turn = (degrees + rotate) % 360
    return filters + _TURNS.get(turn, []), turn % 180 > 0


def _square_size(frame: av.VideoFrame, pixel_aspect: Fraction | None) -> tuple[int, int]:
    """The width changes, as in a player, unless that would pass the limit on size."""
    if not pixel_aspect or pixel_aspect == 1:  # as nearly always; sums of fractions are slow
        return frame.width, frame.height
    if abs(pixel_aspect - 1) <= SQUARE_WITHIN or not 0.1 < pixel_aspect < 10:
        return frame.width, frame.height
    width = max(2, 2 * round(frame.width * pixel_aspect / 2))
    if width > MAX_SIDE_PX or width * frame.height > MAX_PIXELS:
        return frame.width, max(2, 2 * round(frame.height / pixel_aspect / 2))
    return width, frame.height


def _layout(frame: av.VideoFrame) -> object:
    return frame.width, frame.height, frame.format.name, frame.colorspace, frame.color_range


class Converter:
    """Turns and mirrors by the frame's own metadata, and then by `rotate` degrees clockwise.

    Of a frame that is still interlaced it takes one field, which adds no delay. With `keep_size`,
    all pictures have the size of the first.
    """

    def __init__(
        self, name: str, rotate: int = 0, *, keep_size: bool = False, canvas: Canvas | None = None
    ) -> None:
        self._name, self._rotate, self._keep_size = name, rotate, keep_size
        self._size: tuple[int, int] | None = None
        self._orientation: tuple[list[str], bool] | None = None
        # A graph rather than VideoFrame.reformat, which takes four times as long at 1080p.
        self._graphs: dict[object, Graph] = {}
        self._canvas = canvas
        self._direct: dict[object, DirectConverter] = {}

    def measure(self, frame: av.VideoFrame, pixel_aspect: Fraction | None) -> tuple[int, int]:
        """The size that a player shows."""
        check_size(frame.width, frame.height, self._name)
        self._orientation = self._orientation or _orientation(frame, self._rotate)
        if self._size is None or not self._keep_size:
            width, height = _square_size(frame, pixel_aspect)
            self._size = (height, width) if self._orientation[1] else (width, height)
        return self._size

    def convert(
        self, frame: av.VideoFrame, pixel_aspect: Fraction | None = None, shrink: int = 1
    ) -> Image:
        """BGR, with each side `shrink` times shorter."""
        width, height = (side // shrink for side in self.measure(frame, pixel_aspect))
        tone = take_tone(frame)
        as_it_is = tone.plain and (width, height) == (frame.width, frame.height)
        if as_it_is and (image := self._on_canvas(frame)) is not None:
            return image
        steps = [f"scale={width}:{height}:flags=bicubic"]
        if shrink > 1:  # the scaler is slow where it changes both size and format
            steps = [f"scale={width}:{height}:flags=area", "format=yuv420p|yuv420p10le"]
        shown = self._filter(frame, tone, steps, "bgr24")
        return np.ascontiguousarray(shown.to_ndarray(), np.uint8)

    def planar(self, frame: av.VideoFrame, pixel_aspect: Fraction | None = None) -> av.VideoFrame:
        """4:2:0 of even size, stored from the top, and still in the frame's own colours."""
        width, height = (side + side % 2 for side in self.measure(frame, pixel_aspect))
        tone, form, step = take_tone(frame), frame.format.name, f"scale={width}:{height}"
        if form not in _PLANAR:
            form = "yuv420p" if tone.plain else "yuv420p10le"
            step += ":out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd"
        assert self._orientation
        upside_down = "vflip" in self._orientation[0] or frame.planes[0].line_size < 0
        shown = self._filter(frame, Tone(BT709, BT709), [step] + ["copy"] * upside_down, form)
        shown.color_trc, shown.color_primaries = tone
        return shown

    def _on_canvas(self, frame: av.VideoFrame) -> Image | None:
        assert self._orientation
        reshaped = self._orientation[0] or frame.interlaced_frame
        if self._canvas is None or reshaped or not is_suited(frame):
            return None
        if (key := _layout(frame)) not in self._direct:
            self._direct = {key: DirectConverter(frame)}
        if (image := self._canvas(frame.width, frame.height)) is not None:
            self._direct[key].convert(frame, image)
        return image

    def _filter(
        self, frame: av.VideoFrame, tone: Tone, steps: list[str], form: str
    ) -> av.VideoFrame:
        assert self._orientation
        steps = ["field=top"] * frame.interlaced_frame + self._orientation[0] + steps
        key = (_layout(frame), tone, *steps, form)
        try:
            if key not in self._graphs:
                self._graphs = {key: toned_chain(frame, tone, steps, [f"format={form}"])}
            self._graphs[key].vpush(frame)
            return self._graphs[key].vpull()
        except av.FFmpegError as error:
            raise InputError(
                f"cannot convert the {frame.format.name} pictures of {self._name}: "
                f"{error.strerror}; choose 8-bit 4:2:0 video"
            ) from None


def deinterlaced(frames: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """One progressive frame for each frame, in full detail. It looks a frame ahead."""
    graph, shape = None, (0, 0, "")
    for frame in frames:
        before, shape = shape, (frame.width, frame.height, frame.format.name)
        if graph and (shape != before or not frame.interlaced_frame):
            yield from filtered(graph, None)
            graph = None
        if frame.interlaced_frame and min(shape[:2]) >= 16:  # bwdif needs a few lines
            graph = graph or picture_chain(frame, "bwdif=mode=send_frame")
            yield from filtered(graph, frame)
        else:
            yield frame
    if graph:
        yield from filtered(graph, None)
