"""Ends a chase that cannot succeed, before the camera runs away.

A box that stays put in the picture is normal while the camera matches someone's pace. It is not
when the camera keeps gaining speed, or steers against the same error for long.
"""

import math
from dataclasses import dataclass

from edgetrack.control.curves import AXES, fade, mix

FROZEN_S = 1.5
"""No real person keeps the very same pixels for this long while the camera turns."""
LONGEST_TURN_DEG = 400.0
ASIDE = 0.15
"""A box this far from the middle should come nearer when the camera gains speed."""
RETRY_MOVE = 0.05
"""A halted box that moves by this share of the frame is alive again."""
WATCHES, ASIDE_WATCH = ((0.006, 0.5, 0.3), (0.03, 1.6, 0.8)), (0.012, 0.8, 0.35)
"""The limits of `_Watch`, for a box that is nearly fixed, one that wobbles, and one held to the
side. Lower ends a runaway sooner, and also a good chase of someone who speeds up."""
GAINING_S, STEADYING_S = 1.2, 0.25
"""How long speed must be gained, and how long the centre is averaged against its jitter."""
FUTILE_MOVE, FUTILE_JUMPS = 0.006, 2
"""So many relative moves that shift the box by less than this share of the frame end the chase."""
WORKING_MOVE = 0.025
"""A box that has been this far away between two moves is not stuck. Less lets its jitter hide that
it is; more stops the camera for a steady walker."""
_SAME_PIXELS = 1e-4

STUCK = (
    "the camera turned but the target stayed at the same place in the picture, so it was stopped. "
    "The video may be frozen, the camera at its end stop, or the selection a caption or a mark on "
    "the lens; select the person again"
)
ENDLESS = (
    "the camera turned a whole circle after its target, so it was stopped. Select the person "
    "again, and set framing.pan_limits_deg if it must never do this"
)
RESTORED = "following was stopped before the camera ran away; select the person again, or resume"

Point = tuple[float, float]


@dataclass
class _Watch:
    """Trips if the box keeps `within` a share of the frame through too much steering."""

    within: float
    most_effort: float
    """Error in frame widths, times seconds."""
    most_gain: float
    """Speed gained, in frame widths a second."""
    anchor: Point = (math.inf, math.inf)
    first_speed: float = 0.0
    effort: float = 0.0
    elapsed_s: float = 0.0

    def trips(self, centre: Point, error: float, speed: float, elapsed_s: float) -> bool:
        if math.dist(centre, self.anchor) > self.within:
            self.anchor, self.first_speed, self.effort, self.elapsed_s = centre, speed, 0.0, 0.0
        if speed:
            self.effort += error * elapsed_s
            self.elapsed_s += elapsed_s
        gained = abs(speed) - abs(self.first_speed)
        return abs(self.effort) > self.most_effort or (
            gained > self.most_gain and self.elapsed_s > GAINING_S
        )


class RunawayGuard:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.problem: str | None = None
        self._watches = [[_Watch(*each) for each in WATCHES] for _ in AXES]
        self._aside = [_Watch(*ASIDE_WATCH) for _ in AXES]
        self._steady: Point = (0.5, 0.5)
        """The centre without its jitter, which could otherwise hide a stuck box."""
        self._centre: Point = (math.inf, math.inf)
        self._jumped_from = self._centre
        self._futile_jumps = 0
        self._frozen_s = self._turned_deg = 0.0

    def watch(
        self, centre: Point, errors: list[float], speeds: list[float], dps: float, elapsed_s: float
    ) -> None:
        """Errors are in frame widths and speeds in those a second; `dps` is the pan speed."""
        if self.problem:
            if self.problem == STUCK and math.dist(centre, self._centre) > RETRY_MOVE:
                turned_deg = self._turned_deg
                self.restart()
                self._turned_deg = turned_deg
            return
        same = math.dist(centre, self._centre) < _SAME_PIXELS
        self._frozen_s = self._frozen_s + elapsed_s if same and any(speeds) else 0.0
        self._centre = centre
        if math.dist(centre, self._jumped_from) > WORKING_MOVE:
            self._jumped_from = (math.inf, math.inf)
        tripped = [
            watch.trips(centre, errors[axis], speeds[axis], elapsed_s)
            for axis in AXES
            for watch in self._watches[axis]
        ]
        (x, y), share = self._steady, fade(elapsed_s, STEADYING_S)
        self._steady = mix(x, centre[0], share), mix(y, centre[1], share)
        for axis, watch in enumerate(self._aside):
            # Near the middle, a steady box is just what good following looks like.
            stays = watch.trips(self._steady, errors[axis], speeds[axis], elapsed_s)
            tripped.append(stays and abs(self._steady[axis] - 0.5) > ASIDE)
        if any(tripped) or self._frozen_s > FROZEN_S:
            self.problem = STUCK
        self._turn(dps * elapsed_s)

    def jumped(self, pan_deg: float) -> None:
        """A relative move, made for the last box."""
        futile = math.dist(self._centre, self._jumped_from) < FUTILE_MOVE
        self._futile_jumps = self._futile_jumps + 1 if futile else 0
        self._jumped_from = self._centre
        if self._futile_jumps >= FUTILE_JUMPS:
            self.problem = STUCK
        self._turn(pan_deg)

    def _turn(self, deg: float) -> None:
        self._turned_deg = deg + self._turned_deg * (deg * self._turned_deg >= 0)
        if abs(self._turned_deg) > LONGEST_TURN_DEG:
            self.problem = ENDLESS
