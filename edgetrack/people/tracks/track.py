"""One person from pass to pass: a Kalman filter of their place, with their size and recent views.

Distances are in the person's own size, so the same numbers hold near and far.
"""

import math
from collections import deque
from collections.abc import Iterable

from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.people.sighting import Sighting, Vector
from edgetrack.people.tracks.head import Head
from edgetrack.people.tracks.matching import NOISE, offsets, size_of

ACCELERATION, WOBBLE = 0.06, 0.004
"""The variance that speed and place gain each second. More follows sudden turns; less coasts
straighter behind an occluder."""
FIRST_SPEED = 1.0
"""The spread of a newcomer's speed. More links a runner at once, and confuses neighbours."""
CAMERA_ERROR = 0.1
"""The share of the camera's motion that may be wrong for a person, who is nearer than the wall."""
COAST_S = 4.0
"""How long someone unseen keeps their speed. Longer suits walkers; shorter those who stop."""
SIZE_GAIN = 0.5
"""How far a clear box moves the track's size. More follows a crouch, and the detector's jitter."""
COVERED = 0.6
"""The share of someone unseen that a box must cover to be what hides them."""
RECENT_VIEWS = 4


class Track:
    def __init__(self, sighting: Sighting, time_s: float) -> None:
        self.id: int | None = None
        """Given once they have been seen often enough."""
        self.body, self.score = sighting.body, sighting.score
        """The box may reach outside the frame."""
        self.velocity = (0.0, 0.0)
        self.sighting: Sighting | None = sighting
        """That of the latest pass, if it saw them."""
        self.successors: dict[Track, float] = {}
        """The chance for each track that it now has the person whom this one had a pass ago."""
        self.seen_s = self.detected_s = self.described_s = -math.inf
        self.hits = self.misses = 0
        self.views: deque[Vector] = deque(maxlen=RECENT_VIEWS)
        self._variances = (NOISE**2, 0.0, FIRST_SPEED**2)
        self._agility = 1.0
        self._cover: Track | None = None
        self._head = Head()
        self._note(sighting, time_s)

    @property
    def size(self) -> float:
        return size_of(self.body)

    @property
    def head(self) -> Box:
        return self._head.on(self.body)

    @property
    def facing(self) -> float:
        return self._head.facing

    @property
    def variance(self) -> float:
        """Of their place."""
        return self._variances[0]

    def predict(self, shift: Shift, dt_s: float) -> None:
        before, moved = self.body, shift.moved(self.body)
        keep = shift.zoom * (math.exp(-dt_s / COAST_S) if self.misses else 1.0)
        self.velocity = vx, vy = keep * self.velocity[0], keep * self.velocity[1]
        self.body, self.sighting = moved.shifted(vx * dt_s, vy * dt_s), None
        self._head = self._head._replace(tall=self._head.tall * shift.zoom)
        place, both, speed = self._variances
        gained = ACCELERATION * self._agility * dt_s
        place += dt_s * (2 * both + dt_s * (speed + gained / 3) + WOBBLE)
        place += (CAMERA_ERROR * math.dist(before.centre, moved.centre) / self.size) ** 2
        self._variances = place, both + dt_s * (speed + gained / 2), speed + gained

    def correct(self, sighting: Sighting, time_s: float) -> None:
        dx, dy, w, h, noise = (each.item() for each in offsets([self.body], [sighting]))
        place, both, speed = self._variances
        surprise = (dx * dx + dy * dy) / (place + noise) / 2
        x, y, dx, dy = self.body.centre[0], self.body.y, dx * self.size, dy * self.size
        self._agility = min(max(self._agility * (0.75 + 0.25 * min(surprise, 8)), 1), 100)
        place *= max(surprise / 4, 1)  # a jump moves them, and says little of their speed
        gain, push = place / (place + noise), both / (place + noise)
        self.velocity = self.velocity[0] + push * dx, self.velocity[1] + push * dy
        self._variances = place * (1 - gain), both * (1 - gain), speed - push * both
        share = max(SIZE_GAIN * min(NOISE**2 / noise * 2, 1), min(place * 4, 1))
        w, h = self.body.towards(Box(0, 0, w, h), share)[2:]
        self.body = Box(x + gain * dx - w / 2, y + gain * dy, w, h)
        self.sighting, self.misses = sighting, 0
        if not sighting.predicted:
            self.score += 0.3 * (sighting.score - self.score)
        self._note(sighting, time_s)

    def hide_behind(self, others: "Iterable[Track]") -> None:
        """Someone who should have been seen and was not is still behind whoever hid them."""
        body, others = self.body, [each for each in others if each.id]
        cover = max(others, key=lambda each: body.share_inside(each.body), default=None)
        if cover and body.share_inside(cover.body) > COVERED:
            self._cover = cover
        elif self._cover in others and self._cover:
            (x, y), front = body.centre, self._cover.body
            reach = 0.4 * front.w
            dx = min(max(x, front.centre[0] - reach), front.centre[0] + reach) - x
            dy = min(max(y, front.y), front.y + 0.6 * front.h) - y
            self.body = body.shifted(dx, dy)

    def _note(self, sighting: Sighting, time_s: float) -> None:
        self._head = self._head.noted(sighting, self.body, min(time_s - self.seen_s, 1.0))
        self.seen_s, self._cover = time_s, None
        if not sighting.predicted:
            self.detected_s, self.hits = time_s, self.hits + 1
