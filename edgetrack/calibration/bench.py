"""Moves the camera while watching the picture; the same in real and in simulated time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from edgetrack.calibration.odometer import Odometer, OdometerReading, Thumbnail
from edgetrack.control.curves import ZOOM, hfov_at
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Frame
from edgetrack.core.ptz import Action, Drive, Pose, Sent, Stop
from edgetrack.core.view import View
from edgetrack.drivers.ptz.base import PtzDriver

BLIND_S = 1.5
"""With no new picture for this long, calibration ends. Zooming is harmless and waits longer."""
_QUIET = (0.03, 0.03, 0.003)
_QUIET_S = 0.15


class FrameFeed(Protocol):
    def wait(self) -> tuple[float, Frame | None]:
        """Let at most 10 ms pass. Gives the time, and the next frame if it has arrived."""


class Cancelled(EdgetrackError):
    exit_status = 130


@dataclass(frozen=True)
class Stretch:
    """One step, held from when it reached the camera until the next command did."""

    step: int
    start_s: float
    end_s: float


class Bench:
    def __init__(self, driver: PtzDriver, feed: FrameFeed, cancelled: Callable[[], bool]) -> None:
        self.driver, self.cancelled, self._feed = driver, cancelled, feed
        self.odometer = Odometer(View(hfov_deg=hfov_at(driver.model.hfov_by_zoom, 0)).focal)
        self.readings: list[OdometerReading] = []
        self.poses: list[list[tuple[float, float]]] = [[], [], []]
        """For each axis: when, and the reported position."""
        self.delay_s = 0.7
        """Generous until it has been measured."""
        self.signs = [1, 1, 1]
        self.now_s = -math.inf
        self.size = (0, 0)
        self._sent: list[Sent] = []
        self._drive: Drive | None = None
        self._frame_s = -math.inf

    @property
    def at(self) -> tuple[float, ...]:
        return self.odometer.at

    def reported(self, axis: int) -> float | None:
        poses = self.poses[axis]
        return poses[-1][1] if poses and self.now_s - poses[-1][0] < 3 else None

    def tick(self) -> None:
        self.now_s, frame = self._feed.wait()
        if self.cancelled():
            raise Cancelled("calibration was cancelled; nothing was stored")
        if self._drive:
            if self.now_s - self._frame_s > BLIND_S * (3 if self._drive.zoom else 1):
                raise EdgetrackError("the video stopped or froze during calibration")
            self.driver.submit(self._drive, self.now_s)
        for report in self.driver.poll(self.now_s):
            if isinstance(report, Pose):
                values = (report.pan_deg, report.tilt_deg, report.zoom)
                for poses, value in zip(self.poses, values, strict=True):
                    poses += [] if value is None else [(report.time_s, value)]
            else:
                self._sent.append(report)
        if frame:
            self._measure_frame(frame)

    def wait(self, duration_s: float, until: Callable[[], bool] = lambda: False) -> bool:
        self.tick()
        end_s = self.now_s + duration_s
        while self.now_s < end_s and not until():
            self.tick()
        return until()

    def submit(self, action: Action) -> None:
        self._drive = None
        self.driver.submit(action, self.now_s)

    def still(self, axes: Sequence[int], for_s: float = _QUIET_S) -> bool:
        """Whether the newest pictures show no motion."""
        if not self.readings:
            return False
        last = self.readings[-1]
        for reading in reversed(self.readings):
            if any(abs(reading.at[axis] - last.at[axis]) > _QUIET[axis] for axis in axes):
                return False
            if last.time_s - reading.time_s >= for_s:
                return True
        return False

    def run(
        self,
        axis: int,
        plan: Sequence[tuple[int, float]],
        until: Callable[[], bool] = lambda: False,
    ) -> list[Stretch]:
        """Hold each step for its time, stop, and wait until the picture rests."""
        self.odometer.place(self.at)
        self.odometer.zooming = axis == ZOOM
        starts = []
        for step, duration_s in plan:
            a, b, c = (step * self.signs[n] * (n == axis) for n in range(3))
            self._drive = Drive(a, b, c)
            starts.append(self._await_sent())
            self.wait(starts[-1] + duration_s - self.now_s - 0.01, until)
        self.submit(Stop())
        starts.append(self._await_sent())
        self.wait(starts[-1] + self.delay_s + 0.05 - self.now_s)
        self.wait(3.0, lambda: self.still([axis]))
        return [Stretch(step, *starts[n : n + 2]) for n, (step, _) in enumerate(plan)]

    def between(self, start_s: float, end_s: float) -> list[OdometerReading]:
        return [each for each in self.readings if start_s <= each.time_s <= end_s]

    def _await_sent(self) -> float:
        self._sent.clear()
        if not self.wait(2.0, lambda: bool(self._sent)):
            raise EdgetrackError(self.driver.status.problem or "the camera takes no commands")
        return self._sent[0].time_s

    def _measure_frame(self, frame: Frame) -> None:
        self.size = frame.image.shape[1], frame.image.shape[0]
        picture, last = Thumbnail(frame.image), self.odometer.picture
        repeated = last is not None and np.array_equal(picture.grey, last.grey)
        # A stream that pads its rate with copies; a still scene's copies must count, though.
        if repeated and not self.still(range(3), 0.01) and frame.time_s - self._frame_s < 0.06:
            return
        self._frame_s = frame.time_s
        self.readings.append(self.odometer.read(picture, frame.time_s))
