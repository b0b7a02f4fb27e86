"""One person's place, speed, head and clothes, carried from look to look."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.people.anatomy import head_in, head_of
from edgetrack.people.identity.clothes import Clothes
from edgetrack.people.motion import Shift
from edgetrack.people.picture import Picture

# Distances are in the person's own heights, so that one set suits near and far.
WALK = 0.9
"""The spread of a new person's unknown speed, per second."""
AGILITY = 0.9
"""How fast speed changes. Higher follows turns; lower carries better through a crossing."""
DETECTION_ERROR = 0.045
MATCH_ERROR = 0.03
COAST_S = 1.5
"""An unseen person's speed fades over this time."""
MIN_MATCH = 0.72
"""The correlation at which a patch is still the person; lower follows whoever passes in front."""
CLOTHES_MEMORY = 15
_PATCH = (12, 20)


@dataclass(frozen=True, slots=True)
class Sight:
    """One person as the detectors saw them in one picture."""

    body: Box
    head: Box | None
    score: float
    clothes: Clothes
    guessed: bool = False
    """Only the face was seen, and the body is inferred from it."""


class Track:
    """A constant-velocity Kalman filter whose two axes share one covariance."""

    def __init__(self, sight: Sight, time_s: float) -> None:
        self.id: int | None = None
        """Given once the person is believed to be real."""
        self.body = sight.body
        self.clothes = Clothes()
        self.evidence = 0.0
        self.score = sight.score
        self.misses = 0
        """Looks in a row that should have found them and did not."""
        self.born_s = self.detected_s = self.examined_s = self.located_s = time_s
        self.guessed = sight.guessed
        self._velocity = np.zeros(2)
        self._covariance = np.diag([DETECTION_ERROR**2, WALK**2])
        self._head: Box | None = None
        self._faced_s = -math.inf
        self._patch: Image | None = None

    @property
    def size(self) -> float:
        """Their height in pixels, more or less, even when only the upper half shows."""
        return max(self.body.h, self.body.w * 1.8)

    @property
    def sought(self) -> Box:
        """Where a detector should look: under a lone face, legs are allowed for."""
        return self.body._replace(h=self.body.h * 1.6) if self.guessed else self.body

    @property
    def spread(self) -> float:
        return math.sqrt(self._covariance[0, 0])

    @property
    def head(self) -> Box:
        if self._head is None:
            return head_of(self.body)
        x, y, w, h = self._head
        return Box(self.body.centre[0] + x, self.body.y + y, w, h)

    def predict(self, shift: Shift, elapsed_s: float) -> None:
        self._velocity *= shift.zoom
        if self._head:
            self._head = self._head.scaled(shift.zoom, shift.zoom)
        self.body = shift.moved(self.body)
        kept = math.exp(-elapsed_s / COAST_S) if self.misses else 1.0
        step_s = min(elapsed_s, COAST_S)
        self._move(*(self._velocity * step_s))
        self._velocity *= kept
        step = np.array([[1, step_s], [0, kept]])
        noise = np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
        self._covariance = step @ self._covariance @ step.T + noise * AGILITY**2

    def follow(self, picture: Picture, time_s: float) -> None:
        """Look for the upper body as it was at the last detection."""
        if self._patch is None:
            return
        part = _upper(self.body)
        step_x, step_y = part.w / _PATCH[0], part.h / _PATCH[1]
        reach = min(2.5 * self.spread + 0.03, 0.6) * self.size
        nx, ny = min(40, math.ceil(reach / step_x)), min(20, math.ceil(reach / 2 / step_y))
        width, height = _PATCH[0] + 2 * nx, _PATCH[1] + 2 * ny
        area = picture.crop(
            Box.around(*part.centre, width * step_x, height * step_y), width, height
        )
        match = np.asarray(cv2.matchTemplate(area, self._patch, cv2.TM_CCOEFF_NORMED))
        down, across = np.ogrid[-ny : ny + 1, -nx : nx + 1]
        likely = match - 0.15 * ((across / nx) ** 2 + (down / ny) ** 2)
        row, column = map(int, np.unravel_index(likely.argmax(), match.shape))
        if match[row, column] >= MIN_MATCH:
            self._correct((column - nx) * step_x, (row - ny) * step_y, MATCH_ERROR)
            self.located_s = time_s

    def update(self, sight: Sight, picture: Picture, time_s: float, *, alone: bool) -> None:
        """`alone` says that nobody overlaps them, so that what shows is their own."""
        body = sight.body
        if sight.guessed and not self.guessed and sight.head:
            (x, y), (old_x, old_y) = sight.head.centre, self.head.centre
            body = self.body._replace(x=self.body.x + x - old_x, y=self.body.y + y - old_y)
        rate = 1.0 if self.guessed else min(0.9, 0.35 + time_s - self.detected_s) * sight.score
        self.guessed &= sight.guessed
        w = self.body.w + (body.w - self.body.w) * rate
        h = self.body.h + (body.h - self.body.h) * rate
        # The filter follows the top of the box, which hidden legs do not move.
        self.body = Box(self.body.centre[0] - w / 2, self.body.y, w, h)
        self._covariance[0, 0] += 0.03**2  # a patch match is no news about where the box belongs
        error = DETECTION_ERROR / max(sight.score, 0.4)
        self._correct(body.centre[0] - self.body.centre[0], body.y - self.body.y, error)
        self._place_head(sight.head or self._unfaced(picture, time_s))
        if sight.head:
            self._faced_s = time_s
        self.score += (sight.score - self.score) * 0.4
        self.misses = 0
        self.detected_s = self.examined_s = self.located_s = time_s
        self._patch = picture.crop(_upper(self.body), *_PATCH)
        if float(self._patch.std(axis=(0, 1)).max()) < 3:  # flat, so it would match anywhere
            self._patch = None
        if alone or not self.clothes:
            self.clothes.learn(sight.clothes, CLOTHES_MEMORY)

    def _unfaced(self, picture: Picture, time_s: float) -> Box:
        guess = head_in(picture, self.body)
        if self._head is None:
            return guess
        kept = 0.8 if time_s - self._faced_s < 0.5 else 0.5
        return between(self.head, guess, 1 - kept)

    def _place_head(self, head: Box) -> None:
        self._head = Box(head.x - self.body.centre[0], head.y - self.body.y, head.w, head.h)

    def _correct(self, dx: float, dy: float, error: float) -> None:
        gain = self._covariance[:, 0] / (self._covariance[0, 0] + error**2)
        self._move(dx * gain[0], dy * gain[0])
        self._velocity += np.array([dx, dy * 0.5]) * gain[1]  # people rarely rise or sink for long
        self._covariance = self._covariance - np.outer(gain, self._covariance[0])

    def _move(self, dx: float, dy: float) -> None:
        self.body = self.body._replace(x=self.body.x + float(dx), y=self.body.y + float(dy))


def between(first: Box, last: Box, share: float) -> Box:
    return Box(*(start + (end - start) * share for start, end in zip(first, last, strict=True)))


def _upper(body: Box) -> Box:
    return Box(body.x + body.w * 0.15, body.y, body.w * 0.7, min(body.h * 0.8, body.w * 1.5))
