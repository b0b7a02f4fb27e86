"""One frame of the filter: predict, measure, a second pass when unsure, adapt."""

import math

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.settings.tracker import CondensationSettings
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.condensation.diffusion import follow_camera
from edgetrack.tracking.condensation.measure import ARC, ASPECT, GRID, Meter
from edgetrack.tracking.condensation.profiles import Profiles
from edgetrack.tracking.kernels.cloud import COLUMNS, Cloud, W, X, Y
from edgetrack.tracking.kernels.rng import below, new_rng
from edgetrack.tracking.kernels.tables import ONE_Q15
from edgetrack.tracking.presence import REGAIN, Presence, ignored, scatter, to_q8

STEP_S = 1 / 25
PAPER_DIAGONAL_PX = math.hypot(352, 288)
MAX_STEPS = 6.0
"""A longer gap is predicted no further: the old velocity says little by then."""
SIGMA = 0.13
PEAK = 1 / (math.sqrt(2 * math.pi) * SIGMA)
SECOND_PASS_BELOW, RAISE_BELOW, ADAPT_FROM = 0.4, 0.2, 0.25
SECOND_PASS_SHARE, RAISED_SHARE = 1.15, 1.6
START_SPREAD = 5.0
NOISE_PX = (3.0, 2.0, 2.0, 1.0)
WIDTH_NOISE = 0.05
ASPECT_NOISE = 0.13
ARC_NOISE, MAX_ARC = math.radians(9), math.radians(20)
HEAD_ASPECTS = (1.2, 1.8)
CELLS = 18
"""Grid cells along the side of a square target. More is steadier and slower."""
SCOUTS = 200


def _state(box: Box) -> list[int]:
    (x, y), aspect = box.centre, box.h / box.w
    return [int(x * 256), int(y * 256), 0, 0, int(box.w * 256), int(aspect * 4096), 0, 0]


def _box(state: list[int]) -> Box:
    width = state[W] / 256
    return Box.around(state[X] / 256, state[Y] / 256, width, width * state[ASPECT] / 4096)


def _looks_like_a_head(box: Box, frame: Frame) -> bool:
    chest_in_view = box.centre[1] + 1.7 * box.w < frame.height
    return chest_in_view and 1.1 <= box.h / box.w <= 1.9


