"""One person's place, speed, size and look, carried from one detector pass to the next."""

import copy
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.people.anatomy import head_at, stature_by_width, stature_of
from edgetrack.people.identity.descriptor import Descriptor, PersonView

Point = NDArray[np.float64]
# Distances are in the person's own heights, so that one set suits near and far.
WALK = 0.9
"""The spread of a new person's unknown speed, per second."""
STANDING = 0.25
"""Anyone who is slower, in a second, stands. More counts a stroll as standing too."""
AGILITY = 0.7
"""How fast speed changes. Higher follows turns; lower carries better through a crossing."""
DETECTION_ERROR = 0.05
USUAL_CHANGE = 0.05
"""How far each side of a box moves with the gait alone. Less distrusts more boxes, and lags."""
AGREEING, AGREED = 0.25, 0.8
"""A detection this near to where the fast tracker has followed them is no outlier, and this much of
the filter's lag is dropped. More follows a swerve at once, and passes on more jitter."""
SHAPE_CHANGE = 1.35
"""A box this many times wider or narrower than they are is not a plain view. More teaches the
tracker the post that hides half of them."""
COARSE = 1.5
"""The coarseness from which a box is too rough to learn from."""
COURSE_S, COAST_S = 1.2, 2.0
"""An unseen person goes on at their speed as averaged over the first time, as the last sights of
them are often of a part; it fades over the second. Longer suits a steady walker, and no other."""
SIZE_RATE, GUESSED_SIZE_RATE = 0.4, 0.06
"""How far one detection changes the height: of a whole body, and of a part, where only the width
tells. More keeps up with someone who comes nearer, and lets gestures change their size."""
WIDTH_BOUNDS = (0.8, 1.4)
"""The heights, as shares of what the width suggests, that fit someone whom the picture cuts off."""
THINNEST = 0.3
"""Nobody is narrower for long. Less is slower to mend a height that a shadow has blown up."""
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
    coarseness: float = 1.0
    """How many times the usual error the box has, for being small in the detector's input."""

    @property
    def clear(self) -> bool:
        return sum(self.body.share_inside(each) for each in self.fronts) < 0.25


