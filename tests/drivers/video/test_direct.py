"""Conversion into the caller's memory gives the same picture as FFmpeg's filter graph."""

import av
import numpy as np
import pytest

from edgetrack.drivers.video.convert import Converter

GUARD = 256


def noise(width, height, form="yuv420p", matrix=1, color_range=1):
    frame, chance = av.VideoFrame(width, height, form), np.random.default_rng(width)
    for plane in frame.planes:
        plane.update(chance.bytes(plane.buffer_size))
    frame.colorspace, frame.color_range = matrix, color_range
    return frame


class Memory:
    def canvas(self, width, height):
        self.whole = np.full(width * height * 3 + GUARD, 7, np.uint8)
        self.image = self.whole[:-GUARD].reshape(height, width, 3)
        return self.image


@pytest.mark.parametrize("size", [(16, 2), (208, 118), (1280, 720)])
@pytest.mark.parametrize(("form", "color_range"), [("yuv420p", 0), ("yuv420p", 2), ("yuvj420p", 0)])
def test_the_picture_is_the_same_and_nothing_beyond_it_is_written(size, form, color_range):
    memory = Memory()
    converter = Converter("x", canvas=memory.canvas)
    for matrix in (1, 2, 4, 5, 6, 7, 9):
        made = (*size, form, matrix, color_range)
        image = converter.convert(noise(*made))
        assert np.array_equal(image, Converter("x").convert(noise(*made)))
        assert image is memory.image or matrix == 9  # which stands for a wide gamut
        assert (memory.whole[-GUARD:] == 7).all()


@pytest.mark.parametrize(
    ("made", "rotate"),
    [((200, 118), 0), ((208, 117), 0), ((208, 118, "nv12"), 0), ((208, 118), 180), ((64, 64), 90)],
)
def test_other_pictures_do_without_the_canvas(made, rotate):
    image = Converter("x", rotate, canvas=pytest.fail).convert(noise(*made))
    assert np.array_equal(image, Converter("x", rotate).convert(noise(*made)))


def test_a_picture_is_made_when_there_is_no_canvas_to_be_had():
    image = Converter("x", canvas=lambda *_: None).convert(noise(64, 64))
    assert np.array_equal(image, Converter("x").convert(noise(64, 64)))
