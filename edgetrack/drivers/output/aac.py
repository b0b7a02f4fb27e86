"""An AAC track that keeps to the times it is given, whatever their gaps, overlaps and drift."""

from fractions import Fraction

import av
from av.filter import Graph

from edgetrack.drivers.video.filters import chain, filtered

STRETCH = 0.003
"""Drift is made up by playing at most this much faster or slower, which nobody hears."""
SPLICE_S = 0.025
"""Sound that is further out of step is cut or padded. Less turns uneven stamps into clicks."""
_GAP_S = 0.5  # the resampler would hold all of a longer one in memory
_SILENT_SAMPLES = 4096


class Aac:
    """Adds its stream to the container. The track begins at `start_s`."""

    def __init__(
        self,
        container: av.container.OutputContainer,
        rate_hz: int,
        layout: str,
        bits_per_s: int,
        start_s: float = 0.0,
    ) -> None:
        self._container, self._rate_hz, self._layout = container, rate_hz, layout
        self.stream = container.add_stream("aac", rate_hz, layout=layout, bit_rate=bits_per_s)
        self.stream.codec_context.thread_count = 1
        self._samples = round(start_s * rate_hz)
        self._graph: Graph | None = None
        self._shape: object = None
        self._origin_s = 0.0

    @property
    def end_s(self) -> float:
        return self._samples / self._rate_hz

    def write(self, frame: av.AudioFrame, time_s: float, *filters: str) -> None:
        """`filters` come first. Sound for a time that has been written is dropped."""
        if time_s + frame.samples / frame.rate < self.end_s - SPLICE_S:
            return
        shape = (frame.format.name, frame.layout.name, frame.rate, filters)
        if self._graph is None or shape != self._shape or time_s > self.end_s + _GAP_S:
            self.fill(time_s)
            self._shape, self._origin_s = shape, self.end_s
            self._graph = chain(
                f"abuffer=sample_fmt={shape[0]}:channel_layout={shape[1]}:sample_rate={frame.rate}",
                *filters,
                f"aresample={self._rate_hz}:swr_flags=res:first_pts=0:min_comp=0.001"
                f":max_soft_comp={STRETCH}:min_hard_comp={SPLICE_S}",
                f"aformat=sample_fmts=fltp:channel_layouts={self._layout}",
                "abuffersink",
            )
        frame.pts = round((time_s - self._origin_s) * frame.rate)
        for each in filtered(self._graph, frame):
            self._encode(each)

    def fill(self, until_s: float) -> None:
        """With silence."""
        self._drain()
        while (missing := round(until_s * self._rate_hz) - self._samples) > 0:
            silence = av.AudioFrame("fltp", self._layout, min(missing, _SILENT_SAMPLES))
            silence.rate = self._rate_hz
            for plane in silence.planes:
                plane.update(bytes(plane.buffer_size))
            self._encode(silence)

    def skip(self, until_s: float) -> None:
        """Leaves a gap in the track."""
        self._drain()
        self._samples = round(until_s * self._rate_hz)

    def finish(self) -> None:
        self._drain()
        self._container.mux(self.stream.encode(None))

    def _drain(self) -> None:
        graph, self._graph = self._graph, None
        for each in filtered(graph, None) if graph else ():
            self._encode(each)

    def _encode(self, frame: av.AudioFrame) -> None:
        frame.pts, frame.time_base = self._samples, Fraction(1, self._rate_hz)
        self._samples += frame.samples
        self._container.mux(self.stream.encode(frame))
