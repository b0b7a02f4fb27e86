"""Varcheie and Bilodeau's servo: one relative move at a time, aimed at where the person will be."""

import math
from collections import deque
from itertools import pairwise

SCORE_SHARE = 0.85
"""The paper's eta: move only at this share of the selection's score or more."""
STRAIGHT_DEG = 25.0
"""Motion vectors that turn by less than this are taken as one walk."""
VECTORS = 3
SPACING_S = 0.08
"""Sightings are at least this far apart, as at the paper's frame rate."""
LEAST_MOVE = 0.05
"""In frame widths. Lower centres better and fidgets."""
LONGEST_MOVE_S = 3.0

Pair = tuple[float, float]


class Stepper:
    """Angles are degrees in the picture. Frames taken during a move are not used."""

    def __init__(self) -> None:
        # A modest first guess, soon outweighed: one move of 10° in 0.3 s.
        self._moved_deg, self._moved_s = 10.0, 0.3
        self.scale = 1.0
        """Degrees to ask for each degree wanted, learned as the camera's unit may be unknown."""
        self.backwards = [False, False]
        """Whether the move that has just ended took each axis the wrong way."""
        self.restart()

    def restart(self) -> None:
        self._vectors: deque[tuple[float, float, float]] = deque(maxlen=VECTORS)
        self._last: tuple[float, Pair] | None = None
        self._score: float | None = None
        self._move: tuple[float, Pair, Pair] | None = None
        self._rest: tuple[float, Pair] | None = None

    @property
    def moving(self) -> bool:
        return self._move is not None

    def move_time_s(self, deg: float) -> float:
        return min(deg * self._moved_s / self._moved_deg, 1.0)

    def watch(self, time_s: float, view: Pair | None, delay_s: float, width: float) -> None:
        """Notice the end of a move, from the view's direction if that is measured."""
        self.backwards = [False, False]
        if not self._move:
            return
        start_s, origin, wanted = self._move
        size, elapsed_s = math.hypot(*wanted), time_s - start_s - delay_s
        if view is None:
            if elapsed_s > self.move_time_s(size) + 0.25:
                self._move = None
            return
        if not self._rest or math.dist(view, self._rest[1]) > 0.004 * width:
            self._rest = (time_s, view)
        gone = math.dist(view, origin)
        if elapsed_s > 0 and gone > 0.15 * size and time_s - self._rest[0] > 0.07:
            self._moved_deg = 0.9 * self._moved_deg + gone
            self._moved_s = 0.9 * self._moved_s + max(self._rest[0] - start_s - delay_s, 0.0)
            self.backwards = [
                abs(wanted[n]) > 0.3 * size
                and (view[n] - origin[n]) / wanted[n] < -0.5 * gone / size
                for n in (0, 1)
            ]
            self.scale = min(max(self.scale * (size / gone) ** 0.7, 0.1), 20.0)
            self._move = None
        elif elapsed_s > (LONGEST_MOVE_S if gone > 0.15 * size else 0.8):
            self._move = None

    def plan(
        self, time_s: float, offset: Pair, view: Pair, score: float, delay_s: float, width: float
    ) -> Pair | None:
        """The move to make for a person at this offset from the centre, if any."""
        # The paper keeps the first frame's score. Ours sinks towards the usual one, or a change
        # of light would stop the camera for good.
        self._score = score if self._score is None else self._score + 0.03 * (score - self._score)
        if self._move:
            return None
        if not self._last or time_s - self._last[0] >= SPACING_S:
            if self._last:
                since_s, (x, y) = self._last
                self._vectors.append((offset[0] - x, offset[1] - y, time_s - since_s))
            self._last = (time_s, offset)
        else:
            return None
        if score < SCORE_SHARE * self._score or math.hypot(*offset) < LEAST_MOVE * width:
            return None
        ahead_s = delay_s + self.move_time_s(math.hypot(*offset))
        speed = self._speed()
        wanted = (offset[0] + speed[0] * ahead_s, offset[1] + speed[1] * ahead_s)
        self._move, self._rest, self._last = (time_s, view, wanted), None, None
        return wanted

    def _speed(self) -> Pair:
        headings = [math.degrees(math.atan2(y, x)) for x, y, _ in self._vectors]
        turns = [abs((b - a + 180) % 360 - 180) for a, b in pairwise(headings)]
        if len(headings) < VECTORS or max(turns) >= STRAIGHT_DEG:
            return 0.0, 0.0
        x, y, elapsed_s = (sum(part) for part in zip(*self._vectors, strict=True))
        return x / elapsed_s, y / elapsed_s
