"""Compares the picture with the commands: learns delay and speeds, and notices dead axes."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from edgetrack.control.curves import AXES, clamp, ramp, sign
from edgetrack.control.estimation.delay import DELAYS_S, DelayBank
from edgetrack.control.estimation.history import StepLog
from edgetrack.control.estimation.speeds import SpeedFilter
from edgetrack.core.ptz import PtzModel

WINDOW_S = 0.075
"""Shifts are summed over this long. Longer costs less and blurs the delay."""
BOX_WINDOW_S = 0.24
JITTER_S = 0.012
"""How unevenly frames arrive and commands take hold."""
SHIFT_NOISE = 0.0007
"""Error of a measured shift, in frame widths."""
BOX_NOISE = 0.025
"""What a person's own change of pace does to their travel over two windows, in frame widths."""
LIVELY = 30.0
"""How much a lively person's lurches add to that. Less takes them for a fast camera."""
PROVEN_S, TRUSTED_S, ESTABLISHED_S = 0.3, 1.0, 5.0
"""Time of motion seen, after which an axis's direction is known, a still picture is a bare wall,
and what was learned outlives a moving background. Shorter trusts a passing crowd."""
SAME_ZOOM = 0.05
"""Lessons from further along the zoom's travel than this are not gone through again."""
LONGEST_BOXES_S, LURCH_RATES, BOX_WEIGHT, SLOWER_DOUBT = 1.2, (0.03, 0.5), 0.3, 12
"""For learning from the box alone: the longest span, how fast a lurch is forgotten and noted, its
weight for the delay, and the variance added to evidence of a slower camera."""
POSE_SPAN_S, POSE_SLIP_S, POSE_NOISE, POSE_VARIANCE, LEAST_POSE_SHARE = (
    (0.25, 1.5),
    0.06,
    0.1,
    0.01,
    0.03,
)
"""For learning from replies: the spans used, the doubt of their time, their error as a share and in
square degrees, and the share of the expected travel that counts as motion."""
SEEN_SHARE, SEEN_FLOOR = 0.08, 0.4
"""The share of the expected travel, and of the noise floor, under which a move is unseen. More
reports a slow camera as dead."""
MISFIT_RATE, MISFIT_RANGE, FITTING = 0.15, (0.3, 1.0), (0.4, 2.5)
"""How fast the misfit follows, the errors that it spans, and the ratios beyond which what was
learned is doubted. Faster recovers sooner from a wrong lesson, and is less steady."""
FORGET_ON_MISFIT, FORGET_PER_S = 0.03, 0.004
"""Shares of the first doubt that come back. More follows a camera that changes, and jitters."""
MIRRORED, UNLIKE, LEAST_MIRROR_GAIN = -0.93, 0.5, 0.12
"""An axis runs backwards when some delay correlates below the first and none above the second, at
this gain or more. Laxer reverses an axis for a passer-by."""
LOST_COMMAND_S = 0.7
"""How long a camera may go on the old way after a command to turn back was lost. Less takes that
for an axis that runs backwards; more lets a real one run on."""
RELEARNED = 40
"""More gets over a wrong first delay later on, and stalls a step for longer."""


@dataclass
class _Axis:
    log: StepLog = field(default_factory=StepLog)
    pairs: deque[tuple[float, float, float]] = field(default_factory=lambda: deque(maxlen=16))
    """Recent windows: start, end and the picture's travel."""
    unseen_s: float = 0.0
    seen_s: float = 0.0
    reversed: bool = False
    pose: tuple[float, float] | None = None
    lurch: float = 0.0
    """The mean square, in frame widths, of the box's lurches that no camera could explain."""


