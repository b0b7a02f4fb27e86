"""From a decoder's frame to an upright BGR picture with square pixels, in one filter graph."""

from collections.abc import Iterator
from fractions import Fraction

import av
import numpy as np
from av.filter import Graph

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.base import MAX_PIXELS, MAX_SIDE_PX, check_size

SQUARE_WITHIN = 0.01
"""A pixel aspect this near to 1 is the rounding of some encoder, and not worth resampling."""
_TURNS = {90: ["transpose=clock"], 180: ["hflip", "vflip"], 270: ["transpose=cclock"]}
_UNSPECIFIED = 2  # H.273's code for a matrix, primaries or transfer curve
_KNOWN_MATRICES = (1, 4, 5, 6, 7, 9)


def _graph(frame: av.VideoFrame, filters: list[str]) -> Graph:
    graph = Graph()
    graph.threads = 1  # more would cost CPU time and take the cores from the tracker
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, 90_000)
    )
    steps = [graph.add(*each.split("=", 1)) for each in filters]
    graph.link_nodes(source, *steps, graph.add("buffersink")).configure()
    return graph


def _square_size(frame: av.VideoFrame, pixel_aspect: Fraction | None) -> tuple[int, int]:
    """The width changes, as in a player, unless that would pass the limit on size."""
    if not pixel_aspect or abs(pixel_aspect - 1) <= SQUARE_WITHIN or not 0.1 < pixel_aspect < 10:
        return frame.width, frame.height
    width = max(2, 2 * round(frame.width * pixel_aspect / 2))
    if width > MAX_SIDE_PX or width * frame.height > MAX_PIXELS:
        return frame.width, max(2, 2 * round(frame.height / pixel_aspect / 2))
    return width, frame.height


class Converter:
    """Turns by the frame's own metadata and then by `rotate` degrees clockwise.

    Of a frame that is still interlaced it takes one field, which adds no delay. With `keep_size`,
    all pictures have the size of the first.
    """

    def __init__(self, name: str, rotate: int = 0, *, keep_size: bool = False) -> None:
        self._name, self._rotate, self._keep_size = name, rotate, keep_size
        self._size: tuple[int, int] | None = None
        self._turn: int | None = None
        # A graph rather than VideoFrame.reformat, which takes four times as long at 1080p.
        self._graphs: dict[object, Graph] = {}

    def convert(self, frame: av.VideoFrame, pixel_aspect: Fraction | None = None) -> Image:
        check_size(frame.width, frame.height, self._name)
        if self._turn is None:
            self._turn = 90 * round((self._rotate - frame.rotation) / 90) % 360
        if self._size is None or not self._keep_size:
            self._size = _square_size(frame, pixel_aspect)
        # Some cameras send reserved codes here, which the scaler would refuse.
        frame.color_primaries = frame.color_trc = _UNSPECIFIED
        if frame.colorspace not in _KNOWN_MATRICES and not frame.format.is_rgb:
            frame.colorspace = _UNSPECIFIED
        key = (frame.width, frame.height, frame.format.name, frame.interlaced_frame, self._size)
        try:
            if key not in self._graphs:
                filters = ["field=top"] if frame.interlaced_frame else []
                width, height = self._size[::-1] if self._turn % 180 else self._size
                filters += _TURNS.get(self._turn, [])
                filters += [f"scale={width}:{height}:flags=bicubic", "format=bgr24"]
                self._graphs = {key: _graph(frame, filters)}
            self._graphs[key].vpush(frame)
            return np.ascontiguousarray(self._graphs[key].vpull().to_ndarray(), np.uint8)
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
            yield from _filtered(graph, None)
            graph = None
        if frame.interlaced_frame and min(shape[:2]) >= 16:  # bwdif needs a few lines
            graph = graph or _graph(frame, ["bwdif=mode=send_frame"])
            yield from _filtered(graph, frame)
        else:
            yield frame
    if graph:
        yield from _filtered(graph, None)


def _filtered(graph: Graph, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
    graph.vpush(frame)
    while True:
        try:
            yield graph.vpull()
        except (av.BlockingIOError, av.EOFError):
            return
