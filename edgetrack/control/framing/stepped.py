"""Varcheie and Bilodeau's servo: one relative move at a time, aimed at where the person will be."""

import math
from collections import deque
from itertools import pairwise
from statistics import median_low

SCORE_SHARE = 0.85
"""The paper's eta: move only at this share of the selection's score or more."""
STRAIGHT_DEG = 25.0
"""Motion vectors that turn by less than this are taken as one walk."""
VECTORS = 3
SPACING_S = 0.16
"""The least time that a motion vector spans. Shorter notices a turn sooner, and box jitter."""
STALE_S = 1.5
"""After a longer gap between sightings the earlier vectors say nothing."""
STUCK_SHARE = 0.3
"""A box that shifts by less of the camera's turn may be stuck in the picture, where leading it
would spin the camera ever faster. More also denies a lead to someone who keeps pace with it."""
LEAST_MOVE = 0.05
"""In frame widths. Lower centres better and fidgets."""
LONGEST_WAIT_S, LONGEST_MOVE_S = 2.0, 3.0
"""For a move to start, and to end. Shorter sends the next to a camera that has yet to obey."""
MOTOR_DPS = 100.0
"""The part of a move's time that grows with its size; the rest is learned."""
LEARNING = 0.3
"""The share of the last move in the learned time. More follows a network's load, and flukes."""
SCALES = 5
"""The moves from which the camera's unit is learned. Fewer believe one that was badly seen."""
PROOFS = 2
"""The most moves in the right direction that are set against later ones which seem to go back.
Fewer reverse an axis for a passer-by; more are slower to notice a camera that has been flipped."""
SLIGHT = 0.3
"""Once the unit is learned, less than this share of a move says nothing of its direction. More
bears a slower passer-by, and is later to notice an axis that is reversed."""

Pair = tuple[float, float]


def _way(went: float, gone: float, wanted: float, size: float) -> int:
    """1 if one axis's part of a move plainly went as wanted, -1 if plainly back, or else 0."""
    share = went / gone * size / wanted if abs(wanted) > 0.3 * size else 0.0
    return (share > 0.5) - (share < -0.5)


class Stepper:
    """Angles are degrees in the picture. Motion vectors are taken in the room, so they go on
    coming while the camera waits and moves."""

    def __init__(self) -> None:
        self._lag_s = 0.2
        self._measured = True
        self.scale = 1.0
        """Degrees to ask for each degree wanted, learned as the camera's unit may be unknown."""
        self._scales: deque[float] = deque(maxlen=SCALES)
        self._proofs = [0, 0]
        self.backwards = [False, False]
        """Whether the move that has just ended took each axis the wrong way."""
        self.restart()

    def restart(self) -> None:
        self._vectors: deque[tuple[float, float, float]] = deque(maxlen=VECTORS)
        self._last: tuple[float, Pair, Pair] | None = None
        self._score: float | None = None
        self._move: tuple[float, Pair, Pair] | None = None
        self._rest: tuple[float, Pair] | None = None

    @property
    def moving(self) -> bool:
        return self._move is not None

    def move_time_s(self, deg: float) -> float:
        return self._lag_s + deg / MOTOR_DPS

    def watch(self, time_s: float, view: Pair | None, delay_s: float, width: float) -> None:
        """Notice the end of a move, from the view's direction if that is measured."""
        self.backwards, self._measured = [False, False], view is not None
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
            ways = [_way(view[n] - origin[n], gone, wanted[n], size) for n in (0, 1)]
            slight = len(self._scales) == SCALES and gone < SLIGHT * size
            tallies = [self._proofs[n] + ways[n] * (not slight) for n in (0, 1)]
            self._proofs = [min(max(each, 0), PROOFS) for each in tallies]
            self.backwards = [each < 0 for each in tallies]
            if min(ways) < 0 and not any(self.backwards):
                self._move = (start_s, view, wanted)  # that was a passer-by; the move is to come
                return
            lag_s = max(self._rest[0] - start_s - delay_s - gone / MOTOR_DPS, 0.0)
            self._lag_s += LEARNING * (lag_s - self._lag_s)
            # Blur and end stops make a move look short, so the lower of two middle values counts.
            self._scales.append(self.scale * size / gone)
            self.scale = min(max(median_low(self._scales), 0.1), 2 * self.scale, 20.0)
            self._move = None
        elif elapsed_s > (LONGEST_MOVE_S if gone > 0.15 * size else LONGEST_WAIT_S):
            self._move = None

    def plan(
        self, time_s: float, offset: Pair, view: Pair, score: float, delay_s: float, width: float
    ) -> Pair | None:
        """The move to make for a person at this offset from the centre, if any."""
        # The paper keeps the first frame's score. Ours sinks towards the usual one, or a change
        # of light would stop the camera for good.
        self._score = score if self._score is None else self._score + 0.03 * (score - self._score)
        if self._move and not self._measured:
            self._last = None  # nothing tells the camera's motion from the person's
        else:
            self._see(time_s, offset, view)
        if self._move:
            return None
        if score < SCORE_SHARE * self._score or math.hypot(*offset) < LEAST_MOVE * width:
            return None
        speed, wanted = self._speed(), offset
        for _ in range(2):  # the lead lengthens the move, and so its time
            ahead_s = delay_s + self.move_time_s(math.hypot(*wanted))
            wanted = (offset[0] + speed[0] * ahead_s, offset[1] + speed[1] * ahead_s)
        self._move, self._rest = (time_s, view, wanted), None
        return wanted

    def _see(self, time_s: float, offset: Pair, view: Pair) -> None:
        if self._last:
            since_s, old_offset, old_view = self._last
            if time_s - since_s < SPACING_S:
                return
            x, y = (view[n] - old_view[n] + offset[n] - old_offset[n] for n in (0, 1))
            self._vectors.append((x, y, time_s - since_s))
            stuck = math.dist(offset, old_offset) < STUCK_SHARE * math.dist(view, old_view)
            if stuck or time_s - since_s > STALE_S:
                self._vectors.clear()
        self._last = (time_s, offset, view)

    def _speed(self) -> Pair:
        headings = [math.degrees(math.atan2(y, x)) for x, y, _ in self._vectors]
        turns = [abs((b - a + 180) % 360 - 180) for a, b in pairwise(headings)]
        if len(headings) < VECTORS or max(turns) >= STRAIGHT_DEG:
            return 0.0, 0.0
        x, y, elapsed_s = (sum(part) for part in zip(*self._vectors, strict=True))
        return x / elapsed_s, y / elapsed_s
