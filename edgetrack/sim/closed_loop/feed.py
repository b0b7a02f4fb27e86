"""The simulated camera's frames for the calibration procedure, in simulated time."""

import random

from edgetrack.core.frame import Frame
from edgetrack.sim.cameras import SimPtz
from edgetrack.sim.closed_loop.loop import TICK_S
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.scenes import Scene


class SimFeed:
    def __init__(self, scene: Scene, ptz: SimPtz, rig: Rig, seed: int = 0) -> None:
        self._scene, self._ptz, self._rig = scene, ptz, rig
        self._random = random.Random(seed)
        self.now_s = 0.0
        self._number, self._due_s = 0, rig.delay_s

    def wait(self) -> tuple[float, Frame | None]:
        rig = self._rig
        self.now_s = max(self.now_s, min(self.now_s + TICK_S, self._due_s))
        if self.now_s < self._due_s:
            return self.now_s, None
        light_s = self._number / rig.fps
        image = self._scene.render(light_s, self._ptz.view_at(light_s), rig.width, rig.height)
        self._number += 1
        taken_s = self._number / rig.fps
        self._due_s = taken_s + rig.lateness_s(taken_s, self._random)
        return self.now_s, Frame(image, self.now_s, self._number)
