"""One person's place, speed, size and look, carried from one detector pass to the next."""

import math
from dataclasses import dataclass

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.people.anatomy import head_at, stature_by_width, stature_of
from edgetrack.people.identity.descriptor import Descriptor, PersonView

# Distances are in the person's own heights, so that one set suits near and far.
WALK = 0.9
"""The spread of a new person's unknown speed, per second."""
AGILITY = 0.7
"""How fast speed changes. Higher follows turns; lower carries better through a crossing."""
DETECTION_ERROR = 0.05
COAST_S = 4.0
"""An unseen person's speed fades over this time."""
SIZE_RATE, GUESSED_SIZE_RATE = 0.4, 0.06
"""How far one detection changes the height: of a whole body, and of a part, where only the width
tells. More keeps up with someone who comes nearer, and lets gestures change their size."""
WIDTH_BOUNDS = (0.8, 1.4)
"""The heights, as shares of what the width suggests, that fit someone whom the picture cuts off."""
FOLLOWED_GROWTH = 0.6
"""How far their height follows the fast tracker's patch. More keeps up with someone who comes
nearer, and drifts with the patch."""
HEAD_CUT = 0.05
"""How far above the picture the top of a head that touches its edge is taken to be."""
LOOK_RATE = 0.3
"""How far one view changes the track's descriptor. More forgets a crossing sooner."""


@dataclass(slots=True)
class Measurement:
    """One person as the detectors saw them in one picture."""

    body: Box
    score: float
    cut: bool
    """The picture or the window ends the box below."""
    fronts: list[Box]
    """Those who overlap them and are nearer to the camera."""
    head: Box | None = None
    faced: bool = False
    """The head is placed by a face."""
    view: PersonView | None = None
    descriptor: Descriptor | None = None
    proposed: bool = False
    """It is the tracker's box, in which the detector found nobody."""

    @property
    def clear(self) -> bool:
        return sum(self.body.share_inside(each) for each in self.fronts) < 0.25


class Track:
    """A constant-velocity Kalman filter on the top of the head; both axes share one covariance."""

    def __init__(self, seen: Measurement, time_s: float) -> None:
        self.id: int | None = None
        """Given once the person is believed to be real."""
        self.place = np.array([seen.body.centre[0], seen.body.y])
        self.velocity = np.zeros(2)
        self.stature = stature_of(seen.body, cut=seen.cut)
        self.latest = seen
        self.descriptor: Descriptor | None = None
        self.evidence = 0.0
        self.score = seen.score
        self.hits = self.misses = 0
        """Detections in all, and passes in a row that should have found them and did not."""
        self.born_s = self.detected_s = time_s
        self.described_s = time_s - 9.0
        self._covariance = np.diag([1.0, WALK**2])
        self._width, self._height = seen.body.w / self.stature, 1.0
        """Of the part that is not behind furniture, in statures."""
        self._head_offset = 0.0

    @property
    def spread(self) -> float:
        return math.sqrt(self._covariance[0, 0])

    @property
    def body(self) -> Box:
        """It may reach outside the picture."""
        (x, top), w = self.place.tolist(), self._width * self.stature
        return Box(x - w / 2, top, w, self._height * self.stature)

    @property
    def head(self) -> Box:
        x, top = self.place.tolist()
        return head_at(x + self._head_offset * self.stature, top, self.stature)

    def stature_in(self, seen: Measurement) -> float:
        """Their height if this detection is them."""
        body = seen.body
        measured, rate = stature_of(body, cut=seen.cut), GUESSED_SIZE_RATE
        if (
            not seen.cut
            and 0.8 - 0.15 * seen.clear < body.h / self.stature < 1.3
            and self._height > 0.8
        ):
            measured, rate = body.h, SIZE_RATE
        elif measured == body.h and (body.h > self.stature or seen.clear):
            rate = SIZE_RATE / 2
        elif seen.faced and seen.head:
            measured, rate = max(seen.head.h * HEADS_TALL / HEAD_BOX, body.h), SIZE_RATE / 2
        elif not seen.clear:
            rate = 0.0
        elif seen.cut:
            # A turn or an arm changes the width, so it only bounds the height.
            low, high = (max(each * stature_by_width(body), body.h) for each in WIDTH_BOUNDS)
            measured, rate = min(max(self.stature, low), high), SIZE_RATE / 3
        rate = max(rate * max(seen.score, 0.3), 1 / (self.hits + 1) ** 1.5)
        return float(self.stature * (measured / self.stature) ** rate)

    def grow(self, factor: float) -> None:
        self.stature *= min(max(factor, 0.8), 1.25) ** FOLLOWED_GROWTH

    def predict(self, shift: Shift, elapsed_s: float) -> None:
        self.velocity *= shift.zoom
        self.stature *= shift.zoom
        kept = math.exp(-elapsed_s / COAST_S) if self.misses else 1.0
        self.place = shift.zoom * self.place + (shift.x, shift.y) + self.velocity * elapsed_s
        self.velocity *= kept
        step = np.array([[1, elapsed_s], [0, kept]])
        noise = np.array([[elapsed_s**3 / 3, elapsed_s**2 / 2], [elapsed_s**2 / 2, elapsed_s]])
        self._covariance = step @ self._covariance @ step.T + noise * AGILITY**2

    def update(self, seen: Measurement, time_s: float) -> None:
        body, error = seen.body, DETECTION_ERROR / max(seen.score, 0.4) / (0.6 + 0.4 * seen.clear)
        top = body.y
        if seen.cut and top < HEAD_CUT / 3 * self.stature:
            top = min(float(self.place[1]), -HEAD_CUT * self.stature)
        surprise = np.array([body.centre[0], top]) - self.place
        gain = self._covariance[:, 0] / (self._covariance[0, 0] + error**2)
        self.place += gain[0] * surprise
        self.velocity += gain[1] * surprise * (1, 0.5)  # people rarely rise or sink for long
        self._covariance = self._covariance - np.outer(gain, self._covariance[0])
        if not seen.proposed:
            self.stature = self.stature_in(seen)
            rate = max(0.3 * seen.score * (0.3 + 0.7 * seen.clear), 1 / (self.hits + 1))
            self._width += rate * (body.w / self.stature - self._width)
            shown = 1.0 if seen.cut else min(body.h / self.stature, 1.0)
            if seen.clear or shown > self._height:
                self._height += rate * (shown - self._height)
            if seen.head:
                offset = (seen.head.centre[0] - self.place[0]) / self.stature
                self._head_offset += (0.8 if seen.faced else 0.5) * (offset - self._head_offset)
            self.score += (seen.score - self.score) * 0.4
            self.hits += 1
            if seen.descriptor and self.descriptor:
                share = max(LOOK_RATE * seen.score, 1 / self.hits)
                self.descriptor = self.descriptor.blended(seen.descriptor, share)
            self.descriptor = self.descriptor or seen.descriptor
            self.described_s = time_s if seen.descriptor else self.described_s
        self.latest, self.misses, self.detected_s = seen, 0, time_s
