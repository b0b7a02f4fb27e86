"""A stand-in for the tracker that draws nothing: the true box and shift, with noise."""

import math
import random

from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.sim.closed_loop.loop import part_of


class NoisyEye:
    """`shifts` is the share of frames with a scene shift; `wild` the share of those that lie."""

    def __init__(self, part="body", seed=0, *, shifts=0.95, wild=0.01, noise=0.03):
        self.part, self.shifts, self.wild, self.noise = part, shifts, wild, noise
        self.random = random.Random(seed)
        self.view = self.box = None
        self.drift = [0.0, 0.0, 0.0]
        self.seen_s = 0.0
        self.target_id = 1

    def observe(self, scene, exposure):
        view, now_s, gauss = exposure.view, exposure.arrival_s, self.random.gauss
        shift = None
        if self.view and self.random.random() < self.shifts:
            x, y = view.point(self.view.pan_deg, self.view.tilt_deg)
            spread = 0.01 if self.random.random() < self.wild else 0.0003
            shift = ((x - 0.5) * gauss(1.04, 0.02) + gauss(0, spread), y - 0.5 + gauss(0, spread))
        self.view = view
        person = scene.truth(exposure.scene_s, view).get(0)
        box = person and part_of(person, self.part)
        if (
            box
            and person.unhidden > (0.5 if self.part == "body" else 0.25)
            and Box(0, 0, 1, 1).contains(*box.centre)
        ):
            self.drift = [0.8 * each + gauss(0, 0.6 * self.noise) for each in self.drift]
            (x, y), size = box.centre, math.exp(self.drift[2])
            x += box.w * (self.drift[0] + gauss(0, self.noise / 2))
            y += box.w * view.aspect * (self.drift[1] + gauss(0, self.noise / 2))
            self.box, self.seen_s = Box.around(x, y, box.w * size, box.h * size), now_s
        hidden_s = now_s - self.seen_s
        state = State.LOST if hidden_s > 2 else State.OCCLUDED if hidden_s else State.TRACKING
        confidence = 0.1 if hidden_s else 0.85
        return Observation(
            exposure.number, now_s, view.aspect, state, self.target_id, self.box, confidence, shift
        ), 0.0
