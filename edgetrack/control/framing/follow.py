"""Turns observations of the person into pan and tilt steps, in the `smooth` or `locked` style."""

import math
from dataclasses import dataclass, field, replace

from edgetrack.control.curves import AXES, PAN, TILT, clamp, mix, ramp, sign
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.estimation.subject import (
    LONGEST_GAP_S,
    AngleFilter,
    Subject,
    VisualOdometry,
    span_deg,
)
from edgetrack.control.framing.composition import Framed, aim_point, is_tight, look_room
from edgetrack.control.framing.servo import LOCKED, RESTING, Gains, Ramp, choose_step, wary
from edgetrack.control.framing.smooth import AxisError, Glide
from edgetrack.control.runaway import RunawayGuard
from edgetrack.core.target import DOUBTFUL, Observation
from edgetrack.settings.framing import FramingSettings

LOCKED_BAND = 0.012
"""`locked` lets the person stray this many frame widths. Lower turns box noise into motion."""
CAUTION = 0.6
"""A step is taken to be faster than believed by this many standard deviations."""
URGENT_TRUST = 0.8
"""The share of that caution that `smooth` drops near the edge. More may swing a fast camera."""
UNKNOWN_LENS = (0.8, 0.95)
"""Over this range of doubt none is dropped any more, as the lens may be at its long end."""
LOCKED_BODIES, TILT_BAND = 0.1, 1.5
"""The least band in body widths, and how much wider it is for tilt, where the gait bobs."""
TILT_TRUST = {"box": 0.6, "group": 0.6, "person": 0.9, "board": 0.0}
"""How far a pace up or down is projected. A box's is mostly noise; a head's is real."""
JITTER_BODIES = 0.2
"""A pace of this many body widths a second could be the box's jitter. More lags a slow walker."""
MISFIT, SPREAD, LEAST_WARINESS = (0.4, 0.8), (0.08, 0.3), 0.4
"""The misfit of picture and commands, and the doubt of a step's speed, over which gains drop."""
HOLD, SMOOTH_HOLD, HOLD_SHARE, HOLD_MOST = 0.02, 0.03, 0.06, 0.4
"""How far, in frame widths a second and in shares of the speed, the wish may differ from a step
that is held. More makes fewer jumps between steps, and lets the person drift further."""
CRUISING = (0.04, 0.01)
"""The gap between wish and speed, in frame widths a second, under which a step is held."""
BURST_SHARE, BURST_MOST, BURST_LAG_S, RUN_PAST = 1.1, 0.3, 0.04, 1.5
"""The band is at least this share of the shortest burst, up to this many frame widths; a burst runs
this much further past a walker, which makes bursts fewer."""
COAST_FROM, COAST_GAIN, COAST_MOST, COAST_FADE = 0.04, 0.8, 1.5, 0.7
"""A hidden person's course is kept from this pace in frame widths a second; with this speed for
each width of lag; at up to this many times their pace; and fades from this share of `coast_s`."""
COAST_ACCELERATION, COAST_BRAKING = 0.4, 1.0
WALKS = 0.35
"""The pace across a tight shot, in frame widths a second, of a walk. Less takes a sway for one."""
BOARD_ZONE = 0.1
"""The quiet zone for a board, which fills the shot. Less makes the camera hunt for its middle."""
LONGEST_FRAME_S = 0.3
ASSUMED_SPEED = 0.5
"""What a speed counts for the runaway guard while the picture has not confirmed it."""


@dataclass
class _Axis:
    ramp: Ramp = field(default_factory=Ramp)
    gains: Gains = LOCKED
    step: int = 0
    step_dps: float = 1.0
    glide: Glide = field(default_factory=Glide)


