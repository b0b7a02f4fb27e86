"""A flat figure on a mottled wall: quick, exact pictures for the colour trackers."""

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box

RED = ((90, 140, 200), (30, 30, 200), (110, 40, 20))
GREEN = ((40, 70, 110), (40, 190, 40), (20, 200, 220))
WALL = cv2.resize(
    np.random.default_rng(1).integers(150, 256, (60, 160, 1), np.uint8).repeat(3, 2), (960, 360)
)


def doll_at(x, y=120, scale=1.0):
    return Box.around(x, y, 24 * scale, 60 * scale)


def picture(*dolls, pan_px=0, grey=False):
    """320×240, from (box, colours of head, shirt and trousers) pairs."""
    image = WALL[60:300, 320 + pan_px : 640 + pan_px].copy()
    for box, colours in dolls:
        for (top, bottom), colour in zip(((0, 0.2), (0.2, 0.6), (0.6, 1)), colours, strict=True):
            corners = (box.x, box.y + top * box.h), (box.x + box.w - 1, box.y + bottom * box.h - 1)
            cv2.rectangle(image, *(tuple(map(round, each)) for each in corners), colour, -1)
    return (
        cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR) if grey else image
    )


def frame(number, *dolls, fps=25, **options):
    return Frame(picture(*dolls, **options), number / fps, number)
