"""A fixed-point particle filter over which match, if any, is the target.

Each particle is one history of such choices, with a Kalman filter of the motion it implies.
Positions are pixels in Q8; variances are squared target sizes in Q16; times are seconds in Q10.
"""

import numpy as np

from edgetrack.core.portable import dist
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.arrays import Ints, Longs
from edgetrack.tracking.kernels.resample import resample, weigh
from edgetrack.tracking.kernels.rng import new_rng

PARTICLES = 64
MAX_MATCHES = 8

KEEP = 0.33
"""The score that keeps a track going. Lower rides out a turn, and follows an occluder away."""
FIND, FIND_AT_MOST = 0.5, 0.65
"""The score that picks a hidden target up again; look-alikes raise it towards the second.
Higher takes fewer strangers, and waits longer for a target that has changed."""
FAR = 0.15
"""The most that distance adds to that score. More trusts the course; less finds sooner."""
DISTANCE = 0.16
"""The score asked for each e-fold of unlikeliness in position. More resists look-alikes, and
loses sudden moves."""
DOUBT_S = 0.75
"""The time hidden in which the bar climbs from KEEP to FIND."""
COAST_S = 3.0
"""How long a hidden target keeps its speed. Longer suits walkers; shorter those who stop."""
ACCELERATION, WOBBLE = 0.5, 0.05
"""Variance gained each second by speed and by position, before the target's own agility is
added. More follows sudden turns; less coasts straighter."""
EXACT, VAGUE = 0.05, 0.2
"""A match's error in target sizes, and what is added for each point its score lacks."""
_RELIEF = 20.0
"""Doubt cleared each second, times about the square of the score's excess over _FAIR_Q15."""
_FAIR_Q15 = 14000
_STARTLED_Q15 = 18000
"""The doubt after a jump that the course did not foresee."""
_GAIN_Q8 = 20 << 8
"""Log odds for each point of score."""
_FARTHEST_Q8 = 1 << 24
"""Far outside any frame. Wild hints must not carry a particle to where its squares overflow."""

X, Y, VX, VY, PP, PV, VV, DOUBT, CHOICE = range(9)
SCORE, NOISE = 2, 3
HIDDEN = MAX_MATCHES
CHOICES = MAX_MATCHES + 1
_LOG_Q15 = np.rint(np.log1p(np.arange(4096) / 16) * 32768).astype(np.int32)


@kernel
def advance(
    particles: Longs,
    zoom_q16: int,
    dx_q8: int,
    dy_q8: int,
    dt_q10: int,
    wobble_q16: int,
    acceleration_q16: int,
    keep_q15: int,
    doubt_q15: int,
) -> None:
    """Move on by one frame. Hidden particles keep `keep_q15` of their speed, and gain doubt."""
    for index in range(len(particles)):
        particle = particles[index]
        for field in range(4):
            particle[field] = (particle[field] * zoom_q16 + 32768) >> 16
        particle[X] += dx_q8 + ((particle[VX] * dt_q10 + 512) >> 10)
        particle[Y] += dy_q8 + ((particle[VY] * dt_q10 + 512) >> 10)
        for field in range(4):
            particle[field] = min(max(particle[field], -_FARTHEST_Q8), _FARTHEST_Q8)
        gained = (acceleration_q16 * dt_q10) >> 10
        moved = ((particle[VV] + (gained >> 1)) * dt_q10) >> 10
        particle[PP] += ((2 * particle[PV] + moved + wobble_q16) * dt_q10) >> 10
        particle[PV] += moved
        particle[VV] += gained
        if particle[CHOICE] == HIDDEN:
            particle[VX] = (particle[VX] * keep_q15) >> 15
            particle[VY] = (particle[VY] * keep_q15) >> 15
            particle[DOUBT] = min(particle[DOUBT] + doubt_q15, 1 << 15)
        if particle[PP] > 16 << 16:
            particle[PP], particle[PV], particle[VV] = 16 << 16, 0, 1 << 16


@kernel
def cost_choices(
    particles: Longs,
    matches: Longs,
    size_q8: int,
    keep_q15: int,
    find_q15: int,
    far_q15: int,
    distance_q15: int,
    costs_q15: Ints,
) -> None:
    """How far each match's score falls short of what each particle asks; hiding costs 0."""
    for index in range(len(particles)):
        particle = particles[index]
        bar = keep_q15 + (((find_q15 - keep_q15) * particle[DOUBT]) >> 15)
        ceiling = find_q15 + far_q15 + ((32768 - particle[DOUBT]) >> 2)
        for choice in range(CHOICES):
            cost = 0 if choice == HIDDEN else 1 << 24
            if choice < len(matches):
                dx = ((matches[choice, X] - particle[X]) << 8) // size_q8
                dy = ((matches[choice, Y] - particle[Y]) << 8) // size_q8
                # Student's t rather than a Gaussian, as people and cameras do jump.
                off_q4 = ((dx * dx + dy * dy) << 2) // (particle[PP] + matches[choice, NOISE])
                asked = bar + ((_LOG_Q15[min(max(off_q4, 0), 4095)] * distance_q15) >> 15)
                cost = min(asked, ceiling) - matches[choice, SCORE]
            costs_q15[index * CHOICES + choice] = cost


