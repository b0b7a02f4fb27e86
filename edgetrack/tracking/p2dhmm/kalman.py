"""The Kalman filter over a box's centre, velocity and size."""

import math

import numpy as np

from edgetrack.core.geometry import Box

ACCELERATION = 8.0
"""How far the velocity wanders in a second, in target sizes a second. More follows sudden turns;
less coasts straighter past an occluder."""
WANDER = 0.3
"""How far the centre wanders in a second besides, in target sizes."""
GROWTH = 0.12
"""The share by which the size wanders in a second. More follows an approach, and loose masks."""
CENTRE_ERROR, SIZE_ERROR = 0.04, 0.2
"""Of a segmentation, as shares of the size."""
_MEASURED = [0, 1, 4, 5]


class Kalman:
    """The state is x, y, vx, vy, w, h in pixels and seconds."""

    def __init__(self, box: Box) -> None:
        self.state = np.array([*box.centre, 0, 0, box.w, box.h], float)
        size = math.sqrt(box.area)
        self.covariance = np.diag(np.square(np.array([0.1, 0.1, 2, 2, 0, 0]) * size))

    @property
    def box(self) -> Box:
        x, y, _, _, w, h = self.state.tolist()
        return Box.around(x, y, w, h)

    def place(self, box: Box) -> None:
        """Move the box without touching its velocity, as a camera move does."""
        self.state[_MEASURED] = *box.centre, box.w, box.h

    def predict(self, elapsed_s: float) -> None:
        motion = np.eye(6)
        motion[0, 2] = motion[1, 3] = elapsed_s
        w, h = self.state[4:]
        size = math.sqrt(w * h)
        noise = [WANDER * size] * 2 + [ACCELERATION * size] * 2 + [GROWTH * w, GROWTH * h]
        self.state = motion @ self.state
        self.covariance = (
            motion @ (self.covariance + np.diag(np.square(noise)) * elapsed_s) @ motion.T
        )

    def correct(self, box: Box, doubt: float = 1.0) -> None:
        """`doubt` multiplies the measurement's error."""
        w, h = self.state[4:]
        errors = [CENTRE_ERROR * math.sqrt(w * h)] * 2 + [SIZE_ERROR * w, SIZE_ERROR * h]
        rows = self.covariance[_MEASURED]
        spread = rows[:, _MEASURED] + np.diag(np.square(errors)) * doubt**2
        gain = np.linalg.solve(spread, rows).T
        self.state += gain @ (np.array([*box.centre, box.w, box.h]) - self.state[_MEASURED])
        self.covariance = self.covariance - gain @ rows
