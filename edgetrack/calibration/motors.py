"""Measures pan and tilt: which way they run, how late the picture shows it, and every speed."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from statistics import median

from edgetrack.calibration.bench import Bench, Stretch
from edgetrack.calibration.lines import Line, evened, fit_line
from edgetrack.calibration.optics import hfov_of
from edgetrack.control.curves import AXIS_NAMES, interpolate, sign
from edgetrack.control.framing.servo import nearest_step
from edgetrack.core.errors import EdgetrackError

LONGEST_RUN_DEG = (110.0, 42.0)
"""A step that needs more travel than this is worked out from the slower ones."""
USUAL_RUN_DEG = (40.0, 16.0)
MOST_STEPS = 24
"""Of a longer table only so many are measured, to keep within the time."""
BARE = (
    "the scene is too bare to measure: the picture needs corners and edges all over it. Point the "
    "camera at furniture, seats or shelves, switch the lights on, and try again"
)


class AxisCalibrator:
    def __init__(self, bench: Bench, axis: int) -> None:
        self._bench, self.axis = bench, axis
        model = bench.driver.model
        self._nominal = (model.pan_speeds_dps, model.tilt_speeds_dps)[axis]
        self.measured: dict[int, float] = {}
        self._rough: dict[int, float] = {}
        """Speeds seen in passing, which guide the runs until their steps are measured."""
        self.delays_s: list[float] = []
        self._acceleration_dps2 = 300.0

    @property
    def _step_deg(self) -> float:
        return self._bench.driver.model.position_step_deg

    @property
    def _gentle_dps(self) -> float:
        """Slow, yet fast enough for a camera that turns in steps to draw a line."""
        return max(4.0, 10 * self._step_deg)

    @property
    def speeds(self) -> list[float]:
        """Every step: the profile's shape, bent through the steps measured so far."""
        if self._step_deg:
            return list(self._nominal)
        speeds = (self._rough | self.measured) or {1: self._nominal[0]}
        known = sorted(speeds)
        ratios = [math.log(speeds[step] / self._nominal[step - 1]) for step in known]
        bent = (
            speed * math.exp(interpolate(step, known, ratios))
            for step, speed in enumerate(self._nominal, 1)
        )
        return list(accumulate(bent, max))

    def rescale(self, factor: float) -> None:
        """The field of view has turned out otherwise."""
        for table in (self.measured, self._rough):
            table.update({step: speed * factor for step, speed in table.items()})

    def probe(self) -> None:
        """Find the direction and the delay with a short, slow move; an end stop may bar one way."""
        bench, axis = self._bench, self.axis
        step = nearest_step(self._gentle_dps, self._nominal)
        for way in (1, -1):
            before = bench.at[axis]
            (stretch,) = bench.run(axis, [(way * step, 0.7)])
            moved = bench.at[axis] - before
            readings = bench.between(stretch.start_s, bench.now_s)
            if sum(each.sure for each in readings) < 0.8 * len(readings):
                raise EdgetrackError(BARE)
            if abs(moved) < 0.25:
                continue
            steady = [each for each in readings if 0.12 < (each.at[axis] - before) / moved < 0.88]
            line = fit_line([each.time_s for each in steady], [each.at[axis] for each in steady])
            if line and line.slope:
                bench.signs[axis] *= way * sign(moved)
                self.measured[step] = abs(line.slope)
                self.delays_s.append(line.reaches(before) - stretch.start_s)
                bench.delay_s = max(self.delays_s[0], 0.0)
                return
        raise EdgetrackError(
            f"the camera was told to {AXIS_NAMES[axis]} and the picture did not move steadily. "
            "Check ptz.address, ptz.baud, ptz.protocol and the cable; that the camera's menu is "
            "closed; and that camera.source is this camera, at 5 frames a second or more"
        )

    def measure(self, deadline_s: float, progress: Callable[[float], None]) -> None:
        """Several steps in each run, back and forth about the starting direction."""
        if self._step_deg:  # the driver sets these speeds itself
            self.measured = dict(enumerate(self._nominal, 1))
            return
        bench, count = self._bench, len(self._nominal)
        spread = (round(count ** (n / (MOST_STEPS - 1))) for n in range(MOST_STEPS))
        waiting = (
            sorted({*spread, *range(1, 5)}) if count > MOST_STEPS else list(range(1, count + 1))
        )
        self.measured = {n: v for n, v in self.measured.items() if n in waiting} or self.measured
        total, retried = len(waiting), set()
        while waiting and bench.now_s < deadline_s:
            plan, travel_deg = self._plan(waiting)
            if not plan:
                return
            way = -1 if bench.at[self.axis] > 0 else 1
            if travel_deg / 2 - abs(bench.at[self.axis]) > 0.25 * USUAL_RUN_DEG[self.axis]:
                self.approach(-way * 0.55 * travel_deg, tries=1)
            before, lines = bench.at[self.axis], []
            stretches = bench.run(self.axis, [(way * step, time_s) for step, time_s, _ in plan])
            for stretch, (_, _, settle_s) in zip(stretches, plan, strict=True):
                lines.append(self._line(stretch, settle_s, stretches[0].start_s))
            self._reckon_blind_frames(stretches, before)
            if abs(bench.at[self.axis] - before) < 0.02 * travel_deg:
                # One way may be barred by an end stop, but not both.
                self.approach(before - way * 3.0, tries=1)
                if abs(bench.at[self.axis] - before) < 0.5:
                    raise EdgetrackError("the picture no longer follows the camera; did it freeze?")
            for (step, _, _), line in zip(plan, lines, strict=True):
                expected = self.speeds[step - 1]
                slow = line is None or line.slope * way < 0.7 * expected
                gaining = line is not None and line.gaining and expected > 8
                if (slow or gaining) and step not in retried:
                    retried.add(step)
                    self._acceleration_dps2 = max(self._acceleration_dps2 / (1 + 0.6 * gaining), 40)
                    continue
                waiting.remove(step)
                if line and line.slope * way > 0.2 * expected:
                    self.measured[step] = abs(line.slope)
            progress(1 - len(waiting) / total)

    def time_delay(self) -> None:
        """One more reading of the delay: where a steady run, drawn backwards, leaves its start."""
        bench, before = self._bench, self._bench.at[self.axis]
        way = -1 if before > 0 else 1
        (stretch,) = bench.run(
            self.axis, [(way * nearest_step(self._gentle_dps, self.speeds), 0.5)]
        )
        line = self._line(stretch, 0.1, stretch.start_s)
        if line and line.slope * way > 0:
            self.delays_s.append(line.reaches(before) - stretch.start_s)
            bench.delay_s = max(median(self.delays_s), 0.0)

    def approach(self, goal_deg: float, tries: int = 5, fastest_dps: float = 40.0) -> None:
        """Timed runs towards a direction, each slower than the last."""
        bench = self._bench
        shortest_s = bench.driver.model.command_gap_s
        for _ in range(tries):
            left, speeds = goal_deg - bench.at[self.axis], self.speeds
            if abs(left) < max(0.05, 0.6 * self._step_deg, 0.4 * speeds[0] * shortest_s):
                return
            step = nearest_step(sign(left) * min(abs(left) / 0.6, fastest_dps), speeds)
            before = bench.at[self.axis]
            stretches = bench.run(self.axis, [(step, min(abs(left) / speeds[abs(step) - 1], 8))])
            line = self._line(stretches[0], 0.2, stretches[0].start_s)
            if line and line.slope * left > 0 and not line.gaining:
                self._rough[abs(step)] = abs(line.slope)
            self._reckon_blind_frames(stretches, before)

    def _plan(self, waiting: Sequence[int]) -> tuple[list[tuple[int, float, float]], float]:
        """Steps with their time and the settling part of it, and the travel that they take."""
        plan: list[tuple[int, float, float]] = []
        speeds, period_s, travel_deg, before = self.speeds, self._period_s(), 0.0, 0.0
        for step in waiting[:5]:
            speed = speeds[step - 1]
            settle_s = 0.04 + (speed - before) / self._acceleration_dps2
            time_s = settle_s + max(0.45 if speed < 3 else 0.26, 4 * period_s)
            further = travel_deg + speed * time_s
            blurred = speed * period_s > 0.25 * hfov_of(self._bench.odometer.focal)
            if blurred or further > (USUAL_RUN_DEG if plan else LONGEST_RUN_DEG)[self.axis]:
                break
            plan.append((step, time_s, settle_s))
            travel_deg, before = further, speed
        return plan, travel_deg

    def _period_s(self) -> float:
        recent = self._bench.readings[-30:]
        return (recent[-1].time_s - recent[0].time_s) / (len(recent) - 1)

    def _line(self, stretch: Stretch, settle_s: float, since_s: float) -> Line | None:
        bench = self._bench
        readings = bench.between(since_s - 0.3, bench.now_s)
        start_s, end_s = stretch.start_s + bench.delay_s + settle_s, stretch.end_s + bench.delay_s
        longest: list[tuple[float, float]] = []
        unbroken: list[tuple[float, float]] = []
        for time_s, reading in zip(
            evened([each.time_s for each in readings]), readings, strict=True
        ):
            if start_s <= time_s <= end_s - 0.01:
                unbroken = [*(unbroken if reading.sure else []), (time_s, reading.at[self.axis])]
                longest = max(longest, unbroken, key=len)
        return fit_line([time_s for time_s, _ in longest], [deg for _, deg in longest])

    def _reckon_blind_frames(self, stretches: Sequence[Stretch], before_deg: float) -> None:
        """Where the picture gave out, over a bare ceiling say, go by the commands."""
        bench, speeds = self._bench, self.speeds
        if all(each.sure for each in bench.between(stretches[0].start_s, bench.now_s)):
            return
        at = list(bench.at)
        at[self.axis] = before_deg + sum(
            sign(each.step) * speeds[abs(each.step) - 1] * (each.end_s - each.start_s)
            for each in stretches
        )
        bench.odometer.place(tuple(at))