class Response:
    """All angles are degrees of the believed view, except in `saw_position`."""

    def __init__(self, model: PtzModel) -> None:
        self.speeds = SpeedFilter(model)
        self.misfit = 0.0
        """0 while the picture moves as expected, towards 1 while it does not."""
        self._axes = (_Axis(), _Axis())
        self.logs = [axis.log for axis in self._axes]
        self._model = model
        self._delays = DelayBank(model)
        self._lessons: list[Callable[[], None]] | None = None if model.calibrated else []
        self._taught_for = self._delays.best
        self._window: tuple[float, float, list[float]] | None = None
        self._boxes: deque[tuple[float, tuple[float, float]]] = deque(maxlen=5)
        self._moving_s = self._first_zoom = 0.0
        self._disturbed_until_s = self._unheard_s = -math.inf

    @property
    def delay_s(self) -> float:
        """From a command to the arrival of the frame that shows its effect."""
        return self._delays.delay_s

    def unseen_s(self, axis: int) -> float:
        """For how long the axis has been told to move without the picture showing it."""
        return self._axes[axis].unseen_s

    @property
    def seen_moving(self) -> bool:
        """The picture has shown a move that was commanded."""
        return any(axis.seen_s for axis in self._axes)

    def take_reversal(self, axis: int) -> bool:
        """True once when an axis proves to run backwards; its history is mirrored to match."""
        state = self._axes[axis]
        if not state.reversed:
            return False
        state.log.mirror()
        state.pairs.clear()
        state.reversed, state.unseen_s, state.seen_s, state.pose = False, 0.0, 0.0, None
        self._delays.restart()
        return True

    def travel(self, axis: int, start_s: float, end_s: float) -> float:
        """How far the commands of this span move the picture."""
        return self.logs[axis].travel(start_s, end_s, self.speeds.picture_dps[axis])

    def ways(self, axis: int, start_s: float, end_s: float) -> set[int]:
        """Which ways the commands of this span can have turned the view."""
        state = self._axes[axis]
        ways = state.log.ways(start_s, end_s)
        return {-1, 1} if ways and state.seen_s < PROVEN_S else ways  # it may yet prove reversed

    def zoom_to(self, zoom: float) -> None:
        self.speeds.zoom_to(zoom)
        if not self._lessons:
            self._first_zoom = zoom
        elif abs(zoom - self._first_zoom) > SAME_ZOOM:
            self._lessons = None  # they were for another magnification

    def distrust_picture(self) -> None:
        """The background has been moving by itself, which spoils what little is learned so far."""
        if self._model.calibrated or max(state.seen_s for state in self._axes) < ESTABLISHED_S:
            self._lessons = None if self._lessons is None else []
            self.speeds.restart()
            self._delays.restart()
        for state in self._axes:
            state.pairs.clear()
            state.unseen_s = 0.0

    def distrust_commands(self, now_s: float) -> None:
        """The camera may not have heard them, so the picture says nothing of its directions."""
        self._unheard_s = now_s
        for state in self._axes:
            state.pairs.clear()

    def disturb(self, until_s: float) -> None:
        """The camera moves by itself until then, so there is nothing to learn."""
        self._disturbed_until_s = until_s

    def disturbed(self, time_s: float) -> bool:
        return time_s < self._disturbed_until_s

    def saw_shift(self, start_s: float, end_s: float, deg: list[float], width_deg: float) -> None:
        """The view turned this far between the frames that arrived at these times."""
        if self._window and self._window[1] == start_s:
            start_s = self._window[0]
            deg = [a + b for a, b in zip(deg, self._window[2], strict=True)]
        self._window = (start_s, end_s, list(deg))
        if end_s - start_s < WINDOW_S:
            return
        self._window = None
        if self.disturbed(start_s - self.delay_s):
            return
        for axis in AXES:
            if start_s - self.delay_s > self._unheard_s:
                self._axes[axis].pairs.append((start_s, end_s, deg[axis]))
            if not self.logs[axis].still_since(start_s - DELAYS_S[-1]):
                self._compare(axis, start_s, end_s, deg[axis], width_deg)

    def saw_box(self, time_s: float, offset_deg: tuple[float, float], width_deg: float) -> None:
        """Without shifts: people change pace gently, so a box that lurches shows the camera."""
        if self._boxes and time_s - self._boxes[-1][0] < BOX_WINDOW_S / 2 - 0.01:
            return
        self._boxes.append((time_s, offset_deg))
        if len(self._boxes) < 5:
            return
        (t0, a), (t1, b), (t2, c) = (self._boxes[n] for n in (0, 2, 4))
        if t2 - t0 > LONGEST_BOXES_S or self.disturbed(t0 - self.delay_s):
            return
        weight = (t2 - t1) / (t1 - t0)
        for axis in AXES:
            state, log = self._axes[axis], self.logs[axis]
            measured = weight * (b[axis] - a[axis]) - (c[axis] - b[axis])
            dwells = [log.dwell(t1 - d, t2 - d) for d in DELAYS_S]
            for dwell, d in zip(dwells, DELAYS_S, strict=True):
                for step, spent_s in log.dwell(t0 - d, t1 - d).items():
                    dwell[step] = dwell.get(step, 0.0) - weight * spent_s
            commanded = self._commanded_travel(axis, dwells)
            own = measured - clamp(measured, 3 * min(*commanded, 0), 3 * max(*commanded, 0))
            lurch = (own / width_deg) ** 2
            state.lurch += LURCH_RATES[lurch > state.lurch] * (lurch - state.lurch)
            if log.changed_s < t0 - DELAYS_S[-1]:
                continue
            noise = (BOX_NOISE**2 + LIVELY * state.lurch) * width_deg**2
            self._delays.update(axis, commanded, measured, noise, BOX_WEIGHT)
            expected = self.speeds.expect(axis, dwells[self._delays.best])
            # The camera speeds up when the person does, which hides its effect; so only
            # evidence of a faster camera, the dangerous kind, is taken at its word.
            if measured * expected < expected**2:
                noise *= SLOWER_DOUBT
            self._teach(partial(self._from_picture, axis, dwells, commanded, measured, noise))

    def saw_position(self, axis: int, time_s: float, deg: float) -> None:
        """A reported angle, and the time of the commands that it reflects."""
        state = self._axes[axis]
        if state.pose and time_s - state.pose[0] < POSE_SPAN_S[0]:
            return
        before, state.pose = state.pose, (time_s, deg)
        if not before or time_s - before[0] > POSE_SPAN_S[1] or self.disturbed(before[0]):
            return
        speeds = [speed * self.speeds.unit(axis) for speed in self.speeds.real_dps[axis]]
        early, expected, late = (
            state.log.travel(before[0] + slip_s, time_s + slip_s, speeds)
            for slip_s in (-POSE_SLIP_S, 0, POSE_SLIP_S)
        )
        moved = (deg - before[1] + 180) % 360 - 180
        if expected and moved / expected > LEAST_POSE_SHARE:
            noise = (
                (early - expected) ** 2
                + (late - expected) ** 2
                + (POSE_NOISE * moved) ** 2
                + POSE_VARIANCE
            )
            dwell = state.log.dwell(before[0], time_s)
            self._teach(partial(self.speeds.learn_position, axis, dwell, moved, noise))

    def _compare(self, axis: int, start_s: float, end_s: float, deg: float, width: float) -> None:
        state, span_s = self._axes[axis], end_s - start_s
        dwells = [state.log.dwell(start_s - d, end_s - d) for d in DELAYS_S]
        floor = 3 * SHIFT_NOISE * width
        expected = self.speeds.expect(axis, dwells[self._delays.best])
        commanded = self._commanded_travel(axis, dwells)
        # Against the profile too, in case a passing crowd has taught a far too high speed.
        least = max(
            SEEN_SHARE * min(abs(expected), abs(commanded[self._delays.best])), SEEN_FLOOR * floor
        )
        clear = abs(expected) > floor
        if (clear and deg * sign(expected) < least) or (deg * expected < 0 and abs(deg) > floor):
            state.unseen_s += span_s
            self.misfit += MISFIT_RATE * (1 - self.misfit)
            state.reversed = abs(deg) > floor and self._runs_backwards(axis, floor)
            if state.unseen_s > DELAYS_S[-1] or abs(deg) > floor:
                return
        elif clear:
            state.unseen_s, state.seen_s = 0.0, state.seen_s + span_s
            self.misfit += MISFIT_RATE * (
                ramp(abs(deg / expected - 1), *MISFIT_RANGE) - self.misfit
            )
            if self.misfit > MISFIT_RANGE[0] or not FITTING[0] < deg / expected < FITTING[1]:
                self.speeds.forget(FORGET_ON_MISFIT)
        if state.unseen_s and state.seen_s > TRUSTED_S:
            return  # a blank wall, more likely than a new delay
        noise = (SHIFT_NOISE * width) ** 2 + (deg * JITTER_S / span_s) ** 2
        self._delays.update(axis, commanded, deg, noise, 1.0)
        if any(each and deg / each > SEEN_SHARE for each in commanded):
            self._teach(
                partial(self._from_picture, axis, dwells, commanded, deg, noise, SEEN_SHARE)
            )
            self._moving_s += span_s
        if self._moving_s > 1:
            self._moving_s = 0.0
            self.speeds.forget(FORGET_PER_S)

    def _commanded_travel(self, axis: int, dwells: list[dict[int, float]]) -> list[float]:
        table = (self._model.pan_speeds_dps, self._model.tilt_speeds_dps)[axis]
        return [sum(table[n - 1] * spent_s for n, spent_s in each.items()) for each in dwells]

    def _from_picture(
        self,
        axis: int,
        dwells: list[dict[int, float]],
        commanded: list[float],
        deg: float,
        noise: float,
        least_ratio: float = -math.inf,
    ) -> None:
        best = self._delays.best
        expected = self.speeds.expect(axis, dwells[best])
        if commanded[best] and expected and deg / commanded[best] > least_ratio:
            blur = self._delays.blur(commanded) * (expected / commanded[best]) ** 2
            self.speeds.learn_picture(axis, dwells[best], deg, noise + blur)

    def _teach(self, lesson: Callable[[], None]) -> None:
        """The first lessons are gone through again whenever the delay turns out otherwise."""
        lessons = [lesson]
        if self._lessons is not None:
            self._lessons.append(lesson)
            if self._taught_for != self._delays.best:
                self._taught_for, lessons = self._delays.best, self._lessons
                self.speeds.restart()
            if len(self._lessons) >= RELEARNED:
                self._lessons = None
        for each in lessons:
            each()

    def _runs_backwards(self, axis: int, floor: float) -> bool:
        """The picture must mirror the commands' changes, which a passer-by's motion does not."""
        state = self._axes[axis]
        if state.seen_s > TRUSTED_S or self._may_have_missed_a_turn(axis, floor):
            return False
        observed = [deg / (end - start) for start, end, deg in state.pairs]
        if sum(abs(deg) > floor for _, _, deg in state.pairs) < 3 or len(observed) < 5:
            return False
        likeness = []
        for d in DELAYS_S[:20]:
            commanded = [self.travel(axis, a - d, b - d) / (b - a) for a, b, _ in state.pairs]
            power = sum(each**2 for each in commanded)
            gain = (
                sum(a * b for a, b in zip(commanded, observed, strict=True)) / power
                if power
                else 0.0
            )
            likeness.append(
                _correlation(commanded, observed) if abs(gain) > LEAST_MIRROR_GAIN else 0.0
            )
        return min(likeness) < MIRRORED and max(likeness) < UNLIKE

    def _may_have_missed_a_turn(self, axis: int, floor: float) -> bool:
        """Whether one lost command could explain all that the picture did against the commands."""
        state, delay_s = self._axes[axis], self.delay_s
        against = [
            (start_s, end_s)
            for start_s, end_s, deg in state.pairs
            if abs(deg) > floor and deg * self.travel(axis, start_s - delay_s, end_s - delay_s) < 0
        ]
        if not against or sum(end_s - start_s for start_s, end_s in against) > LOST_COMMAND_S:
            return False
        return len(state.log.ways(against[0][0] - delay_s - LOST_COMMAND_S, against[-1][1])) > 1


def _correlation(a: list[float], b: list[float]) -> float:
    mean_a, mean_b = sum(a) / len(a), sum(b) / len(b)
    scale = math.dist(a, [mean_a] * len(a)) * math.dist(b, [mean_b] * len(b))
    shared = sum((x - mean_a) * (y - mean_b) for x, y in zip(a, b, strict=True))
    return shared / scale if scale > 1e-9 else 0.0