class CondensationTracker:
    def __init__(self, settings: CondensationSettings, seed: int) -> None:
        self._settings, self._seed = settings, seed
        capacity = max(int(settings.particles * RAISED_SHARE), SCOUTS)
        self.cloud = Cloud(new_rng(seed), capacity)
        self.meter = Meter(capacity)
        self._scouts = np.zeros((SCOUTS, COLUMNS), np.int32)
        self._costs_q15 = np.zeros(SCOUTS, np.int32)

    def select(self, frame: Frame, box: Box) -> None:
        profile = self._settings.profile
        head = profile == "head" or (profile == "auto" and _looks_like_a_head(box, frame))
        self.meter.regions = 2 if head else 1
        self.cloud.rng[0] = self._seed
        self.cloud.gather(_state(box))
        self._profiles = Profiles(self.meter)
        self.add_view(frame, box)
        self._presence = Presence(box, frame.time_s, usual=0.85)
        self._background = self._survey(frame)
        self._time_s = self._surveyed_s = frame.time_s
        self._unit_px = math.hypot(frame.width, frame.height) / PAPER_DIAGONAL_PX
        self._count, self._spread = self._settings.particles, START_SPREAD
        aspect = box.h / box.w
        low, high = HEAD_ASPECTS if head else (aspect / 1.2, aspect * 1.2)
        low, high = min(low, aspect), max(high, aspect)
        self._aspect = aspect
        speed, arc = frame.width * 256 // 8, int(MAX_ARC * 4096)
        widest = min(frame.width, frame.height / aspect)
        self.cloud.model[1:] = (
            (0, 0, -speed, -speed, 4 * 256 * max(1, 1 / aspect), low * 4096, -arc, 0),
            (
                frame.width * 256,
                frame.height * 256,
                speed,
                speed,
                widest * 256,
                high * 4096,
                arc,
                0,
            ),
            (256, 256, 0, 0, 0, 0, 0, 0),
        )

    def add_view(self, frame: Frame, box: Box) -> None:
        self._scouts[0] = _state(box)
        self.meter.measure(frame.image, self._scouts, 1, self._cell(box), self._costs_q15)
        self._profiles.add()

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        cloud, presence = self.cloud, self._presence
        steps = min(max((frame.time_s - self._time_s) / STEP_S, 0.1), MAX_STEPS)
        self._time_s = frame.time_s
        presence.advance(frame, hints)
        if presence.state is not State.TRACKING:
            self._search(frame, hints)
        self._set_noise(math.sqrt(steps))
        cloud.advance(self._count, steps)
        follow_camera(cloud, hints, self._unit_px, steps)
        box, distance, view = self._observe(frame)
        if self._settings.second_pass and _weight(distance) < SECOND_PASS_BELOW:
            cloud.advance(max(self._count, int(self._settings.particles * SECOND_PASS_SHARE)), 0)
            follow_camera(cloud, hints, self._unit_px, steps)
            box, distance, view = self._observe(frame)
            if _weight(distance) < RAISE_BELOW:
                self._count = int(self._settings.particles * RAISED_SHARE)
        if _weight(distance) > SECOND_PASS_BELOW:
            self._count = self._settings.particles
        confidence = presence.rate(1 - distance, self._background)
        presence.judge(frame.time_s, box, 1 - distance, confidence, hints)
        if presence.state is State.TRACKING:
            if _weight(distance) >= ADAPT_FROM:
                self._profiles.adapt(view, steps)
            if abs(frame.time_s - self._surveyed_s) > 0.5:
                self._background += (self._survey(frame) - self._background) / 2
                self._surveyed_s = frame.time_s
        return Estimate(box, confidence, presence.state)

    def _cell(self, box: Box) -> int:
        return max(1, round(min(math.sqrt(box.area) / CELLS, box.w / 4, box.h / 4)))

    def _set_noise(self, scale: float) -> None:
        noise = self.cloud.model[0]
        for column, sigma_px in enumerate(NOISE_PX):
            noise[column] = sigma_px * self._unit_px * scale * self._spread * 256
        noise[W] = WIDTH_NOISE * self._presence.box.w * scale * 256
        noise[ASPECT] = ASPECT_NOISE * self._aspect * scale * 4096
        noise[ARC] = ARC_NOISE * scale * 4096
        self._spread = 1.0

    def _observe(self, frame: Frame) -> tuple[Box, float, int]:
        """Weigh the particles; gives their mean, its distance and the view nearest to it."""
        cloud, cell = self.cloud, self._cell(self._presence.box)
        self.meter.measure(frame.image, cloud.states, cloud.count, cell, cloud.costs_q15)
        cloud.settle(SIGMA)
        view = self.meter.measure(frame.image, cloud.mean, 1, cell, self._costs_q15)
        return _box(cloud.mean[0].tolist()), math.sqrt(self._costs_q15[0] / ONE_Q15), view

    def _scout(self, frame: Frame, area: Box) -> None:
        """Measure boxes of the target's size over as much of the area as one grid covers."""
        rng, box = self.cloud.rng, self._presence.box
        cell = 2 * self._cell(box)
        width, height = min(area.w, GRID * cell * 0.7), min(area.h, GRID * cell * 0.6)
        x = min(max(below(rng, int(area.w) + 1) - width / 2, 0), area.w - width)
        y = min(max(below(rng, int(area.h) + 1) - height / 2, 0), area.h - height)
        self._scouts[0] = _state(box)
        window = to_q8(Box(area.x + x, area.y + y, width, height))
        scatter(rng, self._scouts, 0, SCOUTS, self._scouts[0], window)
        self.meter.measure(frame.image, self._scouts, SCOUTS, cell, self._costs_q15)

    def _survey(self, frame: Frame) -> float:
        """How well the background around the target matches it."""
        box = self._presence.box
        side = 8 * math.sqrt(box.area)
        whole = Box(0, 0, frame.width, frame.height)
        self._scout(frame, Box.around(*box.centre, side, side).intersection(whole))
        self._costs_q15.sort()
        return 1 - math.sqrt(self._costs_q15[SCOUTS // 4] / ONE_Q15)

    def _search(self, frame: Frame, hints: Hints) -> None:
        """Move the cloud to a scout that matches better than it does."""
        cloud, presence = self.cloud, self._presence
        cell = self._cell(presence.box)
        self.meter.measure(frame.image, cloud.mean, 1, cell, self._costs_q15)
        held_q15 = int(self._costs_q15[0])
        if ignored(_box(cloud.mean[0].tolist()), hints):
            held_q15 = 2 * ONE_Q15
        self._scout(frame, presence.search_area(frame))
        best = int(self._costs_q15.argmin())
        state, cost_q15 = self._scouts[best].tolist(), int(self._costs_q15[best])
        if cost_q15 < held_q15 and not ignored(_box(state), hints):
            cloud.gather(state)


def _weight(distance: float) -> float:
    return PEAK * math.exp(-(distance**2) / (2 * SIGMA**2))
