"""The whole calibration, which leaves the camera where it found it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from statistics import median

from edgetrack.calibration import optics
from edgetrack.calibration.bench import Bench, FrameFeed
from edgetrack.calibration.lens import Lens
from edgetrack.calibration.made_for import stamped
from edgetrack.calibration.motors import BARE, AxisCalibrator
from edgetrack.calibration.odometer import Thumbnail
from edgetrack.control.calibration import Calibration
from edgetrack.control.curves import AXES, AXIS_NAMES, PAN, TILT, ZOOM, clamp
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import MoveTo, Stop, ZoomTo
from edgetrack.core.view import View
from edgetrack.drivers.ptz.base import PtzDriver
from edgetrack.settings.root import Settings

LEAST_CORNERS = 25
_ZOOM_BY_S, _PAN_BY_S, _TILT_BY_S = 54.0, 80.0, 102.0
"""Each part ends by this time at the latest, so that the whole keeps within two minutes."""

Progress = Callable[[str, float], None]
"""What is being measured, and the share of the whole that is done."""


@dataclass(frozen=True)
class Result:
    calibration: Calibration
    notes: list[str]
    """What could not be measured and was worked out instead."""
    measured_steps: tuple[list[int], list[int]]
    duration_s: float
    size: tuple[int, int]
    """Of the picture."""

    def to_store(self, settings: Settings) -> Calibration:
        return stamped(self.calibration, settings, self.size)


def calibrate(
    driver: PtzDriver,
    feed: FrameFeed,
    progress: Progress = lambda *_: None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Result:
    """Raises EdgetrackError, or its kind Cancelled, after turning the camera back."""
    procedure = _Procedure(Bench(driver, feed, cancelled), progress)
    procedure.connect()
    try:
        procedure.measure()
    except Exception:
        with suppress(EdgetrackError):
            procedure.go_back()
        raise
    procedure.go_back()
    return procedure.result()


class _Procedure:
    def __init__(self, bench: Bench, progress: Progress) -> None:
        self._bench, self._progress = bench, progress
        self._motors = [AxisCalibrator(bench, axis) for axis in AXES]
        self._lens = Lens(bench)
        self._notes: list[str] = []
        self._per_reported: list[float | None] = [None, None]
        self._first_pose: list[float | None] = []
        self._first_log = 0.0
        self._first_picture: Thumbnail | None = None
        self._start_s = 0.0

    def connect(self) -> None:
        bench = self._bench
        self._progress("connecting", 0.0)
        bench.tick()
        self._start_s = bench.now_s
        if not bench.wait(10, lambda: bench.driver.status.connected):
            raise EdgetrackError(bench.driver.status.problem or "cannot reach the camera")
        if not bench.wait(10, lambda: len(bench.readings) > 5):
            raise EdgetrackError("the camera gives no video; try `edgetrack check --probe`")
        bench.wait(2, lambda: all(bench.poses))
        self._first_pose = [bench.reported(axis) for axis in range(3)]

    def measure(self) -> None:
        bench, lens, (pan, tilt) = self._bench, self._lens, self._motors
        zooms = "zoom" in bench.driver.status.abilities and bench.driver.model.zoom_speeds_per_s
        if zooms:
            self._progress("zooming out", 0.02)
            self._first_log = lens.widen()
        picture = self._first_picture = bench.odometer.picture
        if picture is None or len(picture.corners) < LEAST_CORNERS:
            raise EdgetrackError(BARE)
        self._progress("directions", 0.05)
        pan.probe()
        tilt.probe()
        self._progress("field of view", 0.1)
        self._measure_view()
        self._progress("delay", 0.22)
        pan.time_delay()
        pan.time_delay()
        if zooms:
            self._progress("zoom range", 0.26)
            self._face_detail()
            lens.measure_range()
            lens.widen()
            self._progress("zoom speeds", 0.38)
            if lens.works:
                lens.measure_speeds(self._start_s + _ZOOM_BY_S)
                lens.widen()
        tilt.approach(0.0, tries=1)
        pan.measure(self._start_s + _PAN_BY_S, lambda s: self._progress("pan speeds", 0.5 + s / 4))
        pan.approach(0.0, tries=1)
        tilt.measure(
            self._start_s + _TILT_BY_S, lambda s: self._progress("tilt speeds", 0.75 + s / 5)
        )

    def go_back(self) -> None:
        bench, (pan_deg, tilt_deg, zoom) = self._bench, self._first_pose
        self._progress("turning back", 0.95)
        bench.cancelled = lambda: False
        bench.submit(Stop())
        bench.wait(bench.delay_s + 0.2)
        absolute = "absolute" in bench.driver.status.abilities
        if absolute and pan_deg is not None and tilt_deg is not None:
            bench.odometer.zooming = False
            bench.submit(MoveTo(pan_deg, tilt_deg, 0.5))
            self._await_rest(AXES)
        else:
            self._turn_back_by_sight()
        if absolute and zoom is not None:
            bench.submit(ZoomTo(clamp(zoom, 0, 1)))
            self._await_rest((ZOOM,))
        elif self._first_picture is None or abs(self._first_log - bench.at[ZOOM]) > 0.02:
            self._lens.approach(self._first_log)

    def result(self) -> Result:
        bench, lens, notes = self._bench, self._lens, list(self._notes)
        for name, motor in zip(AXIS_NAMES, self._motors, strict=True):
            if len(motor.measured) < 3:
                raise EdgetrackError(BARE)
            if (last := max(motor.measured)) < len(motor.speeds):
                notes.append(
                    f"{name} steps above {last} were too fast to measure in the room and time "
                    "there was; they follow the profile's curve"
                )
        if lens.measured_to:
            notes.append(
                f"the middle of the picture is too bare beyond {lens.measured_to:.1f}× zoom; the "
                "rest is taken from the profile. Point the camera at finer detail to measure it"
            )
        if not lens.works:
            notes.append("the picture did not zoom; the lens is taken to be fixed")
        pan, tilt = (tuple(round(v, 4) for v in motor.speeds) for motor in self._motors)
        calibration = Calibration(
            pan_speeds_dps=pan,
            tilt_speeds_dps=tilt,
            zoom_speeds_per_s=tuple(round(speed, 5) for speed in lens.speeds),
            hfov_by_zoom=tuple((round(z, 5), round(hfov, 4)) for z, hfov in lens.table()),
            delay_s=round(min(bench.delay_s, 2.0), 3),
            pan_sign=1 if bench.signs[PAN] > 0 else -1,
            tilt_sign=1 if bench.signs[TILT] > 0 else -1,
            pan_deg_per_reported=self._per_reported[PAN],
            tilt_deg_per_reported=self._per_reported[TILT],
        )
        pans, tilts = (sorted(motor.measured) for motor in self._motors)
        return Result(calibration, notes, (pans, tilts), bench.now_s - self._start_s, bench.size)

    def _measure_view(self) -> None:
        """Perspective changes as the camera turns, by an amount that only the focal length sets."""
        bench, odometer = self._bench, self._bench.odometer
        reach = 0.2 * optics.hfov_of(odometer.focal)
        legs: list[tuple[int, optics.Match, float | None]] = []
        for axis, goal_deg in ((PAN, reach), (TILT, -0.6 * reach), (PAN, 0.0), (TILT, 0.0)):
            # A camera with uneven steps can fall well short, and a short leg shows no perspective.
            picture, before = odometer.picture, bench.reported(axis)
            for _ in range(3):
                self._motors[axis].approach(goal_deg, tries=1, fastest_dps=12)
                if abs(bench.at[axis] - goal_deg) < 0.2 * reach:
                    break
            if before is not None:
                bench.wait(1.0, partial(self._reports_rest, axis))
            after = bench.reported(axis)
            match = picture.match(odometer.picture) if picture and odometer.picture else None
            if match:
                moved = None if before is None or after is None else after - before
                legs.append((axis, match, moved and (moved + 180) % 360 - 180))
        guess = odometer.focal
        focal = optics.fit_focal([match for _, match, _ in legs], guess)
        if focal is None:
            scale = self._scale(legs, PAN, guess) if bench.driver.status.angles_exact else None
            focal = clamp(guess * abs(scale or 1), 0.22, 30)
            source = "the camera's position replies" if scale else "the profile"
            self._notes.append(
                f"the picture shows too little perspective; the view is from {source}"
            )
        odometer.focal = focal
        self._per_reported = [self._scale(legs, axis, focal) for axis in AXES]
        for motor in self._motors:
            motor.rescale(guess / focal)
        odometer.place((bench.at[PAN] * guess / focal, bench.at[TILT] * guess / focal, 0.0))

    def _face_detail(self) -> None:
        bench = self._bench
        if picture := bench.odometer.picture:
            height, width = picture.grey.shape
            hfov_deg = optics.hfov_of(bench.odometer.focal)
            view = View(bench.at[PAN], bench.at[TILT], hfov_deg, width / height)
            for motor, deg in zip(
                self._motors, view.direction(*picture.finest_detail()), strict=True
            ):
                motor.approach(deg, tries=2, fastest_dps=12)

    def _scale(
        self, legs: list[tuple[int, optics.Match, float | None]], axis: int, focal: float
    ) -> float | None:
        """True degrees for each reported one."""
        ratios = [
            optics.turn_deg(match, focal)[axis] / moved
            for moved_axis, match, moved in legs
            if moved_axis == axis and moved and abs(moved) > 0.2
        ]
        return round(median(ratios), 4) if ratios else None

    def _reports_rest(self, axis: int) -> bool:
        recent = self._bench.poses[axis][-2:]
        return len(recent) == 2 and recent[0][1] == recent[1][1]

    def _await_rest(self, axes: tuple[int, ...]) -> None:
        self._bench.wait(0.8)
        self._bench.wait(15, lambda: all(map(self._reports_rest, axes)))

    def _turn_back_by_sight(self) -> None:
        bench, odometer = self._bench, self._bench.odometer
        motors = [motor for motor in self._motors if motor.measured]
        if motors and bench.at[ZOOM] > 0.02:
            self._lens.widen()
        for tries in (1, 4):
            for motor in motors:
                motor.approach(0.0, tries)
            first, last = self._first_picture, odometer.picture
            if first and last and (match := first.match(last)):
                odometer.place((*optics.turn_deg(match, odometer.focal), bench.at[ZOOM]))
        if math.hypot(*bench.at[:ZOOM]) > 2:
            self._notes.append("the camera could not be turned back exactly to where it was")
