"""The `smooth` style on one axis: rest, then one move with the least effort that keeps the person.

Lengths are in frame widths, speeds in those a second, and accelerations in those a second squared.
"""

from dataclasses import dataclass

from edgetrack.control.curves import clamp, fade, mix, ramp, sign
from edgetrack.control.framing.composition import is_tight
from edgetrack.control.framing.servo import RESTING, Gains
from edgetrack.settings.framing import FramingSettings

GENTLE, GENTLE_PER_SPEED, URGENT = 0.1, 0.5, 2.0
"""Acceleration when nothing presses, and what speed and full urgency add. More jerks."""
CATCH_UP = 0.05
"""How much faster than the person the camera goes to make up its late start. More centres them
sooner, takes more speed steps, and passes them when they stop."""
LONG_WALK_S = (5.0, 7.0)
"""Over this time in one move it doubles. Sooner passes someone who turns."""
CLOSING_PER_S, LAG_PER_S = 0.9, 0.6
"""Speed for each width of lag: at first, and on top once half the room is used up."""
HASTE = 2.5
"""How much brisker all that is during a zoom in, which hides it and has to wait for it, and in a
tight shot, which has little room. More keeps a walker further in, less calmly."""
SHEDDING_S = 0.4
"""Speed to spare is shed this long before the person is reached. Shorter overshoots."""
MAY_PASS, PASSED, PASSED_BRAKING = 0.06, (0.03, 0.15), 0.4
"""How far the camera may glide past someone who stops, the overshoot over which it brakes harder,
and by how much. More room brakes more softly."""
ARRIVED = 0.02
"""A move ends this near someone who stands. Less creeps on for long."""
WALKING, WALKING_BODIES, RISING = (0.08, 0.22), 0.8, 0.02
"""A pace above this many body widths a second, within these bounds, is a walk and not a sway; up
the picture, less counts. Lower sets off sooner, and for a lean too."""
STRIDE_S, STRIDE_MOST = 2.0, 0.8
"""How far ahead a walk is projected to decide that it leaves the quiet zone, and the most of the
zone that this makes up. More sets off sooner, and for a single step too."""
NOD_S, NOD = 1.0, 0.18
"""In a tight shot the tilt waits this long for someone who stands, while their head stays within
this share of the half height. Less bobs with every nod; more lets one who gets up touch the top."""
LEAD_BUILDS_S, LEAD_ENDS_S = 2.5, 0.1
"""How slowly lead room builds up, and how fast it goes when they slow down."""
RISING_LEAD = 0.03
"""Room added above someone who walks up the picture. More keeps their head in; less, the legs."""
EDGE_LEAST, EDGE_BELOW, HEAD_MARGIN = 0.15, 0.7, 0.035
"""The least room assumed to the side, the share of the half height assumed below, and what is kept
free above the head."""
TIGHT_SIDE, TIGHT_BELOW = 0.3, 0.35
"""The room to the side, and the share of the half height below, in a tight shot. More is calmer,
and lets a walker press against the side or sink."""
LATE_S, LATE_MARGIN, TRAIL_FROM_S = (0.2, 0.5), 0.25, 0.15
"""Over these delays the room shrinks by this share; beyond the last, the camera trails a walker so
that it does not run far past when they stop."""
URGENCY, LOOK_AHEAD_S, URGENCY_S = (0.75, 1.2), 0.35, 0.6
"""The shares of the room between which smoothness is given up, how far ahead that is judged, and
how long it lasts. Lower keeps the person further in, less smoothly."""
COMFORT = 0.6
"""The share of the room in which the camera aims to match the person's pace."""
REACH = 0.85
"""The share of the room at which the camera sets off, whatever the quiet zone."""
BANDWIDTH, EASE_S = 5.5, 0.12
"""As in `Gains`, when nothing presses."""
_LEAST_ROOM = 0.02


@dataclass(frozen=True, slots=True)
class AxisError:
    offset: float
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
    tight: bool
    """A close or medium shot of a person."""
    walking: bool
    """Across the picture."""
    look_room: float = 0.0

    @property
    def room(self) -> float:
        """How far the person may get from their place before the shot is spoilt."""
        room = TIGHT_SIDE if self.tight else max(self.half - self.body / 2, EDGE_LEAST)
        if self.above is not None:
            room = max(EDGE_BELOW * self.half, EDGE_LEAST)
            room = TIGHT_BELOW * self.half if self.tight else room
            if self.error > 0:  # the head must not be cut off; sinking only adds head room
                room = clamp(self.above + self.offset - HEAD_MARGIN, 2 * HEAD_MARGIN, room)
        return room * (1 - LATE_MARGIN * ramp(self.delay_s, *LATE_S))


