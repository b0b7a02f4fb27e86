"""Opening video sources in tests, and interlaced pictures to give them."""

import traceback
from contextlib import closing

import numpy as np
import pytest

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.video.source import open_source
from edgetrack.settings.camera import CameraSettings

PASSWORD = "s3cr@t /#:é"
INTERLACED = ["-vf", "setfield=tff", "-flags", "+ildct+ilme", "-q:v", 2]


def opened(url, **settings):
    patient = {"timeout_s": 20, "open_timeout_s": 20}
    return closing(open_source(CameraSettings(source=url, **patient | settings)))


def logged_in(url, password=PASSWORD):
    return url.replace("://", f"://admin:{password}@")


def refusal(url, **settings):
    with pytest.raises(EdgetrackError) as caught, opened(url, **settings) as source:
        source.read()
    assert "s3cr" not in "".join(traceback.format_exception(caught.value, limit=0))
    return str(caught.value)


def read_until_failure(source):
    with pytest.raises(EdgetrackError) as caught:
        for _ in range(500):
            source.read()
    return str(caught.value)


def combed(count):
    """A bar that moves by its own width from each field to the next."""
    pictures = np.zeros((count, 48, 128, 3), np.uint8)
    for field in range(2 * count):
        pictures[field // 2, field % 2 :: 2, 8 * field : 8 * field + 8] = 255
    return list(pictures)


def bar_columns(image):
    columns = np.nonzero(image[4:-4, :, 1] > 127)[1]
    return columns.min(), columns.max()
