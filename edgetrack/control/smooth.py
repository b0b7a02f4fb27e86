"""The `smooth` style on one axis: rest, then one move with the least effort that keeps the person.

Lengths are in frame widths.
"""

from dataclasses import dataclass

from edgetrack.control.curves import clamp, fade, mix, ramp, sign
from edgetrack.control.servo import RESTING, Manner
from edgetrack.settings.framing import FramingSettings

GENTLE = 0.13
"""Acceleration when nothing presses, in frame widths a second squared."""
CATCH_UP = 0.05
"""How much faster than the person the camera goes to make up its late start."""
MAY_PASS = 0.1
"""How far the camera may glide past someone who stops. More brakes more softly."""
WALKING = 0.08
"""A pace above this, and above most of the person's own width a second, is a walk, not a sway."""
LEAD_BUILDS_S = 2.5


@dataclass(frozen=True, slots=True)
class Situation:
    seen: float
    """The person's offset from their place in the last picture."""
    error: float
    """The same, expected for when a command given now shows."""
    pace: float
    speed: float
    """The camera's."""
    body: float
    """The box's extent along this axis."""
    half: float
    """Half the frame's extent along this axis."""
    above: float | None
    """The room over the box; None for pan."""
    moving: bool


class Glide:
    def __init__(self) -> None:
        self.heading = 0
        """Which way the move goes; 0 at rest."""
        self.lead = 0.0
        self._rest = 0.0
        self._urgency = 0.0

    def plan(
        self, framing: FramingSettings, now: Situation, most: Manner, elapsed_s: float
    ) -> tuple[float, float, Manner]:
        """The speed wanted, the error left, and the manner, which is never bolder than `most`."""
        # How far the person may get from their place before they touch the frame's edge.
        edge = max(now.half - now.body / 2 if now.above is None else 0.7 * now.half, 0.15)
        closing = now.pace - now.speed
        urgency = ramp(abs(now.error + 0.25 * closing) / edge, 0.7, 1.15)
        self._urgency = max(urgency, mix(self._urgency, 0, fade(elapsed_s, 0.6)))
        if not self.heading:
            self.lead, self.heading = 0.0, self._departure(framing, now, edge)
        way = self.heading
        forward, speed = now.pace * way, now.speed * way
        lead = framing.lead_room * ramp(forward, RESTING, 2 * RESTING) * (now.above is None)
        lag_s = LEAD_BUILDS_S if lead > abs(self.lead) else 0.1
        self.lead += fade(elapsed_s, lag_s) * (lead * way - self.lead)
        behind = (now.error + self.lead) * way
        extra = clamp(0.9 * behind, -1.0, CATCH_UP + 0.1 * max(forward, 0))
        extra += mix(0.6, most.gain, self._urgency) * max(behind - 0.5 * edge, 0)
        wanted = max(forward + extra, 0.0)
        if wanted == 0 or (behind < 0.02 and forward < RESTING):
            wanted = 0.0
            if way and not now.moving:
                self.heading, self._rest = 0, now.error
        # The steady acceleration, or braking, that matches their pace in the room that is left.
        push = max(forward - speed, 0) ** 2 / (2 * max(0.7 * edge - now.error * way, 0.02))
        brake = max(speed - forward, 0) ** 2 / (2 * max(MAY_PASS + now.error * way, 0.03))
        manner = Manner(
            gain=most.gain,
            bandwidth=min(mix(4.5, most.bandwidth, self._urgency), most.bandwidth),
            acceleration=min(GENTLE + push + 2 * self._urgency**2, most.acceleration),
            braking=min(GENTLE + brake + 2 * self._urgency**2, most.braking),
            ease_s=mix(0.12, most.ease_s, self._urgency),
        )
        return wanted * way, (behind * way if wanted else 0.0), manner

    def _departure(self, framing: FramingSettings, now: Situation, edge: float) -> int:
        """Which way to set off, if the person has left the quiet zone or is walking out of it."""
        way = sign(now.seen)
        quiet = framing.quiet_zone * now.half
        if now.above is not None and way > 0:
            # Rising must not cut the head off; sinking only adds head room.
            quiet = clamp(now.above + now.seen - 0.015, 0.02, quiet)
        # The zone shifts towards where they stopped, or their first sway would undo the move.
        reach = min(quiet + clamp(self._rest * way, 0, 0.6 * quiet), max(0.85 * edge, quiet / 2))
        stride = max(now.pace * way - max(WALKING, 0.8 * now.body), 0) if now.above is None else 0
        leaving = abs(now.seen) + min(2.0 * stride, 0.7 * reach) > reach
        return way if leaving and now.error * way > 0 and now.pace * way > -RESTING else 0
