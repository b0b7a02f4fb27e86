"""The `smooth` style on one axis: rest, then one move with the least effort that keeps the person.

Lengths are in frame widths.
"""

from dataclasses import dataclass

from edgetrack.control.curves import clamp, fade, mix, ramp, sign
from edgetrack.control.framing.servo import RESTING, Gains
from edgetrack.settings.framing import FramingSettings

GENTLE = 0.1
"""Acceleration when nothing presses, in frame widths a second squared."""
CATCH_UP = 0.05
"""How much faster than the person the camera goes to make up its late start."""
MAY_PASS = 0.06
"""How far the camera may glide past someone who stops. More brakes more softly."""
WALKING = 0.08
"""A pace above this, and above most of the person's own width a second, is a walk, not a sway."""
LEAD_BUILDS_S = 2.5


@dataclass(frozen=True, slots=True)
class AxisError:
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
    delay_s: float
    zooming_in: bool


class Glide:
    def __init__(self) -> None:
        self.heading = 0
        """Which way the move goes; 0 at rest."""
        self.lead = 0.0
        self._rest = 0.0
        self._urgency = 0.0

    def plan(
        self, framing: FramingSettings, now: AxisError, most: Gains, elapsed_s: float
    ) -> tuple[float, float, Gains]:
        """The speed wanted, the error left, and the manner, which is never bolder than `most`."""
        # How far the person may get from their place before they touch the frame's edge.
        edge = max(now.half - now.body / 2 if now.above is None else 0.7 * now.half, 0.15)
        edge *= 1 - 0.25 * ramp(now.delay_s, 0.2, 0.5)  # late video needs a margin
        closing = now.pace - now.speed
        urgency = ramp(abs(now.error + 0.35 * closing) / edge, 0.75, 1.2)
        self._urgency = max(urgency, mix(self._urgency, 0, fade(elapsed_s, 0.6)))
        if not self.heading:
            self.lead, self.heading = 0.0, self._departure(framing, now, edge)
        way = self.heading
        forward, speed = now.pace * way, now.speed * way
        lead = framing.lead_room * ramp(forward, RESTING, 2 * RESTING) * (now.above is None)
        lag_s = LEAD_BUILDS_S if lead > abs(self.lead) else 0.1
        self.lead += fade(elapsed_s, lag_s) * (lead * way - self.lead)
        # With late video, a camera level with the person would run far past when they stop.
        trail = min(max(forward, 0) * max(now.delay_s - 0.15, 0), 0.25 * edge)
        behind = (now.error + self.lead) * way - trail
        extra = clamp(0.9 * behind, -1.0, CATCH_UP + 0.1 * max(forward, 0))
        extra += mix(0.6, most.gain, self._urgency) * max(behind - 0.5 * edge, 0)
        # Speed to spare takes room to shed, so shedding begins before the person is reached.
        extra = min(extra, 0.9 * (behind - 0.4 * max(speed - forward, 0)) + self._urgency)
        wanted = max(forward + extra, 0.0)
        if wanted == 0 or (behind < 0.02 and forward < RESTING):
            wanted = 0.0
            if way and not now.moving:
                self.heading, self._rest = 0, now.error
        # The steady acceleration, or braking, that matches their pace in the room that is left.
        push = max(forward - speed, 0) ** 2 / (2 * max(0.6 * edge - now.error * way, 0.02))
        brake = max(speed - forward, 0) ** 2 / (2 * max(MAY_PASS + now.error * way, 0.03))
        least = GENTLE + 0.5 * max(speed, forward, 0) + 2 * self._urgency**2
        passed = ramp(-behind, 0.03, 0.15)
        gains = Gains(
            gain=most.gain,
            bandwidth=min(mix(5.5, most.bandwidth, self._urgency), most.bandwidth),
            acceleration=min(least + push, most.acceleration),
            braking=min(least + brake + 0.4 * passed, most.braking),
            ease_s=mix(0.12, most.ease_s, self._urgency),
        )
        return wanted * way, (behind if wanted else min(behind, 0.0)) * way, gains

    def _departure(self, framing: FramingSettings, now: AxisError, edge: float) -> int:
        """Which way to set off, if the person has left the quiet zone or is walking out of it."""
        way = sign(now.seen)
        # Zooming in pushes the person outwards; one move that does both looks best.
        quiet = framing.quiet_zone * now.half * (0.5 if now.zooming_in else 1.0)
        if now.above is not None and way > 0:
            # Rising must not cut the head off; sinking only adds head room.
            quiet = clamp(now.above + now.seen - 0.035, 0.02, quiet)
        # The zone shifts towards where they stopped, or their first sway would undo the move.
        reach = min(quiet + clamp(self._rest * way, 0, 0.6 * quiet), max(0.85 * edge, quiet / 2))
        stride = (
            max(now.pace * way - clamp(0.8 * now.body, WALKING, 0.22), 0)
            if now.above is None
            else 0
        )
        leaving = abs(now.seen) + min(2.0 * stride, 0.8 * reach) > reach
        return way if leaving and now.error * way > 0 and now.pace * way > -RESTING else 0
