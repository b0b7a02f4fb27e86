"""A fixed-point particle filter over which sighting, if any, is the target.

Each particle is one history of such choices, with a Kalman filter of the motion it implies.
Positions are pixels in Q8; variances are squared target sizes in Q16; times are seconds in Q10.
"""

import math

import numpy as np

from edgetrack.tracking.fusion.arrays import Ints, Longs
from edgetrack.tracking.jit import kernel
from edgetrack.tracking.kernels.resample import resample, weigh
from edgetrack.tracking.kernels.rng import new_rng

PARTICLES = 64
MAX_SIGHTINGS = 8
X, Y, VX, VY, PP, PV, VV, DOUBT, CHOICE = range(9)
HIDDEN = MAX_SIGHTINGS
_CHOICES = MAX_SIGHTINGS + 1
_LOG_Q15 = np.rint(np.log1p(np.arange(4096) / 16) * 32768).astype(np.int32)

KEEP = 0.3
FIND = 0.55
CERTAIN = 0.8
ACCELERATION = 0.5
WOBBLE = 0.05
MEASURED = 0.05
VAGUE = 0.2
GAIN = 20.0
TAIL = 2.0
DOUBT_S = 1.0
COAST_S = 3.0
AGILE_S = 1.0
AG = 5.0
RELIEF = 25.0
AGILE0 = 1.0