class Glide:
    def __init__(self) -> None:
        self.heading = 0
        """Which way the move goes; 0 at rest."""
        self.lead = 0.0
        self._rest = self._astray_s = self._moved_s = 0.0
        self.urgency = 0.0

    def plan(
        self, framing: FramingSettings, now: AxisError, most: Gains, elapsed_s: float
    ) -> tuple[float, float, Gains]:
        """The speed wanted, the error left, and the gains, which are never bolder than `most`."""
        room, closing = now.room, now.pace - now.speed
        urgency = ramp(abs(now.error + LOOK_AHEAD_S * closing) / room, *URGENCY)
        self.urgency = max(urgency, mix(self.urgency, 0, fade(elapsed_s, URGENCY_S)))
        if not self.heading:
            self.lead, self.heading = 0.0, self._departure(framing, now, room)
            self._astray_s = self._astray_s + elapsed_s if self.heading else 0.0
            nods = now.tight and now.above is not None and not (now.zooming_in or now.walking)
            if nods and self._astray_s < NOD_S and abs(now.offset) < NOD * now.half:
                self.heading = 0
        way = self.heading
        forward, speed = now.pace * way, now.speed * way
        rising = way > 0 and not now.zooming_in  # a zoom lifts a box's aim too, and then stops
        lead = framing.lead_room if now.above is None else RISING_LEAD * (rising or now.tight)
        lead *= ramp(forward, RESTING, 1.5 * RESTING)
        lag_s = LEAD_BUILDS_S if lead > abs(self.lead) else LEAD_ENDS_S
        self.lead += fade(elapsed_s, lag_s) * (lead * way - self.lead)
        trail = min(max(forward, 0) * max(now.delay_s - TRAIL_FROM_S, 0), LATE_MARGIN * room)
        # Look room changes where a move ends, and never starts one.
        ahead = now.look_room * ramp(forward, 2 * RESTING, RESTING)
        behind = (now.error + self.lead + ahead) * way - trail
        haste = HASTE if now.zooming_in or is_tight(framing) else 1.0
        self._moved_s += elapsed_s * abs(way)
        most_extra = CATCH_UP * (haste + ramp(self._moved_s, *LONG_WALK_S))
        extra = clamp(haste * CLOSING_PER_S * behind, -1.0, most_extra)
        extra += mix(LAG_PER_S, most.gain, self.urgency) * max(behind - room / 2, 0)
        shedding = SHEDDING_S * max(speed - forward, 0)
        extra = min(extra, haste * CLOSING_PER_S * (behind - shedding) + self.urgency)
        wanted = max(forward + extra, 0.0)
        if wanted == 0 or (behind < ARRIVED and forward < RESTING):
            wanted = 0.0
            if way and not now.moving:
                self.heading, self._moved_s = 0, 0.0
                self._rest = 0.0 if now.tight and now.above is not None else now.error
        gains = self._gains(most, forward, speed, now.error * way, behind, room)
        return wanted * way, (behind if wanted else min(behind, 0.0)) * way, gains

    def _gains(
        self, most: Gains, pace: float, speed: float, error: float, behind: float, room: float
    ) -> Gains:
        """The steady acceleration, or braking, that matches their pace in the room that is left."""
        push = max(pace - speed, 0) ** 2 / (2 * max(COMFORT * room - error, _LEAST_ROOM))
        brake = max(speed - pace, 0) ** 2 / (2 * max(MAY_PASS + error, MAY_PASS / 2))
        least = GENTLE + GENTLE_PER_SPEED * max(speed, pace, 0) + URGENT * self.urgency**2
        return Gains(
            gain=most.gain,
            bandwidth=min(mix(BANDWIDTH, most.bandwidth, self.urgency), most.bandwidth),
            acceleration=min(least + push, most.acceleration),
            braking=min(least + brake + PASSED_BRAKING * ramp(-behind, *PASSED), most.braking),
            ease_s=mix(EASE_S, most.ease_s, self.urgency),
        )

    def _departure(self, framing: FramingSettings, now: AxisError, room: float) -> int:
        """Which way to set off, if the person has left the quiet zone or is walking out of it."""
        way = sign(now.offset)
        # Zooming in pushes the person outwards; one move that does both looks best.
        # In a tight shot, head room that is wrong shows at once.
        exact = now.zooming_in or (now.above is not None and now.tight)
        quiet = framing.quiet_zone * now.half / (2 if exact else 1)
        stride = 0.0
        if now.above is None:
            stride = max(now.pace * way - clamp(WALKING_BODIES * now.body, *WALKING), 0)
        elif way > 0:
            quiet = clamp(COMFORT * (now.above + now.offset - HEAD_MARGIN), _LEAST_ROOM, quiet)
            stride = max(now.pace - RISING - RESTING * now.body, 0)
        # The zone shifts towards where they stopped, or their first sway would undo the move.
        reach = quiet + clamp(self._rest * way, 0, COMFORT * quiet)
        reach = min(reach, max(REACH * room, quiet / 2))
        leaving = abs(now.offset) + min(STRIDE_S * stride, STRIDE_MOST * reach) > reach
        return way if leaving and now.error * way > 0 and now.pace * way > -RESTING else 0
