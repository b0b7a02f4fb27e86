"""A head and shoulders on a plain wall: quick pictures for the shape model."""

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box


def head_at(x, y=80, height=40):
    return Box.around(x, y, 0.78 * height, height)


def draw_bust(image, head, skin, shirt):
    (x, y), size = head.centre, head.h

    def fill(points, colour):
        cv2.fillPoly(image, [np.rint(np.array(points) * size + (x, y)).astype(np.int32)], colour)

    fill([(-0.24, 0), (0.24, 0), (0.24, 0.6), (-0.24, 0.6)], skin)
    right = [(0.24, 0.52), (0.85, 0.85), (1, 1.1), (1, 4)]
    fill(right + [(-across, down) for across, down in right[::-1]], shirt)
    turns = np.linspace(0, 2 * np.pi, 40)
    fill(np.column_stack([np.cos(turns) * head.w / size, np.sin(turns)]) / 2, skin)


def bust_mask(head, shape=(240, 320)):
    mask = np.zeros(shape, np.uint8)
    draw_bust(mask, head, 1, 1)
    return mask > 0


def frame(number, *people, wall=(150, 135, 120), grey=False, fps=12):
    """320×240, from (head, skin, shirt) triples."""
    image = np.full((240, 320, 3), wall, np.uint8)
    for head, skin, shirt in people:
        draw_bust(image, head, skin, shirt)
        for side in (-0.16, 0.16):
            eye = round(head.centre[0] + side * head.h), round(head.centre[1] - 0.05 * head.h)
            cv2.circle(image, eye, max(round(head.h / 20), 1), (20, 20, 20), -1)
    if grey:
        image = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
    return Frame(image, number / fps, number)
