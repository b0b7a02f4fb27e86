"""Turns sightings of the person into pan and tilt steps, in the `smooth` or `locked` style."""

import math
from dataclasses import dataclass, field

from edgetrack.control.composition import aim_point
from edgetrack.control.curves import AXES, PAN, TILT, clamp, fade, mix, ramp, sign
from edgetrack.control.guard import Guard
from edgetrack.control.head import Head
from edgetrack.control.servo import LOCKED, SMOOTH, WARY, Manner, Ramp, choose_step
from edgetrack.control.subject import LONGEST_GAP_S, Bearings, Subject, span_deg
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation
from edgetrack.settings.framing import FramingSettings

LOCKED_BAND = 0.012
"""`locked` lets the person stray this many frame widths. Lower turns box noise into motion."""
RESTING = 0.04
"""Below this many frame widths a second the person stands."""
CAUTION = 0.6
"""A step is taken to be faster than believed by this many standard deviations."""


@dataclass
class _Axis:
    ramp: Ramp = field(default_factory=Ramp)
    manner: Manner = LOCKED
    step: int = 0
    heading: int = 0
    """Which way `smooth` is moving; 0 while it rests."""
    rest: float = 0.0
    """The error at which it came to rest."""
    urgency: float = 0.0
    lead: float = 0.0
    error: float = 0.0