class Track:
    """A constant-velocity Kalman filter on the top of the head; both axes share one covariance."""

    def __init__(self, seen: Measurement, time_s: float) -> None:
        self.id: int | None = None
        """Given once the person is believed to be real."""
        self.place = np.array([seen.body.centre[0], seen.body.y])
        self.velocity, self._course = np.zeros(2), np.zeros(2)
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
    def pace(self) -> float:
        return math.hypot(*self.velocity) / self.stature

    @property
    def body(self) -> Box:
        """It may reach outside the picture."""
        (x, top), w = self.place.tolist(), self._width * self.stature
        return Box(x - w / 2, top, w, self._height * self.stature)

    @property
    def head(self) -> Box:
        x, top = self.place.tolist()
        return head_at(x + self._head_offset * self.stature, top, self.stature)

    def meets(self, other: "Track", within_s: float, widths: float) -> bool:
        """Whether the other is, or soon will be, in a space this many times their own width."""
        own, (dx, dy) = self.body, (within_s * (other.velocity - self.velocity)).tolist()
        swept = Box.enclosing([other.body, other.body.shifted(dx, dy)])
        return swept.intersection(Box.around(*own.centre, widths * own.w, 0.6 * own.h)).area > 0

    def stature_in(self, seen: Measurement) -> float:
        """Their height if this detection is them."""
        body = seen.body
        measured, rate = stature_of(body, cut=seen.cut), GUESSED_SIZE_RATE
        if not seen.cut and 0.82 < body.h / self.stature < 1.3 and self._height > 0.8:
            measured, rate = body.h, SIZE_RATE
        elif measured == body.h and body.h > self.stature:
            rate = SIZE_RATE / 2
        elif measured == body.h and seen.clear:
            # Going away makes someone narrower too; hidden legs do not.
            by_width = body.w / max(self._width, THINNEST)
            measured, rate = min(max(body.h, by_width), self.stature), SIZE_RATE / 2
        elif seen.faced and seen.head:
            measured, rate = max(seen.head.h * HEADS_TALL / HEAD_BOX, body.h), SIZE_RATE / 2
        elif not seen.clear:
            rate = 0.0
        elif seen.cut:
            # A turn or an arm changes the width, so it only bounds the height.
            low, high = (max(each * stature_by_width(body), body.h) for each in WIDTH_BOUNDS)
            measured, rate = min(max(self.stature, low), high), SIZE_RATE / 3
        rate = max(rate * max(seen.score, 0.3) / seen.coarseness**2, 1 / (self.hits + 1) ** 1.5)
        return float(self.stature * (measured / self.stature) ** rate)

    @property
    def in_shape(self) -> bool:
        """Their last detection is about as large as they are."""
        seen, own = self.latest.body, self.body
        wide = 1 / SHAPE_CHANGE < seen.w / own.w < SHAPE_CHANGE
        return (
            self.latest.coarseness < COARSE
            and wide
            and (self.latest.cut or 1 / SHAPE_CHANGE < (seen.h / own.h) ** 2 < SHAPE_CHANGE)
        )

    def miss(self) -> None:
        if not self.misses:
            self.velocity = self._course.copy()
        self.misses += 1

    def coasting(self) -> "Track":
        """A copy that goes on unseen, whatever this track is linked to next."""
        unseen = copy.copy(self)
        unseen.miss()
        unseen._course = self._course.copy()
        return unseen

    def grow(self, factor: float) -> None:
        self.stature *= min(max(factor, 0.8), 1.25) ** FOLLOWED_GROWTH

    def predict(self, shift: Shift, elapsed_s: float) -> None:
        self.velocity *= shift.zoom
        self._course *= shift.zoom
        self.stature *= shift.zoom
        kept = math.exp(-elapsed_s / COAST_S) if self.misses else 1.0
        self.place = shift.zoom * self.place + (shift.x, shift.y) + self.velocity * elapsed_s
        self.velocity *= kept
        step = np.array([[1, elapsed_s], [0, kept]])
        noise = np.array([[elapsed_s**3 / 3, elapsed_s**2 / 2], [elapsed_s**2 / 2, elapsed_s]])
        self._covariance = step @ self._covariance @ step.T + noise * AGILITY**2

    def update(self, seen: Measurement, time_s: float, followed: Point | None = None) -> None:
        """`followed` is the top of their head, if the fast tracker has held them all the way."""
        body, error = seen.body, DETECTION_ERROR / max(seen.score, 0.4) / (0.6 + 0.4 * seen.clear)
        top, error = body.y, error * seen.coarseness
        if seen.cut and top < HEAD_CUT / 3 * self.stature:
            top = min(float(self.place[1]), -HEAD_CUT * self.stature)
        measured = self._mended(np.array([body.centre[0], top]), seen, followed)
        surprise = measured - self.place
        gain = self._covariance[:, 0] / (self._covariance[0, 0] + error**2)
        self.place += gain[0] * surprise
        self.velocity += gain[1] * surprise * (1, 0.5)  # people rarely rise or sink for long
        if followed is not None and math.dist(followed, measured) < AGREEING * self.stature:
            agreed = followed + (measured - followed) / seen.coarseness**2
            self.place += AGREED * (agreed - self.place)
        self._covariance = self._covariance - np.outer(gain, self._covariance[0])
        if not seen.proposed:
            self.stature = self.stature_in(seen)
            rate = 0.3 * seen.score * (0.3 + 0.7 * seen.clear) / seen.coarseness**2
            rate = max(rate, 1 / (self.hits + 1))
            self._width += rate * (body.w / self.stature - self._width)
            shown = 1.0 if seen.cut else min(body.h / self.stature, 1.0)
            if seen.clear or shown > self._height:
                self._height += rate * (shown - self._height) / (1 + (shown < self._height))
            if seen.head:
                offset = (seen.head.centre[0] - self.place[0]) / self.stature
                self._head_offset += (0.8 if seen.faced else 0.5) * (offset - self._head_offset)
            rate = max(1 - math.exp((self.detected_s - time_s) / COURSE_S), 1 / max(self.hits, 1))
            self._course += rate * (self.velocity - self._course)
            self.score += (seen.score - self.score) * 0.4
            self.hits += 1
            if seen.descriptor and self.descriptor:
                share = max(LOOK_RATE * seen.score, 1 / self.hits)
                self.descriptor = self.descriptor.blended(seen.descriptor, share)
            self.descriptor = self.descriptor or seen.descriptor
            self.described_s = time_s if seen.descriptor else self.described_s
        self.latest, self.misses, self.detected_s = seen, 0, time_s

    def _mended(self, measured: Point, seen: Measurement, followed: Point | None) -> Point:
        """A box of another size holds a neighbour too, or only a part of them. So it is moved
        towards where they should be, as far as the difference allows."""
        if self.hits < 2:
            return measured
        body, own, usual = seen.body, self.body, USUAL_CHANGE * self.stature
        across, taller = max(abs(body.w - own.w) / 2 - usual, 0.0), body.h - own.h
        offset = (self.place if followed is None else followed) - measured
        # Only the fast tracker tells a hidden head from someone who sits down.
        same_feet = not seen.cut and abs(taller - offset[1]) < 3 * usual
        headless = followed is not None and same_feet and abs(offset[0]) < own.w / 3
        up = max(-taller - usual, 0.0) * headless
        # Someone who comes nearer grows wider in proportion.
        down = max(taller - usual, 0.0) * (across == 0 or body.w > SHAPE_CHANGE**2 * own.w)
        return np.asarray(measured + offset.clip((-across, -up), (across, down)))
