"""The simulated installation: a camera, its line, and the video's size, rate and delay."""

import random
from dataclasses import dataclass, field

from edgetrack.drivers.ptz.base import PtzDriver
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, connect, registry

PROTOCOLS = registry.PROTOCOLS
STUTTER_EVERY_S = 1.7


@dataclass(frozen=True)
class Rig:
    protocol: str = "visca"
    spec: PtzSpec = field(default_factory=PtzSpec)
    replies: bool = True
    """Whether the camera reports its position."""
    delay_s: float = 0.15
    """From the light to the frame's arrival."""
    jitter_s: float = 0.006
    """Each frame arrives up to this much earlier or later."""
    stutter_s: float = 0.0
    """Every `STUTTER_EVERY_S` the video is held up for this long, and then arrives in a burst."""
    fps: float = 25.0
    width: int = 480

    @property
    def height(self) -> int:
        return round(self.width / self.spec.aspect)

    def lateness_s(self, taken_s: float, chance: random.Random) -> float:
        """One frame's delay."""
        held_s = 0.9 * max(self.stutter_s - (taken_s + 0.5) % STUTTER_EVERY_S, 0.0)
        jitter_s = chance.uniform(-1, 1) * min(self.jitter_s, self.delay_s)
        return self.delay_s + (held_s or jitter_s)

    def connect(self, ptz: SimPtz, seed: int = 0) -> PtzDriver:
        """The real driver with its generic profile, which knows nothing of this camera."""
        quirks = Quirks(no_position=not self.replies)
        return connect(self.protocol, ptz, quirks, seed=seed, soap=False)