class Follower:
    def __init__(self, head: Head) -> None:
        self._head = head
        self.bearings = Bearings(head)
        self.guard = Guard()
        self.subject: Subject | None = None
        self.offset_deg = (0.0, 0.0)
        """From the centre of the last picture to the point that belongs there."""
        self._aspect = 16 / 9
        self._axes = [_Axis(), _Axis()]

    def restart(self) -> None:
        self.subject = None
        self.guard.restart()
        self.halt()

    def halt(self) -> None:
        self._axes = [_Axis(), _Axis()]

    def see(self, seen: Observation, box: Box, framing: FramingSettings) -> None:
        subject, response = self.subject, self._head.response
        if subject and seen.time_s - subject.seen_s > LONGEST_GAP_S + framing.coast_s:
            subject = None
        hfov, self._aspect = self._head.hfov_deg(seen.time_s), seen.aspect
        x, y = aim_point(framing, box, subject.height if subject else box.h)
        self.offset_deg = (span_deg(x - 0.5, hfov), span_deg((0.5 - y) / seen.aspect, hfov))
        aim = [a + b for a, b in zip(self.bearings.deg, self.offset_deg, strict=True)]
        if seen.scene_shift is None and self.bearings.measured < 0.5:
            response.saw_box(seen.time_s, self.offset_deg, hfov)
        if subject is None:
            self.subject = Subject(box, seen.time_s, aim)
            return
        elapsed_s = min(seen.time_s - subject.seen_s, 0.3)
        subject.update(box, seen.time_s, aim, [axis.manner.bandwidth for axis in self._axes])
        errors = [self.offset_deg[n] / hfov + self._axes[n].lead for n in AXES]
        speeds = response.speeds.real_dps
        steps = [log.step for log in response.logs]
        dps = [sign(step) * speeds[n][abs(step) - 1] for n, step in enumerate(steps)]
        self.guard.watch(box.centre, errors, dps, elapsed_s)

    def steer(
        self, framing: FramingSettings, now_s: float, elapsed_s: float, hidden_s: float
    ) -> list[int]:
        """`hidden_s` is how long the person has been out of sight."""
        for axis in AXES:
            barred = self.guard.halted(axis) or (axis == TILT and framing.pan_only)
            if barred or self.subject is None:
                self._axes[axis] = _Axis()
            else:
                self._steer(axis, self.subject, framing, now_s, elapsed_s, hidden_s)
        return [axis.step for axis in self._axes]

    def _steer(
        self,
        axis: int,
        subject: Subject,
        framing: FramingSettings,
        now_s: float,
        elapsed_s: float,
        hidden_s: float,
    ) -> None:
        state, head, track = self._axes[axis], self._head, subject.tracks[axis]
        response, width = head.response, head.hfov_deg()
        # A command given now takes hold after half a gap, and shows after the delay.
        acts_s = now_s + head.model.command_gap_s / 2
        # People walk sideways; up and down is mostly gait and box noise, not worth projecting.
        trust = 1.0 if axis == PAN else 0.6
        ahead = mix(track.deg, track.at(acts_s + response.delay_s), trust)
        error = state.error = (ahead - self.bearings.committed(axis, acts_s)) / width
        pace = trust * track.dps / width
        manner = LOCKED
        if framing.style == "smooth":
            manner = self._ease(axis, subject, error, pace, elapsed_s)
        unsure = max(1 - self.bearings.measured, ramp(response.misfit, 0.4, 0.8))
        spread = response.speeds.spread(axis, max(abs(state.step), 1))
        unsure *= mix(0.4, 1.0, max(ramp(spread, 0.08, 0.3), response.misfit))
        if manner.gain > WARY.gain or manner.bandwidth > WARY.bandwidth:
            manner = manner.towards(_gentler(manner, WARY), unsure)
        state.manner = manner
        if hidden_s:
            wanted = pace * ramp(hidden_s, framing.coast_s + 1e-6, framing.coast_s / 2)
            error, band = 0.0, math.inf
            if abs(wanted) > abs(state.ramp.speed) / width and axis == TILT:
                wanted = 0.0
        elif framing.style == "smooth":
            wanted, error = self._smooth(axis, framing, error, pace, elapsed_s)
            band = 0.0 if state.heading else math.inf
        else:
            wanted = math.copysign(max(abs(pace) - RESTING / 2, 0), pace) + manner.gain * error
            band = max(LOCKED_BAND, 0.08 * subject.width)
        speeds = response.speeds.picture_dps[axis]
        top = speeds[-1] * math.exp(CAUTION * spread)
        speed = state.ramp.advance(clamp(wanted * width, -top, top), elapsed_s, manner, width)
        # The shortest burst must not carry the person out of the far side of the band.
        burst = speeds[0] * math.exp(spread) * (head.model.command_gap_s + 0.04) / width
        band = max(band, min(0.8 * burst, 0.3))
        speed *= math.exp(-CAUTION * spread)
        slack = (0.012 * width + 0.06 * abs(speed)) * mix(2.0, 1.0, ramp(manner.gain, 1, 3))
        state.step = choose_step(speed, error, band, speeds, state.step, slack)

    def _ease(self, axis: int, subject: Subject, error: float, pace: float, dt_s: float) -> Manner:
        """Smooth gives way to locked as the person nears the edge: jerky beats lost."""
        state = self._axes[axis]
        half = 0.5 if axis == PAN else 0.5 / self._aspect
        body = subject.width / 2 if axis == PAN else 0.0
        reach = (abs(error + 0.3 * (pace - state.ramp.speed / self._head.hfov_deg())) + body) / half
        urgency = ramp(reach, 0.62, 1.0)
        state.urgency = max(urgency, mix(state.urgency, 0, fade(dt_s, 0.8)))
        return SMOOTH.towards(LOCKED, state.urgency)

    def _smooth(
        self, axis: int, framing: FramingSettings, error: float, pace: float, dt_s: float
    ) -> tuple[float, float]:
        """The speed wanted, and the error left. A move runs one way only, then rests."""
        state = self._axes[axis]
        if not state.heading:
            quiet = framing.quiet_zone / 2
            seen = self.offset_deg[axis] / self._head.hfov_deg()
            if axis == TILT and self.subject:
                # Rising must not cut the head off; sinking only adds head room.
                above = self.subject.box.y + seen * self._aspect - 0.02
                quiet = (clamp(above, 0.04, quiet) if seen > 0 else quiet) / self._aspect
            state.rest = clamp(state.rest, -quiet / 2, quiet / 2)
            state.lead = 0.0
            if abs(seen - state.rest) <= quiet or seen * error <= 0 or abs(seen) < quiet:
                return 0.0, 0.0
            state.heading = sign(seen)
        forward = pace * state.heading
        lead = framing.lead_room * ramp(forward, RESTING, 3 * RESTING) * (axis == PAN)
        lag_s = 1.5 if lead > abs(state.lead) else 0.1
        state.lead += fade(dt_s, lag_s) * (lead * state.heading - state.lead)
        error += state.lead
        wanted = pace + state.manner.gain * error
        arrived = error * state.heading < 0.015 and forward < RESTING
        if wanted * state.heading <= 0 or arrived:
            if not state.step or state.urgency > 0.3:
                state.heading, state.rest = 0, error
            return 0.0, 0.0
        return wanted, error


def _gentler(a: Manner, b: Manner) -> Manner:
    return Manner(
        min(a.gain, b.gain), min(a.bandwidth, b.bandwidth), a.acceleration, a.braking, a.ease_s
    )
