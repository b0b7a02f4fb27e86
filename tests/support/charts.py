"""A 320×180 picture whose red rises to the right and whose green rises downwards, so that any
crop of it tells where it was cut. A patterned square is the target."""

import av
import numpy as np

from edgetrack.core.geometry import Box

WIDTH, HEIGHT, SIDE = 320, 180, 20
_BASE, _RANGE = 28, 200
_PATTERN = np.random.default_rng(0).integers(0, 256, (5, 5, 3), np.uint8).repeat(4, 0).repeat(4, 1)


def chart(centre=None, blue=100):
    image = np.full((HEIGHT, WIDTH, 3), blue, np.uint8)
    image[..., 2] = np.round(_BASE + _RANGE * (np.arange(WIDTH) + 0.5) / WIDTH)
    image[..., 1] = np.round(_BASE + _RANGE * (np.arange(HEIGHT) + 0.5) / HEIGHT)[:, None]
    if centre:
        x, y = (round(each - SIDE / 2) for each in centre)
        image[y : y + SIDE, x : x + SIDE] = _PATTERN
    return image


def write_chart(path, frames, centre_at, fps=25):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", fps, {"preset": "ultrafast", "crf": "10"})
        stream.width, stream.height = WIDTH, HEIGHT
        for number in range(frames):
            image = chart(centre_at(number), 100 + number % 2 * 3)  # or it counts as frozen
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "bgr24")))
        container.mux(stream.encode(None))
    return path


def chart_crop(image):
    """In the chart's pixels."""
    spans = []
    for axis, (channel, side) in enumerate(((2, WIDTH), (1, HEIGHT))):
        levels = np.median(image[..., channel], axis=axis)
        slope, start = np.polyfit((np.arange(len(levels)) + 0.5) / len(levels), levels, 1)
        spans.append(((start - _BASE) * side / _RANGE, slope * side / _RANGE))
    (x, w), (y, h) = spans
    return Box(x, y, w, h)