@kernel
def descend(
    particles: Longs, picks: Ints, matches: Longs, size_q8: int, relief_q15: int, children: Longs
) -> tuple[int, int]:
    """Make the next generation. Gives a child that made the commonest choice, and how many did."""
    for index in range(len(picks)):
        child, choice = children[index], picks[index] % CHOICES
        for field in range(len(child)):
            child[field] = particles[picks[index] // CHOICES, field]
        child[CHOICE] = choice
        if choice == HIDDEN:
            continue
        noise = matches[choice, NOISE]
        spread, jump = child[PP] + noise, 0
        for axis in range(2):
            surprise = matches[choice, axis] - child[X + axis]
            sizes_q8 = (surprise << 8) // size_q8
            jump += sizes_q8 * sizes_q8
            child[X + axis] += surprise * child[PP] // spread
            child[VX + axis] += surprise * child[PV] // spread
        child[VV] = max(child[VV] - child[PV] * child[PV] // spread, 0)
        child[PV], child[PP] = child[PV] * noise // spread, child[PP] * noise // spread
        # A good match clears doubt quickly, a fair one slowly, and a poor one adds to it.
        merit = matches[choice, SCORE] - _FAIR_Q15
        doubt = child[DOUBT] - ((((merit * (abs(merit) + 5000)) >> 15) * relief_q15) >> 15)
        startled = min(max(jump // spread - 9, 0) << 10, _STARTLED_Q15)
        child[DOUBT] = min(max(doubt, startled), 1 << 15)
    leader = most = 0
    for index in range(len(picks)):
        # Starting from the middle makes the leader a typical child rather than an extreme one.
        one, alike = (index + (len(picks) >> 1)) % len(picks), 0
        for other in range(len(picks)):
            alike += children[other, CHOICE] == children[one, CHOICE]
        if alike > most:
            leader, most = one, alike
        if 2 * most >= len(picks):
            break
    return leader, most


class Hypotheses:
    """`centre`, `doubt` and `hidden` are the leader's: a particle of the commonest choice."""

    def __init__(self, seed: int, x: float, y: float) -> None:
        self._rng = new_rng(seed)
        self._particles = np.zeros((PARTICLES, 9), np.int64)
        self._particles[:, X], self._particles[:, Y] = round(x * 256), round(y * 256)
        self._particles[:, VV] = 4 << 16
        self._children = np.zeros_like(self._particles)
        self._costs_q15 = np.zeros(PARTICLES * CHOICES, np.int32)
        self._weights_q15 = np.zeros_like(self._costs_q15)
        self._picks = np.zeros(PARTICLES, np.int32)
        self._leader = 0
        self._agility = 1.0
        """The squared error of recent predictions, in squared sizes a second."""
        self.centre, self.doubt, self.hidden = (x, y), 0.0, False

    def advance(self, zoom: float, dx: float, dy: float, dt_s: float) -> None:
        """On to the next frame, in which what was at x is at zoom · x + dx."""
        advance(
            self._particles,
            round(zoom * 65536),
            round(dx * 256),
            round(dy * 256),
            round(dt_s * 1024),
            round((WOBBLE + self._agility) * 65536),
            round(ACCELERATION * (1 + 5 * self._agility) * 65536),
            round(32768 / (1 + dt_s / COAST_S)),
            round(32768 * dt_s / DOUBT_S),
        )
        self._read_leader()

    def hedge(self, dx: float, dy: float) -> None:
        """Move a quarter of the particles, in case the camera's motion was misjudged by this."""
        self._particles[1::4, :2] += (round(dx * 256), round(dy * 256))

    def place(self, x: float, y: float, velocity: tuple[float, float]) -> None:
        """The target is known, by other means, to be about here."""
        course = (round(each * 256) for each in (x, y, *velocity))
        self._particles[:] = (*course, 1 << 11, 0, 1 << 15, 0, 0)
        self._read_leader()

    def scatter(self) -> None:
        """The target may be anywhere."""
        self._particles[:, VX:] = (0, 0, 4 << 16, 0, 1 << 16, 3 << 13, HIDDEN)
        self._read_leader()

    def choose(
        self,
        matches: list[tuple[float, float, float, float]],
        size_px: float,
        dt_s: float,
        distractor: float,
    ) -> tuple[int | None, float]:
        """Which x, y, score, added error most particles take (None for hidden), and their share.

        `distractor` is the best score of anything known not to be the target.
        """
        rows = []
        for x, y, score, blur in matches:
            error = EXACT + blur + VAGUE * max(0.9 - score, 0)
            rows.append((x * 256, y * 256, score * 32768, error * error * 65536))
        table, size_q8 = np.array(rows, np.int64).reshape(-1, 4), round(size_px * 256)
        bars = (KEEP, min(max(FIND, distractor), FIND_AT_MOST), FAR, DISTANCE)
        keep, find, far, distance = (round(each * 32768) for each in bars)
        parents, costs, weights = self._particles, self._costs_q15, self._weights_q15
        cost_choices(parents, table, size_q8, keep, find, far, distance, costs)
        weigh(costs, len(costs), _GAIN_Q8, weights)
        resample(self._rng, weights, len(weights), self._picks, PARTICLES)
        relief_q15 = round(dt_s * _RELIEF * 32768)
        self._leader, count = descend(
            parents, self._picks, table, size_q8, relief_q15, self._children
        )
        self._particles, self._children = self._children, parents
        expected, was_hidden = self.centre, self.hidden
        choice = self._read_leader()
        if self.hidden:
            return None, count / PARTICLES
        if not was_hidden:
            miss = dist(matches[choice][:2], expected) / size_px
            self._agility += (min(miss * miss / dt_s, 10) - self._agility) * min(dt_s, 1)
        return choice, count / PARTICLES

    def _read_leader(self) -> int:
        leader: list[int] = self._particles[self._leader].tolist()
        self.centre = leader[X] / 256, leader[Y] / 256
        self.doubt, self.hidden = leader[DOUBT] / 32768, leader[CHOICE] == HIDDEN
        return leader[CHOICE]
