"""One person from pass to pass: a Kalman filter of their place, with their size and recent looks.

Distances are in the person's own size, so the same numbers hold near and far.
"""

import math
from collections import deque
from collections.abc import Iterable

from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.people.sighting import Sighting, Vector
from edgetrack.people.tracks.head import Head

NOISE = 0.03
"""A clear detection's error. More is steadier, and lags behind a turn."""
WIDENED = 0.4
"""The share of a box's extra width that is added to that. More lags behind a turning runner."""
ACCELERATION, WOBBLE = 0.06, 0.004
"""The variance that speed and place gain each second. More follows sudden turns; less coasts
straighter behind an occluder."""
FIRST_SPEED = 1.0
"""The spread of a newcomer's speed. More links a runner at once, and confuses neighbours."""
CAMERA_ERROR = 0.1
"""The share of the camera's motion that may be wrong for a person, who is nearer than the wall."""
COAST_S = 4.0
"""How long someone unseen keeps their speed. Longer suits walkers; shorter those who stop."""
SIZE_NOISE, SIZE_GAIN = 0.1, 0.5
"""The spread of a box's height, as a logarithm, and how far a clear one moves the track's."""
KNOWN_PLACE = 1.5
"""The log odds, before any distance, that a box is of someone known and not of a newcomer."""
PATCH_DOUBT = 1.0
"""What a place loses for being the patch tracker's, which may have gone off with someone else."""
REACH = 4.0
"""In standard deviations of the place."""
COVERED = 0.6
"""The share of someone unseen that a box must cover to be what hides them."""
RECENT_VIEWS = 4


class Track:
    def __init__(self, sighting: Sighting, time_s: float) -> None:
        self.id: int | None = None
        """Given once they have been seen often enough."""
        self.body, self.score = sighting.body, sighting.score
        """The box may reach outside the frame."""
        self.reach = self.body
        """Any box of them in the latest pass touches this one."""
        self.velocity = (0.0, 0.0)
        self.sighting: Sighting | None = sighting
        """That of the latest pass, if it saw them."""
        self.continuity = 0.0
        """The log odds, by place alone, that this sighting continues the one before."""
        self.seen_s = self.detected_s = self.described_s = -math.inf
        self.hits = self.misses = 0
        self.resumed = False
        """The latest sighting came after several misses."""
        self.views: deque[Vector] = deque(maxlen=RECENT_VIEWS)
        self._variances = (NOISE**2, 0.0, FIRST_SPEED**2)
        self._agility = 1.0
        self._cover: Track | None = None
        self._head = Head()
        self._note(sighting, time_s)

    @property
    def size(self) -> float:
        """Their height, or more where only the upper body shows."""
        return max(self.body.h, 2 * self.body.w)

    @property
    def head(self) -> Box:
        return self._head.on(self.body)

    @property
    def facing(self) -> float:
        return self._head.facing

    @property
    def uncertainty(self) -> float:
        """Of their place, in pixels."""
        return math.sqrt(self._variances[0]) * self.size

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
        margin = 2 * (REACH * self.uncertainty + 0.1 * self.size)
        self.reach = Box.around(*self.body.centre, self.body.w + margin, self.body.h + margin)

    def place_odds(self, sighting: Sighting, predicted: Box | None = None) -> float:
        """By their own course, or by where the patch tracker has `predicted` them."""
        expected = predicted or self.body
        box, noise = _completed(sighting, expected), self._noise(sighting)
        spread = noise + (2 * NOISE**2 if predicted else self._variances[0])
        away = (math.dist(_top(box), _top(expected)) / self.size) ** 2
        # Furniture may hide the legs, so a box that is as wide as before is little the worse.
        resized = min(abs(math.log(box.h / expected.h)), abs(math.log(box.w / expected.w)) + 0.2)
        # Student's t rather than a Gaussian, as people and cameras do jump.
        odds = KNOWN_PLACE - math.log(2 * math.pi * spread) - 3 * math.log1p(away / (4 * spread))
        return odds - 2.5 * math.log1p(resized**2 / (4 * (SIZE_NOISE**2 + spread / 4)))

    def best_place_odds(self, sighting: Sighting, predicted: Box | None) -> float:
        odds = self.place_odds(sighting)
        return max(odds, self.place_odds(sighting, predicted) - PATCH_DOUBT) if predicted else odds

    def correct(self, sighting: Sighting, time_s: float) -> None:
        box, (place, both, speed) = _completed(sighting, self.body), self._variances
        (x, y), (seen_x, seen_y) = _top(self.body), _top(box)
        dx, dy, noise = seen_x - x, seen_y - y, self._noise(sighting)
        surprise = (dx * dx + dy * dy) / self.size**2 / (place + noise) / 2
        self._agility = min(max(self._agility * (0.75 + 0.25 * min(surprise, 8)), 1), 100)
        place *= max(surprise / 4, 1)  # a jump moves them, and says little of their speed
        gain, push = place / (place + noise), both / (place + noise)
        self.velocity = self.velocity[0] + push * dx, self.velocity[1] + push * dy
        self._variances = place * (1 - gain), both * (1 - gain), speed - push * both
        share = max(SIZE_GAIN * min(NOISE**2 / noise * 2, 1), min(place * 4, 1))
        w, h = self.body.towards(box, share)[2:]
        self.body = Box(x + gain * dx - w / 2, y + gain * dy, w, h)
        self.sighting, self.resumed, self.misses = sighting, self.misses > 1, 0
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

    def _noise(self, sighting: Sighting) -> float:
        coarse = max(0.35 * sighting.window.h / self.size, 1)
        noise = NOISE * coarse * (1 + 2 * sighting.hidden) * (2 - sighting.score)
        # A box that has suddenly grown wider has taken in an arm or a neighbour, on one side.
        return noise**2 + (WIDENED * max(sighting.body.w - self.body.w, 0) / self.size) ** 2

    def _note(self, sighting: Sighting, time_s: float) -> None:
        self._head = self._head.noted(sighting, self.body, time_s, min(time_s - self.seen_s, 1.0))
        self.seen_s, self._cover = time_s, None
        if not sighting.predicted:
            self.detected_s, self.hits = time_s, self.hits + 1


def _top(box: Box) -> tuple[float, float]:
    """The top of the head stays in sight when the legs do not."""
    return box.x + box.w / 2, box.y


def _completed(sighting: Sighting, expected: Box) -> Box:
    """Where the window cuts the box, the person is taken to go on as expected."""
    (x, y, w, h), (left, top, right, bottom) = sighting.body, sighting.cuts
    wide = max(w, expected.w) if left != right else w
    tall = max(h, min(expected.h, 1.5 * h)) if top != bottom else h
    return Box(x - (wide - w) * left, y - (tall - h) * top, wide, tall)