class Follower:
    def __init__(self, ptz: PtzState) -> None:
        self._ptz = ptz
        self.odometry = VisualOdometry(ptz)
        self.guard = RunawayGuard()
        self.subject: Subject | None = None
        self.offset_deg = (0.0, 0.0)
        """From the centre of the last picture to the point that belongs there."""
        self._aspect, self._look_room, self._drop_deg = 16 / 9, 0.0, 0.0
        self._axes = [_Axis(), _Axis()]

    def restart(self) -> None:
        self.subject = None
        self.guard.restart()
        self.halt()

    def halt(self) -> None:
        self._axes = [_Axis(), _Axis()]

    def see(self, observation: Observation, shot: Framed, framing: FramingSettings) -> None:
        subject, response, (box, kind) = self.subject, self._ptz.response, shot
        gap_s = observation.time_s - subject.seen_s if subject else 0.0
        if subject and (gap_s > LONGEST_GAP_S + framing.coast_s or subject.kind != kind):
            subject = None
        hfov, self._aspect = self._ptz.hfov_deg(observation.time_s), observation.aspect
        self._look_room = look_room(observation.facing) * (kind == "person")
        x, y = aim_point(framing, box, subject.height if subject else box.h, kind)
        self.offset_deg = (span_deg(x - 0.5, hfov), span_deg((0.5 - y) / observation.aspect, hfov))
        aim = [a + b for a, b in zip(self.odometry.deg, self.offset_deg, strict=True)]
        if kind == "person":
            # A zoom moves the aim against the head. That is no pace of theirs, and is known ahead.
            drop_deg = span_deg((y - box.y) / observation.aspect, self._ptz.hfov_deg())
            aim[TILT] += span_deg((y - box.y) / observation.aspect, hfov) - drop_deg
            if subject:
                subject.tracks[TILT].deg += self._drop_deg - drop_deg
            self._drop_deg = drop_deg
        blind = observation.scene_shift is None or self.odometry.background_motion.active
        if blind and self.odometry.measured < 0.5:
            response.saw_box(observation.time_s, self.offset_deg, hfov)
        if subject is None:
            self.subject = Subject(box, kind, observation.time_s, aim)
            return
        elapsed_s = min(observation.time_s - subject.seen_s, LONGEST_FRAME_S)
        subject.update(
            box, observation.time_s, aim, [axis.gains.bandwidth for axis in self._axes], hfov
        )
        if observation.confidence > DOUBTFUL or kind != "person":
            for track in subject.tracks:
                track.keep_course()
        # A lasting error is only a lag, while the camera is seen to work and has speed to spare.
        working = [
            self.odometry.measured > 0.5
            and not response.unseen_s(n)
            and abs(response.logs[n].step) < len(response.speeds.picture_dps[n])
            for n in AXES
        ]
        errors = [0.0 if working[n] else self.offset_deg[n] / hfov for n in AXES]
        dps = [
            sign(log.step) * table[abs(log.step) - 1]
            for log, table in zip(response.logs, response.speeds.picture_dps, strict=True)
        ]
        speeds = [each / hfov * mix(ASSUMED_SPEED, 1.0, self.odometry.measured) for each in dps]
        self.guard.watch(box.centre, errors, speeds, dps[PAN] / response.speeds.lens, elapsed_s)

    def steer(
        self, framing: FramingSettings, now_s: float, elapsed_s: float, hidden_s: float
    ) -> list[int]:
        """`hidden_s` is how long the person has been out of sight."""
        if self.subject and self.subject.kind == "board":
            framing = framing.model_copy(update={"quiet_zone": BOARD_ZONE})
        for axis in AXES:
            barred = self.guard.problem or (axis == TILT and framing.pan_only)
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
        state, ptz, track = self._axes[axis], self._ptz, subject.tracks[axis]
        response, width = ptz.response, ptz.hfov_deg()
        # A command given now takes hold after half a gap, and shows after the delay.
        acts_s = now_s + ptz.model.command_gap_s / 2
        trust = 1.0 if axis == PAN else TILT_TRUST[subject.kind]
        jitter_dps = (RESTING / 2 + JITTER_BODIES * subject.body_width) * width
        trust *= track.dps**2 / (track.dps**2 + jitter_dps**2)
        ahead = mix(track.deg, track.at(acts_s + response.delay_s), trust)
        error = (ahead - self.odometry.committed(axis, acts_s)) / width
        pace = trust * track.dps / width
        spread = response.speeds.spread(axis, max(abs(state.step), 1))
        unsure = max(1 - self.odometry.measured, ramp(response.misfit, *MISFIT))
        unsure *= mix(LEAST_WARINESS, 1.0, max(ramp(spread, *SPREAD), response.misfit))
        gains = LOCKED.towards(wary(response.delay_s), unsure)
        slack = HOLD
        if hidden_s:
            committed = self.odometry.committed(axis, acts_s)
            wanted = _coasting(track, committed, acts_s + response.delay_s, width)
            wanted *= ramp(hidden_s, framing.coast_s + 1e-6, COAST_FADE * framing.coast_s)
            state.glide.heading = sign(wanted) or state.glide.heading
            error, band = 0.0, math.inf
            gains = replace(gains, acceleration=COAST_ACCELERATION, braking=COAST_BRAKING)
        elif framing.style == "smooth":
            minds_head = axis == TILT and subject.kind != "board"
            now = AxisError(
                offset=self.offset_deg[axis] / width,
                error=error,
                pace=pace,
                speed=state.ramp.speed / width,
                body=subject.width if axis == PAN else subject.height / self._aspect,
                half=0.5 if axis == PAN else 0.5 / self._aspect,
                above=subject.box.y / self._aspect if minds_head else None,
                moving=bool(state.step),
                delay_s=response.delay_s,
                zooming_in=ptz.zoom_log.step > 0,
                tight=subject.kind == "person" and is_tight(framing),
                walking=abs(subject.tracks[PAN].course[1]) / width > WALKS,
                look_room=self._look_room * (axis == PAN),
            )
            wanted, error, gains = state.glide.plan(framing, now, gains, elapsed_s)
            band, slack = (0.0 if state.glide.heading else math.inf), SMOOTH_HOLD
        else:
            wanted = pace + gains.gain * error
            band = max(LOCKED_BAND, LOCKED_BODIES * subject.body_width) * (
                1.0 if axis == PAN else TILT_BAND
            )
        state.gains = gains
        speeds = response.speeds.picture_dps[axis]
        if state.step:
            # When a step turns out slower than thought, ease on from its real speed.
            state.ramp.speed *= min(speeds[abs(state.step) - 1] / state.step_dps, 1.0)
        top = speeds[-1] * math.exp(CAUTION * spread)
        speed = state.ramp.advance(clamp(wanted * width, -top, top), elapsed_s, gains, width)
        # The shortest burst must not carry the person out of the far side of the band.
        burst = speeds[0] * math.exp(spread) * (ptz.model.command_gap_s + BURST_LAG_S) / width
        band = max(band, min(BURST_SHARE * burst, BURST_MOST))
        # Caution leaves a lasting lag, which someone near the edge cannot afford.
        boldness = URGENT_TRUST * state.glide.urgency * (1 - ramp(spread, *UNKNOWN_LENS))
        speed *= math.exp(-CAUTION * spread * (1 - boldness))
        # Holding a step saves a change while cruising, but would make one jump of a ramp.
        cruising = ramp(abs(wanted * width - state.ramp.speed) / width, *CRUISING)
        slack = cruising * min(slack * width + HOLD_SHARE * abs(speed), HOLD_MOST * abs(speed))
        if state.step and band < math.inf:
            error += (
                band * clamp(RUN_PAST * pace * width / speeds[0], -1, 1) * (pace * state.step > 0)
            )
        if abs(state.step) == 1 and abs(wanted * width) < abs(speed):
            # There is no slower step to ease down through, and a narrow view cannot wait.
            speed = math.copysign(max(abs(wanted * width), 1e-9), speed)
        state.step = choose_step(speed, error, band, speeds, state.step, slack)
        state.step_dps = speeds[abs(state.step) - 1]


def _coasting(track: AngleFilter, camera_deg: float, shows_s: float, width_deg: float) -> float:
    """Towards where a hidden person should be by now, and never backwards; in frame widths."""
    deg, dps, since_s = track.course
    pace = dps / width_deg * ramp(abs(dps) / width_deg, COAST_FROM / 2, COAST_FROM)
    lag = (deg - camera_deg) / width_deg + pace * (shows_s - since_s)
    return sign(pace) * clamp((pace + COAST_GAIN * lag) * sign(pace), 0, COAST_MOST * abs(pace))