@kernel
def advance(
    particles: Longs,
    dt_q10: int,
    wobble_q16: int,
    acceleration_q16: int,
    keep_q15: int,
    doubt_q15: int,
) -> None:
    """Move on by one frame. Hidden particles keep only `keep_q15` of their speed."""
    for particle in particles:
        particle[X] += (particle[VX] * dt_q10) >> 10
        particle[Y] += (particle[VY] * dt_q10) >> 10
        gained = (acceleration_q16 * dt_q10) >> 10
        moved = ((particle[VV] + gained // 2) * dt_q10) >> 10
        particle[PP] += ((2 * particle[PV] + moved + wobble_q16) * dt_q10) >> 10
        particle[PV] += moved
        particle[VV] += gained
        if particle[CHOICE] == HIDDEN:
            particle[VX] = particle[VX] * keep_q15 // 32768
            particle[VY] = particle[VY] * keep_q15 // 32768
            particle[DOUBT] = min(particle[DOUBT] + doubt_q15, 1 << 15)
        if particle[PP] > 16 << 16:
            particle[PP], particle[PV], particle[VV] = 16 << 16, 0, 1 << 16


@kernel
def cost_choices(
    particles: Longs, sightings: Longs, count: int, size_q8: int, bars_q15: Longs, costs_q15: Ints
) -> None:
    """How far each sighting's score falls short of what a particle asks; staying hidden costs 0.

    A sighting is x, y, its score and the variance of its position.
    """
    keep, find, certain, tail = bars_q15[0], bars_q15[1], bars_q15[2], bars_q15[3]
    for index in range(len(particles)):
        particle = particles[index]
        for choice in range(_CHOICES):
            cost = 0 if choice == HIDDEN else 1 << 24
            if choice < count:
                dx = ((sightings[choice, X] - particle[X]) << 8) // size_q8
                dy = ((sightings[choice, Y] - particle[Y]) << 8) // size_q8
                # Student's t, as people and cameras do jump.
                spread_q4 = ((dx * dx + dy * dy) << 2) // (particle[PP] + sightings[choice, 3])
                cost = keep + (((find - keep) * particle[DOUBT]) >> 15)
                cost += (_LOG_Q15[min(spread_q4, 4095)] * tail) >> 15
                if particle[DOUBT] > 1 << 11:
                    cost = min(cost, certain)
                cost -= sightings[choice, 2]
            costs_q15[index * _CHOICES + choice] = cost


@kernel
def descend(
    particles: Longs,
    picks: Ints,
    sightings: Longs,
    pace_q15: int,
    size_q8: int,
    children: Longs,
    totals: Longs,
) -> None:
    """Make the next generation; `totals` gets each choice's count and summed x, y, vx and vy."""
    for choice in range(_CHOICES):
        for field in range(5):
            totals[choice, field] = 0
    for index in range(len(picks)):
        child, choice = children[index], picks[index] % _CHOICES
        for field in range(len(child)):
            child[field] = particles[picks[index] // _CHOICES, field]
        child[CHOICE] = choice
        if choice != HIDDEN:
            noise_q16 = sightings[choice, 3]
            spread = child[PP] + noise_q16
            jump = 0
            for axis in range(2):
                surprise = sightings[choice, axis] - child[X + axis]
                jump += ((surprise << 8) // size_q8) ** 2
                child[X + axis] += surprise * child[PP] // spread
                child[VX + axis] += surprise * child[PV] // spread
            child[VV] = max(child[VV] - child[PV] * child[PV] // spread, 0)
            child[PV] = child[PV] * noise_q16 // spread
            child[PP] = child[PP] * noise_q16 // spread
            # A good match clears doubt quickly, a fair one slowly, and a poor one adds to it.
            merit = sightings[choice, 2] - 14000
            relief = (((merit * abs(merit)) >> 15) * pace_q15) >> 15
            startle = min(max(jump // spread - 9, 0) << 10, 18000)
            child[DOUBT] = min(max(child[DOUBT] - relief, startle), 1 << 15)
        totals[choice, 0] += 1
        for field in range(4):
            totals[choice, field + 1] += child[field]


class Hypotheses:
    def __init__(self, seed: int, x: float, y: float) -> None:
        self._rng = new_rng(seed)
        self._particles = np.zeros((PARTICLES, 9), np.int64)
        self._particles[:, X], self._particles[:, Y] = round(x * 256), round(y * 256)
        self._particles[:, VV] = 4 << 16
        self._children = np.zeros_like(self._particles)
        self._sightings = np.zeros((MAX_SIGHTINGS, 4), np.int64)
        self._costs_q15 = np.zeros(PARTICLES * _CHOICES, np.int32)
        self._weights_q15 = np.zeros_like(self._costs_q15)
        self._picks = np.zeros(PARTICLES, np.int32)
        self._totals = np.zeros((_CHOICES, 5), np.int64)
        self._leader = 0
        self._agility = AGILE0

    def scatter(self) -> None:
        """The target may be anywhere."""
        self._particles[:, VX:] = (0, 0, 4 << 16, 0, 1 << 16, 3 << 13, HIDDEN)

    def hedge(self, dx: float, dy: float) -> None:
        """Move a quarter of the particles, in case the camera's motion was misjudged by this."""
        self._particles[1::4, :2] += (round(dx * 256), round(dy * 256))

    def advance(self, zoom: float, dx: float, dy: float, dt_s: float) -> None:
        """On to the next frame, in which what was at x is at zoom · x + dx."""
        if zoom != 1.0:
            self._particles[:, :4] = self._particles[:, :4] * round(zoom * 65536) >> 16
        self._particles[:, :2] += (round(dx * 256), round(dy * 256))
        agility = self._agility
        advance(
            self._particles,
            round(dt_s * 1024),
            round((WOBBLE + agility) * 65536),
            round(ACCELERATION * (1 + agility * AG) * 65536),
            round(32768 / (1 + dt_s / COAST_S)),
            round(32768 * dt_s / DOUBT_S),
        )

    def leader(self) -> tuple[float, float]:
        """Where the most popular choice puts the target."""
        x, y = self._particles[self._leader, :2].tolist()
        return x / 256, y / 256

    @property
    def hidden(self) -> bool:
        return bool(self._particles[self._leader, CHOICE] == HIDDEN)

    @property
    def doubt(self) -> float:
        return int(self._particles[self._leader, DOUBT]) / 32768

    def choose(
        self, sightings: list[tuple[float, float, float]], size_px: float, dt_s: float
    ) -> tuple[int | None, float]:
        """The sighting that most particles take (None for hidden), and their share."""
        expected, was_seen = self.leader(), self._particles[self._leader, CHOICE] != HIDDEN
        for index, (x, y, score) in enumerate(sightings):
            noise = MEASURED + VAGUE * max(0.9 - score, 0.0)
            self._sightings[index] = (x * 256, y * 256, score * 32768, noise**2 * 65536)
        costs, weights = self._costs_q15, self._weights_q15
        bars = (np.array([KEEP, FIND, CERTAIN, TAIL / 20]) * 32768).astype(np.int64)
        cost_choices(
            self._particles, self._sightings, len(sightings), round(size_px * 256), bars, costs
        )
        weigh(costs, len(costs), round(GAIN * 256), weights)
        resample(self._rng, weights, len(weights), self._picks, PARTICLES)
        descend(
            self._particles,
            self._picks,
            self._sightings,
            round(dt_s * RELIEF * 32768),
            round(size_px * 256),
            self._children,
            self._totals,
        )
        self._particles, self._children = self._children, self._particles
        choice = int(self._totals[:, 0].argmax())
        members = np.flatnonzero(self._particles[:, CHOICE] == choice)
        self._leader = int(members[len(members) // 2])
        if choice != HIDDEN and was_seen:
            miss = math.dist(sightings[choice][:2], expected) / size_px
            self._agility += (min(miss**2 / dt_s, 10) - self._agility) * min(dt_s / AGILE_S, 1)
        return None if choice == HIDDEN else choice, len(members) / PARTICLES
