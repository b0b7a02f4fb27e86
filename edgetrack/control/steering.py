"""Works the motors for the controller: from following, widening or a hand to driver actions."""

import math

from edgetrack.control.curves import AXES, PAN, TILT, clamp
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.framing.follow import Follower
from edgetrack.control.framing.stepped import Stepper
from edgetrack.control.framing.zoom import Zoomer
from edgetrack.control.limits import Trips, limited, room_deg
from edgetrack.control.on_air import ZOOM_PER_S, OnAir
from edgetrack.control.recovery import Absence
from edgetrack.core.ptz import Action, Drive, MoveBy, Stop
from edgetrack.core.target import Observation
from edgetrack.settings.framing import FramingSettings

RENEW_S = 0.08
"""How often a speed is sent again, so that the driver does not let it expire."""
SURE = 0.39
"""The tracker's confidence above which the lens may zoom in. Higher waits for a better match."""

Steps = tuple[int, int, int]
STILL = (0, 0, 0)


class Steering:
    def __init__(self, ptz: PtzState, framing: FramingSettings, absence: Absence) -> None:
        self.framing = framing
        self.follower, self.zoomer, self.stepper = Follower(ptz), Zoomer(ptz), Stepper()
        self.on_air = OnAir(ptz)
        self.trips = Trips(ptz)
        self.reversals = [0, 0]
        self.queued: list[Action] = []
        """Goes out with the next `actions`, in place of any speed."""
        self._ptz, self._absence = ptz, absence
        self._steps, self._sent_s = STILL, -math.inf

    def configure(self, framing: FramingSettings) -> None:
        aims = ("style", "shot", "zoom", "subjects")
        if any(getattr(framing, key) != getattr(self.framing, key) for key in aims):
            self.follower.subject = None  # each aims at its own point
            self.end_step()
            self.stepper.restart()
        if framing != self.framing:
            self.zoomer.restart()
        self.framing = framing

    def restart(self) -> None:
        """For a new target."""
        for part in (self.follower, self.zoomer, self.stepper):
            part.restart()

    def reverse(self, axis: int) -> None:
        self._ptz.reverse(axis)
        self.reversals[axis] += 1
        self.follower.restart()

    def stop(self) -> None:
        """Ends position moves too."""
        self._steps, self.queued = STILL, [Stop()]

    def end_step(self, *, stop: bool = True) -> None:
        """Gives up a relative move of the `stepped` style, if one is under way."""
        if self.stepper.moving:
            self.stepper.restart()
            self.queued = [Stop()] * stop

    def go_to(self, place: Action, now_s: float) -> None:
        self.queued.append(self.trips.limited(place, self.framing, now_s))
        self.zoomer.forget_position()
        self._ptz.expect_position_move()

    def widen(self, dt_s: float) -> int:
        return self.zoomer.widen(dt_s, ZOOM_PER_S) if self.on_air.live else self.zoomer.widen(dt_s)

    def follow(
        self,
        observation: Observation,
        fresh: bool,
        now_s: float,
        dt_s: float,
        abilities: frozenset[str],
    ) -> Steps:
        """`fresh` says that `observation` has not been steered by yet."""
        framing, follower, absence = self.framing, self.follower, self._absence
        assert follower.subject
        hidden_s = 0.0 if absence.in_sight else max(absence.hidden_s, 1e-6)
        if framing.style == "stepped" and "relative" in abilities and not self.on_air.live:
            pan = tilt = 0
            follower.halt()
            if fresh and not hidden_s:
                self._step_once(observation)
            if self.stepper.moving:
                return STILL
        else:
            self.end_step()
            steps = follower.steer(self.on_air.framing(framing, now_s), now_s, dt_s, hidden_s)
            pan, tilt = self.on_air.calmed(steps, follower.subject, dt_s)
        if framing.zoom == "off" or follower.guard.problem or follower.subject is None:
            return pan, tilt, 0
        if hidden_s:
            widens = absence.calls_for_widening(framing, released=False)
            return pan, tilt, self.widen(dt_s) if widens else self.zoomer.hold()
        sure = observation.confidence > SURE or follower.subject.kind in ("group", "board")
        zoom = self.zoomer.follow(framing, follower.subject, observation.aspect, sure, dt_s)
        return pan, tilt, self.on_air.calmed_zoom(zoom)

    def actions(self, steps: Steps, now_s: float, abilities: frozenset[str]) -> list[Action]:
        pan, tilt = (
            limited(self._ptz, self.framing, n, steps[n], bool(self._steps[n]))
            * ("drive" in abilities)
            for n in AXES
        )
        steps = (pan, tilt, steps[2] * ("zoom" in abilities))
        actions, self.queued = self.queued, []
        if actions:
            steps = STILL
        if steps != STILL and (steps != self._steps or now_s - self._sent_s >= RENEW_S):
            signs = self._ptz.signs
            actions.append(Drive(pan * signs[PAN], tilt * signs[TILT], steps[2]))
            self._sent_s = now_s
            if pan or tilt:
                self.trips.forget()
        elif steps == STILL != self._steps:
            actions.insert(0, Stop())
        self._steps = steps
        return actions

    def _step_once(self, observation: Observation) -> None:
        follower, ptz, stepper = self.follower, self._ptz, self.stepper
        view, width = (follower.odometry.deg[PAN], follower.odometry.deg[TILT]), ptz.hfov_deg()
        measured, delay_s = follower.odometry.measured > 0.5, ptz.response.delay_s
        stepper.watch(observation.time_s, view if measured else None, delay_s, width)
        pan_deg, tilt_deg = follower.offset_deg
        offset = pan_deg, tilt_deg * (not self.framing.pan_only)
        for axis in AXES:
            if stepper.backwards[axis]:
                self.reverse(axis)
        if follower.guard.problem or follower.subject is None:
            return
        if move := stepper.plan(
            observation.time_s, offset, view, observation.confidence, delay_s, width
        ):
            deg = [each * stepper.scale for each in move]
            for axis in AXES:
                low, high = (room_deg(ptz, self.framing, axis, way) for way in (-1, 1))
                deg[axis] = clamp(deg[axis], -low, high) * math.copysign(1, ptz.per_reported[axis])
            follower.guard.jumped(move[PAN])
            self.queued.append(MoveBy(deg[PAN], deg[TILT]))
