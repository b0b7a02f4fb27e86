"""H.264 that every player and mixer takes: 8-bit 4:2:0, in the colours of BT.709."""

from fractions import Fraction

import av

from edgetrack.drivers.video.colour import BT709, LIMITED_RANGE, Bt709

TICK = Fraction(1, 90_000)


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
        codec.colorspace = codec.color_primaries = codec.color_trc = BT709
        codec.color_range, codec.thread_type = LIMITED_RANGE, "FRAME"
        self._colours = Bt709()

    def write(self, frame: av.VideoFrame, time_s: float) -> None:
        """In BGR, or in 4:2:0 of any colours."""
        frame = self._colours.convert(frame)
        frame.pts, frame.time_base = round(time_s / TICK), TICK
        frame.colorspace = frame.color_primaries = frame.color_trc = BT709
        frame.color_range = LIMITED_RANGE
        self._encode(frame)

    def finish(self) -> None:
        self._encode(None)

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._interval  # or the last frame is shown for no time
            self._container.mux(packet)
