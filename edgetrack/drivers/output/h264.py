"""H.264 that every player and mixer takes: 8-bit 4:2:0, in the colours of BT.709."""

from fractions import Fraction

import av
from av.filter import Graph

from edgetrack.core.frame import Image

TICK = Fraction(1, 90_000)
_BT709 = _LIMITED_RANGE = 1
_EXACT = "bilinear+accurate_rnd+full_chroma_inp"  # the fast way darkens the picture


class H264:
    """Adds its stream to the container. `options` are libx264's."""

    def __init__(
        self,
        container: av.container.OutputContainer,
        size_px: tuple[int, int],
        rate: Fraction,
        options: dict[str, str],
    ) -> None:
        self._container, self._interval = container, round(1 / rate / TICK)
        self._stream = stream = container.add_stream("libx264", rate, options)
        stream.width, stream.height = size_px
        stream.pix_fmt = "yuv420p"
        codec = stream.codec_context
        codec.time_base = stream.time_base = TICK
        codec.colorspace = codec.color_primaries = codec.color_trc = _BT709
        codec.color_range, codec.thread_type = _LIMITED_RANGE, "FRAME"
        self._graph = graph = Graph()
        graph.threads = 1
        graph.link_nodes(
            graph.add_buffer(
                width=size_px[0], height=size_px[1], format=av.VideoFormat("bgr24"), time_base=TICK
            ),
            graph.add("scale", f"out_color_matrix=bt709:out_range=tv:flags={_EXACT}"),
            graph.add("format", "yuv420p"),
            graph.add("buffersink"),
        ).configure()

    def write(self, image: Image, time_s: float) -> None:
        self._graph.vpush(av.VideoFrame.from_numpy_buffer(image, "bgr24"))
        frame = self._graph.vpull()
        frame.pts, frame.time_base = round(time_s / TICK), TICK
        self._encode(frame)

    def finish(self) -> None:
        self._encode(None)

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._interval  # or the last frame is shown for no time
            self._container.mux(packet)
