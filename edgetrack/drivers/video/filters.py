"""Chains of FFmpeg's filters, written as on its command line."""

from collections.abc import Iterator
from typing import Any

import av
from av.filter import Graph


def chain(*filters: str) -> Graph:
    """From a buffer to a sink, each as `name=arguments`."""
    graph = Graph()
    graph.threads = 1  # more would cost CPU time and take the cores from the tracker
    graph.link_nodes(*(graph.add(*each.split("=", 1)) for each in filters)).configure()
    return graph


def picture_chain(frame: av.VideoFrame, *filters: str) -> Graph:
    """For frames like this one."""
    source = (
        f"buffer=video_size={frame.width}x{frame.height}:pix_fmt={frame.format.name}"
        f":colorspace={frame.colorspace}:range={frame.color_range}:time_base=1/90000"
    )
    return chain(source, *filters, "buffersink")


def filtered(graph: Graph, frame: av.VideoFrame | av.AudioFrame | None) -> Iterator[Any]:
    """The frames that this one lets out. None lets out the rest, and ends the chain."""
    graph.push(frame)
    while True:
        try:
            yield graph.pull()
        except (av.BlockingIOError, av.EOFError):
            return
