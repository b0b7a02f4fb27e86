"""Measures the zoom: magnification against position, and the speed of each step."""

import math
from itertools import accumulate

from numpy.polynomial import Polynomial

from edgetrack.calibration.bench import Bench
from edgetrack.calibration.lines import fit_line
from edgetrack.calibration.optics import hfov_of
from edgetrack.control.curves import ZOOM, clamp, hfov_at, interpolate, sign
from edgetrack.control.framing.servo import nearest_step
from edgetrack.core.view import View

LONGEST_SWEEP_S = 12.0
SWEEP_PER_S = 0.22
"""Slower keeps the picture sharper, and takes longer."""
_ENTRIES = 20
_NEAR_LOG = 1.6
"""Speeds are measured below this logarithm of magnification."""


class Lens:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._nominal = bench.driver.model.zoom_speeds_per_s
        self._zooms, self._logs = [0.0], [0.0]
        """Positions, and the logarithm of magnification at each."""
        self.measured: dict[int, float] = {}
        self.measured_to: float | None = None
        """The magnification at which the picture became too bare to go on, if it did."""

    @property
    def works(self) -> bool:
        return self._logs[-1] > 0.1

    @property
    def speeds(self) -> list[float]:
        if not self.measured:
            return []
        known = sorted(self.measured)
        ratios = [self.measured[n] / self._nominal[n - 1] for n in known]
        bent = (v * interpolate(n, known, ratios) for n, v in enumerate(self._nominal, 1))
        return list(accumulate(bent, max))

    def table(self) -> list[tuple[float, float]]:
        focal, end = self._bench.odometer.focal, self._zooms[-1]
        zooms = [end * n / _ENTRIES for n in range(_ENTRIES + 1)] if self.works else [0.0]
        logs = [interpolate(zoom, self._zooms, self._logs) for zoom in zooms]
        return [(z, hfov_of(focal * math.exp(log))) for z, log in zip(zooms, logs, strict=True)]

    def widen(self) -> float:
        """Zoom right out, and count from there. Gives the logarithm of the magnification undone."""
        bench = self._bench
        before = bench.at[ZOOM]
        self._sweep(-len(self._nominal))
        undone = before - bench.at[ZOOM]
        bench.odometer.place((*bench.at[:ZOOM], 0.0))
        return undone

    def measure_range(self) -> None:
        """One steady sweep in. A camera that reports no zoom is taken to cross its range evenly."""
        bench, step = self._bench, nearest_step(SWEEP_PER_S, self._nominal)
        start_s = self._sweep(step)
        readings = bench.between(start_s, bench.now_s)
        lost = next((n for n, each in enumerate(readings) if not each.sure), len(readings))
        times = [each.time_s - bench.delay_s for each in readings[:lost]]
        logs = list(accumulate((max(each.at[ZOOM], 0.0) for each in readings[:lost]), max))
        if not logs or logs[-1] < 0.1:
            return
        end_s = next(t for t, log in zip(times, logs, strict=True) if log > logs[-1] - 0.004)
        cut_short = lost < len(readings) and end_s > times[-1] - 0.2
        poses = [pose for pose in bench.poses[ZOOM] if pose[0] > start_s - 2]
        if poses and poses[-1][1] > poses[0][1]:
            poses = [(start_s, poses[0][1]), *(pose for pose in poses if pose[0] > start_s)]
            zooms = [interpolate(t, *zip(*poses, strict=True)) for t in times]
            top = min(poses[-1][1], 1.0)
        else:
            per_s = self._nominal[step - 1] if cut_short else 1 / (end_s - start_s - 0.02)
            zooms, top = [(t - start_s) * per_s for t in times], 1.0
        for zoom, log in zip(zooms, logs, strict=True):
            if (zoom := min(zoom, top)) > self._zooms[-1]:
                self._zooms.append(zoom)
                self._logs.append(log)
            elif zoom == top and zoom < 1:
                self._logs[-1] = log
        if not cut_short:
            self._logs[-1] = logs[-1] if zooms[-1] <= 1 else self._logs[-1]
        elif top > self._zooms[-1]:
            self.measured_to = math.exp(logs[-1])
            self._logs.append(max(self._profile_log(1) - self._profile_log(0), logs[-1] + 0.1))
            self._zooms.append(top)

    def measure_speeds(self, deadline_s: float) -> None:
        """From the wide end: in at one step and out at the next, where the picture is richest."""
        bench, count = self._bench, len(self._nominal)
        # The sweep's points jitter with the replies' timing, and a short run would take that
        # for the lens's own slope.
        near = [n for n, log in enumerate(self._logs) if log < _NEAR_LOG]
        logs, zooms = [self._logs[n] for n in near], [self._zooms[n] for n in near]
        position = Polynomial.fit(logs, zooms, 2) if len(near) > 9 else self._position
        # A Pelco-D lens sets off at its last speed, and is told the new one two frames later.
        settle_s = 0.1 + 2 * bench.driver.model.command_gap_s
        for step in range(count, 0, -1):
            if bench.now_s > deadline_s:
                return
            room = (settle_s + 0.7) * self._nominal[step - 1]
            way = -1 if self._position(bench.at[ZOOM]) > room else 1
            (stretch,) = bench.run(ZOOM, [(way * step, settle_s + 0.55)])
            readings = bench.between(
                stretch.start_s + bench.delay_s + settle_s, stretch.end_s + bench.delay_s
            )
            zooms = [float(position(each.at[ZOOM])) for each in readings]
            line = fit_line([each.time_s for each in readings], zooms)
            if line and line.slope * way > 0 and all(each.sure for each in readings):
                self.measured[step] = abs(line.slope)

    def approach(self, log: float) -> None:
        """Timed runs to a magnification."""
        bench, speeds = self._bench, self.speeds or self._nominal
        for _ in range(5):
            left = log - bench.at[ZOOM]
            if abs(left) < 0.02:
                return
            span = self._position(log) - self._position(bench.at[ZOOM])
            span = span if self.works else left / 4  # lenses span about 3: this errs short
            step = nearest_step(sign(left) * max(abs(span), 1e-3), speeds)
            bench.run(ZOOM, [(step, clamp(abs(span) / speeds[abs(step) - 1], 0.03, 6))])
            if not bench.readings[-1].sure:
                return

    def _position(self, log: float) -> float:
        return interpolate(log, self._logs, self._zooms)

    def _profile_log(self, zoom: float) -> float:
        return math.log(View(hfov_deg=hfov_at(self._bench.driver.model.hfov_by_zoom, zoom)).focal)

    def _sweep(self, step: int) -> float:
        """Zoom until the picture, or failing that the replies, show the end. Gives the start."""
        bench = self._bench
        soonest_s = bench.now_s + bench.delay_s + 0.5
        blind_s = bench.now_s + 1.5 / self._nominal[abs(step) - 1]

        def ended() -> bool:
            if bench.now_s < soonest_s:
                return False
            if all(each.sure for each in bench.readings[-8:]):
                return bench.still([ZOOM], 0.3)
            recent = {zoom for time_s, zoom in bench.poses[ZOOM][-9:] if time_s > bench.now_s - 1}
            return len(recent) == 1 if recent else bench.now_s > blind_s

        return bench.run(ZOOM, [(step, LONGEST_SWEEP_S)], ended)[0].start_s
